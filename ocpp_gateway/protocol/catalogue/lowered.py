"""Why a rule is ranked below what its source's SHALL or MUST would make it."""

from certification.text import Text, _

_OF_2025 = _("Only the errata of 2025 forbid this, and most firmware is older.")
_OUR_WAIT = _("OCPP demands this, but sets no time for it: the wait is ours.")
_MAY_BE_LOST = _("It is a legal retry if our answer was lost on its way, which a trace cannot show.")
_ISO_8601 = _("The schema asks for RFC 3339, but the text only for ISO 8601, which allows this.")

LOWERED: dict[str, Text] = {
    "message-id-reused-after-boot": _OF_2025,
    "message-id-reused-after-reconnection": _OF_2025,
    "call-unanswered": _OUR_WAIT,
    "outcome-not-reported": _OUR_WAIT,
    "call-repeated": _MAY_BE_LOST,
    "start-repeated": _MAY_BE_LOST,
    "stop-repeated": _MAY_BE_LOST,
    "timestamp-no-zone": _ISO_8601,
    "timestamp-not-rfc3339": _ISO_8601,
    "text-not-ascii": _("OCPP 1.6 allows only ASCII, but OCPP-J allows any character in natural-language text."),
    "schedule-has-start": _("Only a later erratum forbids it, the schema allows it, and nearly all firmware sends it."),
    "transaction-not-stopped": _("After a hard reset, OCPP asks for the StopTransaction only if possible."),
    "sample-after-stop": _("Only a later erratum says which transaction a sample belongs to."),
    "sample-not-number": _("The schema takes any string, and the text says only how to read it."),
    "key-value-wrong-type": _("OCPP gives each key a type, but does not say how to write it."),
    "status-jump": _("OCPP lets a charger leave out a short-lived status, so the jump may be only apparent."),
}
