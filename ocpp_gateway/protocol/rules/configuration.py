"""The answer to GetConfiguration."""

from ocpp_gateway.protocol.faults import shown, shown_name
from ocpp_gateway.protocol.frames import Payload
from ocpp_gateway.protocol.keys import STANDARD_KEYS
from ocpp_gateway.protocol.payloads import boolean, integer, items, objects, settings, text
from ocpp_gateway.protocol.rules.commands import Sent
from ocpp_gateway.protocol.rules.step import Step

_BY_FOLDED_NAME = {name.casefold(): facts for name, facts in STANDARD_KEYS.items()}
_READERS = {"integer": integer, "boolean": boolean, "list": text}


def check_configuration(step: Step, sent: Sent, payload: Payload) -> None:
    known = settings(payload)
    unknown = [text(key) or "" for key in items(payload.get("unknownKey"))]
    if not sent.keys and not objects(payload.get("configurationKey")):
        step.report("configuration-empty", "configurationKey")
    for key, value, _readonly in known:
        expected, _required = _BY_FOLDED_NAME.get(key.casefold(), ("list", False))
        # An empty value is an unset one, and any other may be what we wrote.
        if value and _READERS[expected](value) is None and not _is_ours(step, key, value):
            step.report("key-value-wrong-type", "configurationKey", key=key, found=shown(value), expected=expected)
    for key in unknown:
        if _BY_FOLDED_NAME.get(key.casefold(), ("", False))[1]:
            step.report("required-key-unknown", "unknownKey", key=key)
    # A charger may stop at its limit, and must keep its password to itself.
    if len(sent.keys) <= (integer(step.state.setting("GetConfigurationMaxKeys")) or 1):
        answered = {key.casefold() for key in [*unknown, *(setting.key for setting in known), "AuthorizationKey"]}
        for key in sent.keys:
            if key.casefold() not in answered:
                step.report("key-not-answered", "unknownKey", key=shown_name(key))


def _is_ours(step: Step, key: str, value: str) -> bool:
    stored = step.state.configuration.get(key.casefold())
    return stored is not None and stored.written and stored.value == value
