"""One charger's part of a log: who sent each frame and when, and the findings that the log can bear."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

from ocpp_gateway.logs.habits import SENDERS, Habits
from ocpp_gateway.logs.omissions import LEFT_OUT, Reason, is_about_mask
from ocpp_gateway.logs.sightings import NO_DATE, Clock, Loss, Sighting
from ocpp_gateway.logs.text import action_of, is_call
from ocpp_gateway.protocol.findings import Finding
from ocpp_gateway.protocol.frames import Call, Unusable, parse_frame
from ocpp_gateway.protocol.inspector import Inspector
from ocpp_gateway.protocol.journal import IN, OPPOSITE, OUT, Cause, Entry, Kind, encode_details
from ocpp_gateway.protocol.memory import remember
from ocpp_gateway.protocol.rules.requests import OFFLINE_IDS, Requests

# The rules need positions that rise, and a line may hold several frames. So the line is only a position's low bits.
LINE_BITS = 32

_MOST_OPEN = 64
_DISORDER, _HOUR, _HALF_DAY, _DAY = timedelta(minutes=1), timedelta(hours=1), timedelta(hours=12), timedelta(days=1)
_NO_TIME = timedelta()
_GAP, _NO_CLOCK = Loss.GAP, Clock.NONE  # Needed for every frame, and quicker to look up so.
_LINK_LOST = encode_details(cause=Cause.LAB)
# No rule misses one of these, except while it waits for an answer.
_DISPENSABLE = ("MeterValues", "Heartbeat", "DataTransfer", "Authorize", "GetConfiguration")
_ONLY_IN_OCPP_2 = {"TransactionEvent", "NotifyReport", "NotifyEvent", "GetVariables", "SetVariables", "GetBaseReport"}
_FIELDS_OF_OCPP_2 = {"BootNotification": "chargingStation", "StatusNotification": "evseId", "Authorize": "idToken"}
_FIELDS_OF_OCPP_1 = {"chargePointVendor", "errorCode", "idTag"}


class Judged(NamedTuple):
    charger: "Charger"
    entry: Entry
    findings: list[Finding]
    after: Loss | None = None
    clock: Clock = Clock.ZONED


@dataclass(eq=False)
class Charger:
    name: str = ""
    clock: Clock = Clock.ZONED
    frames: int = 0
    has_spoken: bool = False
    is_ocpp_2: bool = False


def line_of(position: int) -> int:
    return position & ((1 << LINE_BITS) - 1)


def is_ocpp_2(sighting: Sighting) -> bool:
    frame = sighting.frame
    return type(frame) is Call and (
        frame.action in _ONLY_IN_OCPP_2
        or (_FIELDS_OF_OCPP_2.get(frame.action) in frame.payload and not frame.payload.keys() & _FIELDS_OF_OCPP_1)
    )


@dataclass(eq=False)
class Conversation:
    charger: Charger
    plan: str | None
    habits: Habits
    omit: Callable[[Reason, int], None]
    at: datetime = NO_DATE
    remembered_ids: int = OFFLINE_IDS
    loss: Loss | None = None  # Since the last frame that was judged.
    _count: int = 0
    _days: timedelta = timedelta()  # Midnights passed in a log without dates.
    _was_timed: bool = False
    _has_answers: bool = False
    _is_resumed: bool = False
    _open: dict[Kind, dict[str | None, str]] = field(default_factory=lambda: {IN: {}, OUT: {}})  # Actions, by id.
    _answered: dict[str | None, Kind] = field(default_factory=dict)  # Who answered each of the last calls.
    _unjudged: dict[tuple[Kind | None, str | None], None] = field(default_factory=dict)  # Calls, whose answers go too.

    def __post_init__(self) -> None:
        self.inspector = Inspector(self.plan, requests=Requests(self.remembered_ids))

    def lose(self, loss: Loss) -> None:
        if self._count and self.loss is not Loss.GAP:
            self.loss = loss
        if loss is Loss.GAP:
            self._open, self._answered = {IN: {}, OUT: {}}, {}

    def take(self, sighting: Sighting, findings_only: bool) -> Judged | None:
        if sighting.is_damaged:
            self._pass_over(sighting)
            return None
        if sighting.may_be_as_sent:
            sighting.frame = parse_frame(sighting.data)
        frame, charger = sighting.frame, self.charger
        self._keep_time(sighting)
        if type(frame) is Call:
            kind = self._caller(sighting, frame.action)
        elif type(frame) is Unusable and ((action := action_of(sighting)) or is_call(frame)):
            kind = self._caller(sighting, action)
        else:
            kind = self._answerer(sighting)
        if kind is None:
            return None
        self._count += 2
        entry = Entry(self._count << LINE_BITS | sighting.line, self.at, kind, sighting.data)
        entry._frame = frame
        charger.frames += 1
        charger.has_spoken |= kind is IN
        after, self.loss = self.loss, None
        if after is _GAP:
            self.inspector, self._is_resumed = Inspector(self.plan, requests=Requests(self.remembered_ids)), True
        elif after:
            self.inspector.apply(Entry(entry.position - 1, self.at, Kind.DISCONNECTED, _LINK_LOST))
        findings = self.inspector.apply(entry)
        if findings_only and not findings:
            return None
        clock = charger.clock if self._was_timed else _NO_CLOCK
        findings = [each for each in findings if each.rule not in LEFT_OUT[clock] and self._stands(each, entry)]
        return Judged(charger, entry, findings, after, clock)

    def _stands(self, finding: Finding, entry: Entry) -> bool:
        if finding.rule == "call-unanswered":  # Some logs hold the requests alone.
            return self._has_answers
        if finding.rule == "boot-not-seen":
            return not self._is_resumed
        if finding.path and finding.position == entry.position and is_about_mask(finding, entry.frame):
            self.omit(Reason.MASKED, line_of(entry.position))
            return False
        return True

    def _keep_time(self, sighting: Sighting) -> None:
        clock = self.charger.clock
        if sighting.clock is not clock or clock is _NO_CLOCK:
            if clock is not _NO_CLOCK:
                self.omit(Reason.NO_TIME, sighting.line)
            self._was_timed = False
            return
        at = sighting.at + self._days if self._days else sighting.at
        if not self._was_timed:
            self._was_timed = True
            self.lose(Loss.LINK)
        elif at != self.at and not _NO_TIME <= at - self.at < _HOUR:
            at = self._after_leap(at)
        self.at = at

    def _after_leap(self, at: datetime) -> datetime:
        clock = self.charger.clock
        if clock is Clock.NO_DATE and self.at - at > _HALF_DAY:
            self._days, at = self._days + _DAY, at + _DAY
        if self.at - at > _DISORDER:  # The clock was put back, or two logs were joined.
            self.lose(Loss.GAP)
            return at
        if clock is not Clock.ZONED and at - self.at >= _HOUR:  # Perhaps summer time began.
            self.lose(Loss.LINK)
        return max(at, self.at)

    def _caller(self, sighting: Sighting, action: str) -> Kind | None:
        id = sighting.frame.id
        kind = sighting.kind or SENDERS.get(action) or self.habits.sender(sighting)
        if kind is None:
            self.omit(Reason.NO_SENDER, sighting.line)
            remember(self._unjudged, (None, id), None, _MOST_OPEN)
            self.lose(Loss.LINK)
            return None
        remember(self._open[kind], id, action, _MOST_OPEN)
        return kind

    def _answerer(self, sighting: Sighting) -> Kind | None:
        id, kind = sighting.frame.id, sighting.kind
        is_chargers, is_ours = id in self._open[OUT], id in self._open[IN]
        if kind is None and is_chargers != is_ours:
            kind = IN if is_chargers else OUT
        elif kind is None:  # Both sides may count from 1.
            kind = self.habits.sender(sighting) or (None if is_ours else self._answered.get(id))
        if kind and (is_chargers if kind is IN else is_ours):
            del self._open[OPPOSITE[kind]][id]
            self._has_answers = True
            remember(self._answered, id, kind, _MOST_OPEN)
            return kind
        if sighting.kind and id is None:  # No message at all, from a source that keeps every byte.
            return kind
        for key in ((kind and OPPOSITE[kind], id), (None, id), *(() if kind else ((IN, id), (OUT, id)))):
            if key in self._unjudged:
                del self._unjudged[key]
                return None
        # A second answer, or one under a wrong id while a request waits, is the charger's doing.
        if kind and (
            self._answered.get(id) is kind or (kind is IN and self.inspector.commands.waiting and not self.loss)
        ):
            return kind
        self.omit(Reason.NO_SENDER if is_ours and kind is None else Reason.NO_REQUEST, sighting.line)
        if any(self._answered) or is_ours:  # At the very start, a log may simply have begun after the request.
            self.lose(Loss.GAP)
        return None

    def _pass_over(self, sighting: Sighting) -> None:
        self.omit(Reason.DAMAGED, sighting.line)
        id, action = sighting.frame.id, action_of(sighting)
        if is_call(sighting.frame):
            remember(self._unjudged, (SENDERS.get(action), id), None, _MOST_OPEN)
        elif (id in self._open[IN]) != (id in self._open[OUT]):
            action = self._open[IN if id in self._open[IN] else OUT].pop(id)
        self.lose(Loss.LINK if action in _DISPENSABLE else Loss.GAP)
