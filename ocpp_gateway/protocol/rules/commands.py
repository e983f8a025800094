"""Our CALLs: whether each gets one reply, in time, and what a reply to GetConfiguration holds."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from ocpp_gateway.protocol.deviations import shown, shown_name
from ocpp_gateway.protocol.frames import Call, CallError, Payload
from ocpp_gateway.protocol.keys import STANDARD_KEYS
from ocpp_gateway.protocol.memory import remember
from ocpp_gateway.protocol.payloads import boolean, integer, items, objects, settings, text
from ocpp_gateway.protocol.rules.step import Step
from ocpp_gateway.protocol.state import CALL_TIMEOUT, ID_LENGTH, MAX_CALLS, NAME_LENGTH, short_text
from ocpp_gateway.protocol.validation import command_deviations

_CORE = (
    "ChangeAvailability",
    "ChangeConfiguration",
    "ClearCache",
    "GetConfiguration",
    "RemoteStartTransaction",
    "RemoteStopTransaction",
    "Reset",
    "UnlockConnector",
)
_MAX_KEYS = 32
_BY_FOLDED_NAME = {name.casefold(): facts for name, facts in STANDARD_KEYS.items()}
_READERS = {"integer": integer, "boolean": boolean, "list": text}


@dataclass(slots=True)
class Sent:
    action: str
    position: int
    at: datetime
    timeout: float
    provoking: bool  # We should not have sent it, so whatever the charger makes of it is no fault.
    keys: list[str] = field(default_factory=list)  # Of a GetConfiguration.
    requested: str = ""  # Of a trigger.
    connector: int | None = None
    outcome: str = ""  # "answered", "timeout" or "link-lost"; empty while it waits.


@dataclass(slots=True)
class Commands:
    waiting: dict[str, Sent] = field(default_factory=dict)
    settled: dict[str, Sent] = field(default_factory=dict)
    unseen_call: bool = False  # We sent something whose id is not known, so the next reply may have any.

    def on_command(self, step: Step, call: Call) -> Sent:
        asked = step.state.queued.get(call.id)
        invalid = any(deviation.rule != "payload-null" for deviation in call.deviations) or command_deviations(
            call.action, call.payload
        )
        sent = Sent(
            shown_name(call.action),
            step.position,
            step.at,
            asked.timeout if asked else CALL_TIMEOUT,
            provoking=bool(invalid) or step.state.registration == "Rejected" or call.id in self.waiting,
            requested=short_text(call.payload.get("requestedMessage"), NAME_LENGTH),
            connector=integer(call.payload.get("connectorId")),
        )
        if call.action == "GetConfiguration":
            sent.keys = [short_text(key, NAME_LENGTH) for key in items(call.payload.get("key"))[:_MAX_KEYS]]
        self._await(call.id, sent)
        self.unseen_call = False
        return sent

    def on_garbled(self, step: Step, id: str | None) -> None:
        if id is None:
            self.unseen_call = True
        else:
            self._await(id, Sent("", step.position, step.at, CALL_TIMEOUT, provoking=True))

    def on_reply(self, step: Step, id: str) -> Sent | None:
        """The CALL that the reply belongs to, if there is one."""
        key = id[:ID_LENGTH]
        sent = self._settle(key, "") or self.settled.get(key)
        if sent is None:
            if not self.unseen_call:
                step.report("reply-unknown-id", id=shown(id))
            self.unseen_call = False
            return None
        step.action = sent.action
        delay = step.seconds_since(sent.at)
        if sent.outcome == "answered" and not sent.provoking:
            step.report("reply-duplicate", id=shown(id))
        elif sent.outcome in ("", "timeout") and delay > sent.timeout and not sent.provoking:
            step.report("reply-late", seconds=round(delay))
        sent.outcome = "answered"
        return sent

    def on_given_up(self, step: Step, details: dict[str, Any]) -> None:
        if details.get("cause") == "timeout":
            self._time_out(step, details["id"])
        else:
            self._settle(details["id"], "link-lost")

    def on_link_change(self) -> None:
        for id in list(self.waiting):
            self._settle(id, "link-lost")

    def on_time(self, step: Step) -> None:
        """A trace of frames alone has no entry for a timeout."""
        for id in [id for id, sent in self.waiting.items() if step.seconds_since(sent.at) > sent.timeout]:
            self._time_out(step, id)

    def _await(self, id: str, sent: Sent) -> None:
        if len(self.waiting) >= MAX_CALLS:
            self._settle(next(iter(self.waiting)), "link-lost")
        self.waiting[id[:ID_LENGTH]] = sent

    def _time_out(self, step: Step, id: str) -> None:
        sent = self._settle(id, "timeout")
        if sent and not sent.provoking:
            step.report_earlier("call-unanswered", sent.position, sent.action, seconds=round(sent.timeout))

    def _settle(self, id: str, outcome: str) -> Sent | None:
        sent = self.waiting.pop(id, None)
        if sent:
            sent.outcome = outcome
            remember(self.settled, id, sent, MAX_CALLS)
        return sent


def check_refusal(step: Step, sent: Sent, error: CallError) -> None:
    if sent.action in _CORE and error.code in ("NotImplemented", "NotSupported"):
        step.report("core-action-unsupported", code=error.code)
    elif error.code:
        step.report("call-refused", code=shown_name(error.code))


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
