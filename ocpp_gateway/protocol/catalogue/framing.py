"""Rules for the JSON and the array around a payload, and for message ids."""

from functools import partial

from certification.text import _
from ocpp_gateway.protocol.catalogue.rule import Layer, Rule, Severity

error = partial(Rule, Layer.FRAMING, Severity.ERROR)
warning = partial(Rule, Layer.FRAMING, Severity.WARNING)
note = partial(Rule, Layer.FRAMING, Severity.NOTE)

RULES = (
    error(
        "json-truncated",
        "OCPP-J 4.1.2",
        _("The frame is not JSON: it stops unfinished at byte {offset}."),
        _("Close every bracket and string, and check that the send buffer holds the whole message."),
    ),
    error(
        "json-control-character",
        "OCPP-J 4.1.2, RFC 8259 7",
        _("The frame is not JSON: it has the control character {character} at byte {offset}."),
        _("Escape control characters, and leave out a string's terminating NUL."),
    ),
    error(
        "json-invalid",
        "OCPP-J 4.1.2",
        _("The frame is not JSON: at byte {offset} it has {found}."),
        _("Write each message with a JSON library, and send one message in each frame."),
    ),
    error(
        "json-byte-order-mark",
        "RFC 8259 8.1",
        _("The frame starts with a byte order mark."),
        _("Send UTF-8 without a byte order mark."),
    ),
    warning(
        "json-duplicate-key",
        "RFC 8259 4",
        _("An object has the property {key} more than once. The last value is used."),
        _("Write each property once."),
    ),
    warning(
        "json-half-surrogate",
        "RFC 8259 8.2",
        _("A string holds half of a surrogate pair, which is no character."),
        _("Cut strings only between characters."),
    ),
    error(
        "frame-too-deep",
        "Gridcert's limits",
        _("The frame is nested more than {limit} levels deep."),
        _("Send the structure that the action's schema defines."),
    ),
    error(
        "frame-not-array",
        "OCPP-J 4.2",
        _("The frame is {found}, not an array that starts with a message type."),
        _("Wrap each message in the array of a CALL, a CALLRESULT or a CALLERROR."),
    ),
    error(
        "message-type-unknown",
        "OCPP-J 4.1.3",
        _("The message type is {found}, so the frame was ignored."),
        _("Use 2 for a CALL, 3 for a CALLRESULT and 4 for a CALLERROR."),
    ),
    error(
        "element-count",
        "OCPP-J 4.2",
        _("The {message} has {count} of {expected} elements."),
        _("Send every element and no more, with an empty string or object where there is nothing to say."),
    ),
    error(
        "element-type",
        "OCPP-J 4.2",
        _("The element {element} has the type {actual} instead of {expected}."),
        _("Give the element the JSON type that OCPP-J defines for it."),
    ),
    note(
        "payload-null",
        "OCPP-J 4.2.1, 4.2.2",
        _("The payload is null, and is read as an empty object."),
        _("Prefer an empty object, since some central systems refuse null."),
    ),
    error(
        "message-id-too-long",
        "OCPP-J 4.1.4",
        _("The message id has {length} characters, and the limit is {limit}."),
        _("Use a UUID or a counter."),
    ),
    warning(
        "message-id-empty",
        "OCPP-J 4.1.4",
        _("The message id is empty."),
        _("Give each CALL an id of its own."),
    ),
    error(
        "message-id-reused",
        "OCPP-J 4.1.4, errata 3.1",
        _("The id {id} was already used for a different message since the last boot."),
        _("Give each new CALL a new id. Only a retry may keep its id."),
    ),
    error(
        "action-unknown",
        "OCPP-J 4.2.1",
        _("OCPP 1.6 has no action {action}."),
        _("Spell the action exactly as OCPP does, and use DataTransfer for anything else."),
    ),
    error(
        "action-wrong-direction",
        "OCPP 1.6 4, 5",
        _("Only the other side may send {action}."),
        _("Send only the actions that OCPP gives to this side."),
    ),
    error(
        "error-code-unknown",
        "OCPP-J 4.2.3, errata 5.1, 5.2",
        _("The error code {found} is not one of {allowed}."),
        _("Use a code of OCPP 1.6, with its spellings FormationViolation and OccurenceConstraintViolation."),
    ),
    error(
        "reply-unknown-id",
        "OCPP-J 4.1.4",
        _("A reply has the id {id}, which was never issued."),
        _("Copy the CALL's id into its reply unchanged."),
    ),
    error(
        "reply-duplicate",
        "OCPP-J 4.1.1, 4.1.4",
        _("{action} with the id {id} was answered a second time."),
        _("Send exactly one CALLRESULT or CALLERROR for each CALL."),
    ),
)
