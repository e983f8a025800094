"""Rules for a payload's fields: the JSON schemas, and what the text demands beyond them."""

from functools import partial

from certification.text import _
from ocpp_gateway.protocol.catalogue.rule import Layer, Rule, Severity

error = partial(Rule, Layer.SCHEMA, Severity.ERROR)
warning = partial(Rule, Layer.SCHEMA, Severity.WARNING)
note = partial(Rule, Layer.SCHEMA, Severity.NOTE)

RULES = (
    error(
        "property-missing",
        "OCPP 1.6 6, 7",
        _("The required property {path} is missing."),
        _("Always send it, under exactly this name."),
    ),
    error(
        "property-unknown",
        "OCPP-J errata 3.2",
        _("The property {path} is not defined for this message."),
        _("Leave it out or correct its spelling. Vendor data belongs in DataTransfer."),
    ),
    error(
        "wrong-type",
        "OCPP-J errata 3.8",
        _("{path} is {found}, of the type {actual} instead of {expected}."),
        _("Send the type in the schema, and leave out an optional property that has no value."),
    ),
    error(
        "value-not-allowed",
        "OCPP 1.6 7",
        _("{path} is {found}, which is not one of {allowed}."),
        _("Use one of the listed values, with the same capitals."),
    ),
    error(
        "unit-for-frequency",
        "OCPP 1.6 7.45, errata 3.86",
        _("{path} is {found}, but OCPP 1.6 has no unit for frequency."),
        _("Leave the unit out for Frequency, which is always in hertz."),
    ),
    error(
        "string-too-long",
        "OCPP 1.6 7.15 to 7.19",
        _("{path} has {length} characters, and the limit is {limit}."),
        _("Shorten the value."),
    ),
    note(
        "string-empty",
        "OCPP 1.6 6",
        _("The required property {path} is an empty string."),
        _("Give it a value, since some central systems refuse an empty one."),
    ),
    error(
        "string-control-character",
        "OCPP 1.6 2.2",
        _("{path} is {found}, which holds a control character."),
        _("Send printable ASCII, without padding, line ends or a terminating NUL."),
    ),
    error(
        "string-not-ascii",
        "OCPP 1.6 2.2",
        _("{path} is {found}, which is not ASCII."),
        _("Send only printable ASCII."),
    ),
    warning(
        "text-not-ascii",
        "OCPP 1.6 2.2, OCPP-J 4.1.2",
        _("{path} is {found}, which is not ASCII."),
        _("Use other characters only for natural-language text, since some central systems refuse them."),
    ),
    error(
        "list-empty",
        "OCPP 1.6 6.31, 7.13, 7.33",
        _("{path} is empty, but its cardinality is 1..*."),
        _("Send at least one item, or leave out the object that would hold the empty list."),
    ),
    error(
        "number-too-small",
        "OCPP 1.6 3.8, 6",
        _("{path} is {found}, and the lowest value is {minimum}."),
        _("Number connectors from 1. Connector 0 is the charger as a whole, and has no transactions."),
    ),
    error(
        "too-many-decimals",
        "OCPP 1.6 7.13, 7.14",
        _("{path} is {found}, with more than one decimal."),
        _("Round it to one decimal before writing it."),
    ),
    error(
        "timestamp-invalid",
        "OCPP 1.6 3.15",
        _("{path} is {found}, which is not an ISO 8601 date and time."),
        _("Write a real date and time in the form 2026-03-02T04:00:00.000Z."),
    ),
    warning(
        "timestamp-no-zone",
        "OCPP 1.6 3.15, RFC 3339 5.6",
        _("{path} is {found}, with no time zone."),
        _("Send UTC, and end the timestamp with Z."),
    ),
    warning(
        "timestamp-not-rfc3339",
        "OCPP 1.6 3.15, RFC 3339 5.6",
        _("{path} is {found}, a form of ISO 8601 that the schema's date-time does not include."),
        _("Write it in the form 2026-03-02T04:00:00.000Z."),
    ),
    note(
        "timestamp-offset",
        "OCPP 1.6 3.14",
        _("{path} is {found}, which is not in UTC."),
        _("Prefer UTC, as OCPP recommends."),
    ),
    error(
        "uri-invalid",
        "OCPP 1.6 6",
        _("{path} is not a URI."),
        _("Give a whole address with its scheme, and percent-encode any spaces."),
    ),
    error(
        "payload-not-json",
        "OCPP-J 4.1.2",
        _("The payload cannot be written as JSON: {cause}"),
        _("Use only valid text, numbers within 64 bits, booleans, lists and objects."),
    ),
)
