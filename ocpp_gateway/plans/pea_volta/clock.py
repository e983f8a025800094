"""How far the charger's clock is from UTC, judged only on messages that cannot have waited in a queue."""

from datetime import datetime

from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.actions import TRANSACTION_RELATED
from ocpp_gateway.protocol.frames import Call, CallError, CallResult, Frame
from ocpp_gateway.protocol.journal import Entry, Kind
from ocpp_gateway.protocol.samples import samples
from ocpp_gateway.protocol.timestamps import parse_timestamp

_NOT_OF_NOW = ("Sample.Clock", "Transaction.Begin")


class ClockWatch:
    """After a boot, a break in the link or a CALLERROR, an old stamp may be a true one on a queued message.

    The queue is known to be through once a transaction starts for a request or a card seen since then.
    """

    def __init__(self, tolerance: int) -> None:
        self.worst: tuple[int, float] | None = None  # A position, and the seconds that its stamp is ahead.
        self._tolerance = tolerance
        self._accepted = True
        self._boot: str | None = None
        self._tags: set[str] = set()
        self._caught_up = False
        self._statuses: dict[int | None, object] = {}
        self._last: dict[str, object] = {}

    def apply(self, entry: Entry) -> None:
        if entry.kind in (Kind.CONNECTED, Kind.DISCONNECTED):
            self._interrupt()
        elif entry.kind is Kind.OUT:
            self._note_ours(entry.frame)
        elif entry.kind is Kind.IN and isinstance(frame := entry.frame, Call):
            self._take(frame, entry)

    def _interrupt(self) -> None:
        self._caught_up = False
        self._tags.clear()

    def _note_ours(self, frame: Frame) -> None:
        if isinstance(frame, CallError):
            self._interrupt()
        elif isinstance(frame, CallResult) and frame.id == self._boot:
            self._accepted, self._boot = frame.payload.get("status") == "Accepted", None
        elif isinstance(frame, Call) and frame.action == "RemoteStartTransaction":
            self._tags.add(_tag(frame))

    def _take(self, call: Call, entry: Entry) -> None:
        repeated = self._last.get(call.action) == call.payload
        if call.action in TRANSACTION_RELATED:
            self._last[call.action] = call.payload
        if call.action == "BootNotification":
            self._interrupt()
            self._accepted, self._boot = False, call.id
        elif call.action == "Authorize":
            self._tags.add(_tag(call))
        elif call.action == "StartTransaction" and not repeated and _tag(call) in self._tags:
            self._caught_up = True
        stamp = self._stamp(call)
        if stamp is None or repeated or not self._accepted:
            return
        ahead = (stamp - entry.at).total_seconds()
        # No queue explains a stamp that is ahead, nor spoils one that is right.
        if (self._caught_up or ahead >= -self._tolerance) and (self.worst is None or abs(ahead) > abs(self.worst[1])):
            self.worst = (entry.position, ahead)

    def _stamp(self, call: Call) -> datetime | None:
        if call.action == "MeterValues":
            return max(
                (each.at for each in samples(call.payload) if each.at and each.context not in _NOT_OF_NOW), default=None
            )
        if call.action == "StatusNotification":
            connector, status = payloads.integer(call.payload.get("connectorId")), call.payload.get("status")
            unchanged = self._statuses.get(connector) == status  # Said again, it may keep the time of the change.
            self._statuses[connector] = status
            if unchanged:
                return None
        elif call.action not in ("StartTransaction", "StopTransaction"):
            return None
        return parse_timestamp(call.payload.get("timestamp"))


def _tag(call: Call) -> str:
    return (payloads.text(call.payload.get("idTag")) or "").casefold()[:40]
