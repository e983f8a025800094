"""The charger's CALLs: their ids, and whether it waits for each answer."""

from dataclasses import dataclass, field
from datetime import datetime
from zlib import crc32

import orjson

from ocpp_gateway.protocol.deviations import shown
from ocpp_gateway.protocol.frames import MAX_ID_LENGTH, Call, CallResult, Frame
from ocpp_gateway.protocol.memory import remember
from ocpp_gateway.protocol.rules.step import Step

LIVE_IDS = 32  # What a gateway can afford for each of thousands of chargers.
OFFLINE_IDS = 100_000
_OPENING_IDS = 16
_MAX_SUSPECTED = 16
# A charger chooses its own timeout, after which its next CALL is legal. None is plausibly shorter than this.
SHORTEST_TIMEOUT = 5


@dataclass(slots=True)
class Use:
    content: int  # A checksum.
    position: int
    confirmed: bool = False


@dataclass(slots=True)
class Requests:
    """Remembers the last `depth` ids or more, and the first after a boot, which a counter meets when it wraps."""

    depth: int = LIVE_IDS
    recent: dict[str, Use] = field(default_factory=dict)
    older: dict[str, Use] = field(default_factory=dict)
    opening: dict[str, Use] = field(default_factory=dict)
    booted: int = 0  # The position of the last BootNotification, or of a known restart since.
    since_boot: int = 0
    awaited: str | None = None  # The id of the last CALL, until it is answered.
    asked_at: datetime | None = None
    answered_at: datetime | None = None
    # Overlaps before our first answer, by position. A trace may hold the charger's side alone.
    suspected: dict[int, str] = field(default_factory=dict)

    def on_call(self, step: Step, call: Call) -> None:
        id = call.id if len(call.id) <= MAX_ID_LENGTH else _shortened(call.id)
        if call.action == "BootNotification":
            self.on_restart(step)
        elif self._overlaps(step, id):
            if self.answered_at:
                step.report("calls-overlap")
            elif len(self.suspected) < _MAX_SUSPECTED:
                self.suspected[step.position] = step.action
        self.awaited, self.asked_at = id, step.at
        use = Use(crc32(orjson.dumps([call.action, call.payload], option=orjson.OPT_SORT_KEYS)), step.position)
        if earlier := self.recent.get(id) or self.older.get(id) or self.opening.get(id):
            self._judge_reuse(step, call, earlier, use)
        if len(self.recent) >= self.depth:
            self.older, self.recent = self.recent, {}
        self.recent[id] = use
        self.since_boot += 1
        if self.since_boot <= _OPENING_IDS or id in self.opening:
            remember(self.opening, id, use, 2 * _OPENING_IDS)

    def on_answer(self, frame: Frame, at: datetime) -> None:
        if frame.id is None:
            return
        id = frame.id if len(frame.id) <= MAX_ID_LENGTH else _shortened(frame.id)
        if id == self.awaited:
            self.awaited, self.answered_at = None, at
        if isinstance(frame, CallResult) and (use := self.recent.get(id) or self.older.get(id)):
            use.confirmed = use.position != self.booted or frame.payload.get("status") == "Accepted"

    def confirm_overlaps(self, step: Step) -> None:
        """An answer shows that the record holds our side too."""
        for position, action in self.suspected.items():
            step.report_earlier("calls-overlap", position, action)
        self.suspected = {}

    def on_restart(self, step: Step) -> None:
        self.booted, self.since_boot = step.position, 0

    def on_link_change(self) -> None:
        self.awaited = self.asked_at = None

    def _overlaps(self, step: Step, id: str) -> bool:
        if self.asked_at is None:
            return False
        if self.awaited is None and self.answered_at:  # Journalled after the answer, but perhaps stamped before it.
            return self.asked_at <= step.at < self.answered_at and step.seconds_since(self.asked_at) < SHORTEST_TIMEOUT
        return id != self.awaited and step.seconds_since(self.asked_at) < SHORTEST_TIMEOUT

    def _judge_reuse(self, step: Step, call: Call, earlier: Use, use: Use) -> None:
        same = earlier.content == use.content
        if same and not earlier.confirmed:
            return
        answer_may_be_lost = same and step.state.link_changed > earlier.position and call.action != "BootNotification"
        if answer_may_be_lost:
            return
        if earlier.position < self.booted:
            step.report("message-id-reused-after-boot", id=shown(call.id))
        elif not same and earlier.position < step.state.link_changed:
            step.report("message-id-reused-after-reconnection", id=shown(call.id))
        else:
            step.report("call-repeated" if same else "message-id-reused", id=shown(call.id))


def _shortened(id: str) -> str:
    return f"{id[:MAX_ID_LENGTH]}#{crc32(id.encode())}"
