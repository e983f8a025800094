"""What a run knows of the platform that its charger is relayed to, and which of its doings disturb a case."""

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from certification.text import Text, _
from ocpp_gateway.bench.disturbances import Disturbance, What
from ocpp_gateway.bench.expectations import Mark, printable, seconds
from ocpp_gateway.bench.messages import Reply
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.catalogue import Severity
from ocpp_gateway.protocol.frames import Call, CallError, CallResult, Frame, answered_id
from ocpp_gateway.protocol.journal import Cause, Entry, Kind
from ocpp_gateway.protocol.memory import remember
from ocpp_gateway.protocol.relaying import Uplink, uplink_sentence
from ocpp_gateway.protocol.rules.platform import Platform, clock_offset
from ocpp_gateway.protocol.state import CALL_TIMEOUT, MAX_CALLS, MAX_TRANSACTIONS
from ocpp_gateway.protocol.timestamps import is_utc_milliseconds
from ocpp_gateway.protocol.validation import payload_deviations, timestamps_in

SLOW, STALLED = 1, 10  # Seconds without an answer. The first puts a check in doubt, and the second ends the try.
AWAITED = "awaited of the platform"  # The note that names the command which the operator was last asked for.
SAME_TIME = 2  # Seconds within which its clock is taken for ours.

_NEEDED = ("Authorize", "BootNotification", "MeterValues", "StartTransaction", "StatusNotification", "StopTransaction")
_MEDDLING = ("RemoteStopTransaction", "ReserveNow", "Reset", "UnlockConnector", "UpdateFirmware")
_TOOK = _("The platform kept the charger waiting for {time}.")


@dataclass
class _Pending:
    call: Call
    asked: Mark
    since: int  # The charger's frame before it.
    is_given_up: bool = False


class Relaying:
    """A fold over the entries of relayed connections."""

    def __init__(self) -> None:
        self.wanted = ""
        self.changed = 0  # Where that was last set.
        self.is_relayed = False  # Of the latest connection.
        self.commands: deque[Reply] = deque(maxlen=MAX_CALLS)  # The platform's own.
        self.running: dict[int, int] = {}  # The transactions that it has begun and not seen stop, with their starts.
        self.refusal: tuple[int, Text] | None = None  # Its latest CALLERROR to a faulty request.
        self.clock_differs = False
        self._is_open = self._owes_answer = False
        self._trouble = uplink_sentence(Uplink.CLOSED)
        self._rules = Platform()
        self._pending: dict[str, _Pending] = {}
        self._by_id: dict[str, Reply] = {}
        self._ours: str | None = None  # The id of the bench's command that the charger has yet to answer.

    @property
    def is_answering(self) -> bool:
        return self._is_open and not self._owes_answer

    def command(self, action: str, since: int) -> Reply | None:
        return next((each for each in self.commands if each.action == action and each.request > since), None)

    def apply(self, entry: Entry, heard: int, *, is_ours: bool, awaited: str) -> list[Disturbance]:
        """`heard` is the charger's last frame before this entry, and `is_ours` marks a command of the bench's."""
        found = list(self._lateness(entry))
        if entry.kind is Kind.IN:
            self._rules.apply(entry)
            self._take_chargers(entry, heard)
        elif entry.kind is Kind.OUT and is_ours:
            self._ours = entry.frame.id
        elif entry.kind is Kind.OUT:
            found += self._take_platforms(entry, heard, awaited)
        elif entry.kind is not Kind.BENCH and (trouble := self._take_event(entry)):
            found.append(by_platform(trouble, entry.position, heard))
        return found

    def _lateness(self, entry: Entry) -> Iterator[Disturbance]:
        for pending in self._pending.values():
            if not pending.is_given_up and (waited := (entry.at - pending.asked.at).total_seconds()) >= SLOW:
                pending.is_given_up = waited >= STALLED
                yield by_platform(_TOOK.of(time=seconds(waited)), entry.position, pending.since, waited < STALLED)

    def _take_chargers(self, entry: Entry, heard: int) -> None:
        frame, mark = entry.frame, Mark(entry.position, entry.at)
        if isinstance(frame, Call):
            remember(self._pending, frame.id, _Pending(frame, mark, heard), MAX_CALLS)
            self._owes_answer = True
        elif command := self._by_id.pop(answered_id(frame) or "", None):
            command.settled, command.frame = mark, frame
        elif answered_id(frame) == self._ours:
            self._ours = None

    def _take_platforms(self, entry: Entry, heard: int, awaited: str) -> Iterator[Disturbance]:
        frame, position = entry.frame, entry.position
        pending = self._pending.pop(answered_id(frame) or "", None)
        self._owes_answer &= pending is None
        since = pending.since if pending else heard
        for finding in self._rules.apply(entry):
            if finding.severity is Severity.ERROR or finding.rule == "platform-clock":
                yield by_platform(_("The platform broke OCPP. {finding}").of(finding=finding.message), position, since)
        if isinstance(frame, Call):
            command = Reply(frame.action, frame.payload, mark := Mark(position, entry.at), CALL_TIMEOUT, mark)
            self.commands.append(command)
            remember(self._by_id, frame.id, command, MAX_CALLS)
            if self._ours:  # A charger need take only one CALL at a time (OCPP-J 4.1.1).
                reason = _("The platform sent {action} while a command of the lab's was unanswered.")
                yield _lasting(reason.of(action=printable(frame.action)), position, since)
            if _switches_off(frame) or (frame.action in _MEDDLING and frame.action != awaited):
                yield _lasting(_("The platform sent {action} unasked.").of(action=frame.action), position, since)
        elif pending:
            yield from self._take_answer(pending, frame, entry)

    def _take_answer(self, pending: _Pending, answer: Frame, entry: Entry) -> Iterator[Disturbance]:
        call, position = pending.call, entry.position
        if isinstance(answer, CallError) and call.action in _NEEDED:
            refusal = refusal_of(call, answer)
            if is_faulty(call):
                self.refusal = (position, refusal)
            else:
                yield by_platform(refusal, position, pending.since)
        if not isinstance(answer, CallResult):
            return
        self.clock_differs |= abs(clock_offset(answer.payload, entry.at) or 0) > SAME_TIME
        status = payloads.field(answer.payload, "idTagInfo.status")
        if call.action in ("Authorize", "StartTransaction") and status != "Accepted":
            reason = _("The platform answered {action} with {answer}.")
            yield _lasting(reason.of(action=call.action, answer=printable(status)), position, pending.since)
        id = payloads.integer((answer if call.action == "StartTransaction" else call).payload.get("transactionId"))
        if id is not None and call.action == "StartTransaction":
            remember(self.running, id, pending.asked.position, MAX_TRANSACTIONS)
        elif id is not None and call.action == "StopTransaction":
            self.running.pop(id, None)

    def _take_event(self, entry: Entry) -> Text | None:
        details = entry.details
        match entry.kind:
            case Kind.RELAY:
                self.wanted, self.changed = details["platform"], entry.position
            case Kind.PLATFORM if details["state"] != Uplink.UNDELIVERED:
                self._is_open = details["state"] == Uplink.OPEN
                self._trouble = uplink_sentence(details["state"], details.get("code"))
                return None if self._is_open else self._trouble
            case Kind.UNANSWERED if details["id"] == self._ours:
                self._ours = None
            case Kind.UNANSWERED if command := self._by_id.pop(details["id"], None):
                command.settled, command.gave_up = Mark(entry.position, entry.at), details["cause"]
            case Kind.CONNECTED:
                self.is_relayed, self._rules = bool(details.get("platform")), Platform()
                self._is_open = self._owes_answer = False
                self._ours = None
            case Kind.DISCONNECTED:
                self._is_open, self._pending = False, {}
                return self._trouble if details.get("cause") == Cause.PLATFORM else None
        return None


def undoing_of(
    call: Call, position: int, keys: Mapping[str, payloads.Setting | None]
) -> tuple[str, dict[str, Any]] | None:
    """What takes back a command of the platform's, as for `Bench.will_undo`."""
    payload = call.payload
    match call.action:
        case "ChangeConfiguration":
            key = keys.get(str(payload.get("key")).casefold())
            if key and key.value is not None and not key.readonly and "**" not in key.value:  # Filler must not go back.
                return f"key {key.key}", {"key": key.key, "value": key.value}
        case "ChangeAvailability" if _switches_off(call):
            connector = payloads.integer(payload.get("connectorId")) or 0
            return f"availability {connector}", {"connector": connector, "type": "Operative"}
        case "SetChargingProfile" | "RemoteStartTransaction":
            if profile := payload.get("csChargingProfiles") or payload.get("chargingProfile"):
                id = payloads.integer(payloads.field(profile, "chargingProfileId")) or 0
                return f"profile {id}", {"id": id}
        case "ReserveNow":
            id = payloads.integer(payload.get("reservationId")) or 0
            return f"reserved {id}", {"id": id}
        case "SendLocalList":
            listed = payloads.objects(payload.get("localAuthorizationList"))
            if tags := [tag for each in listed if each.get("idTagInfo") and (tag := payloads.text(each.get("idTag")))]:
                return f"local-list {position}", {"tags": tags}
    return None


def _switches_off(call: Call) -> bool:
    return call.action == "ChangeAvailability" and call.payload.get("type") != "Operative"


def by_platform(reason: Text, position: int, since: int, is_slight: bool = False) -> Disturbance:
    return Disturbance(What.PLATFORM, position, since, told=reason, is_slight=is_slight)


def _lasting(reason: Text, position: int, since: int) -> Disturbance:
    return Disturbance(What.PLATFORM, position, since, told=reason, is_slight=True, lasts=True)


def refusal_of(call: Call, error: CallError) -> Text:
    answer = printable(f"CALLERROR {error.code} {error.description}".strip())
    return _("The platform answered {action} with {answer}.").of(action=printable(call.action), answer=answer)


def has_odd_timestamp(call: Call) -> bool:
    return not all(is_utc_milliseconds(value) for _path, value in timestamps_in(call.action, call.payload))


def is_faulty(call: Call) -> bool:
    """Then a platform may rightly refuse it. To refuse any other is the platform's own fault."""
    return bool(call.deviations or payload_deviations(call.action, call.payload)) or has_odd_timestamp(call)
