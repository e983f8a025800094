"""Items 23 and 24, which judge all of the charger's frames in the campaign.

Its clock is judged only on messages that cannot have waited in a queue.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from functools import partial
from itertools import islice

from certification.text import Value, _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.events import Event, event_of
from ocpp_gateway.bench.expectations import LONGEST_LIST, Expectation, Seen, nothing, offenders, printable, seconds
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.platform import SAME_TIME, has_odd_timestamp
from ocpp_gateway.plans.model import Need, case
from ocpp_gateway.plans.observing import observe
from ocpp_gateway.plans.pea_volta.platform import exchanges, judge_on_platform, visit_platform
from ocpp_gateway.plans.steps.configuration import prefer
from ocpp_gateway.plans.steps.metering import energy_samples, next_sample
from ocpp_gateway.plans.steps.reboots import restart
from ocpp_gateway.plans.steps.registration import get_ready
from ocpp_gateway.plans.steps.syntax import check_syntax
from ocpp_gateway.plans.steps.transactions import end_transaction, start_charging
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.actions import TRANSACTION_RELATED
from ocpp_gateway.protocol.frames import Call, CallError, CallResult, Frame
from ocpp_gateway.protocol.inspector import syntax_errors, timestamps_of
from ocpp_gateway.protocol.journal import Entry, Kind
from ocpp_gateway.protocol.rules.platform import clock_offset
from ocpp_gateway.protocol.samples import samples
from ocpp_gateway.protocol.timestamps import is_utc_milliseconds, parse_timestamp
from ocpp_gateway.protocol.validation import timestamps_in

NEEDED = ("BootNotification", "StatusNotification", "StartTransaction", "MeterValues", "StopTransaction")
FORMAT = "YYYY-MM-DDThh:mm:ss.sssZ"
IN_FORMAT = _("Every timestamp is written as {format}").of(format=FORMAT)
IN_UTC = _("The time really is UTC")
TAKEN = _("The platform takes the charger's timestamps")
_NOT_OF_NOW = ("Sample.Clock", "Transaction.Begin")


@case("PEA-23", title=_("Message syntax"), seconds=(1, 1), needs=(Need.VEHICLE,), closing=True)
def message_syntax(bench: Bench) -> None:
    """No frame from the charger has a framing or a schema error.

    Our reading: all official frames of the campaign count, earlier attempts included. The case is `incomplete` unless
    they include a boot, a status, a start, meter values and a stop.
    """
    _drive(bench)
    check_syntax(bench, _evidence(bench), _extent(bench))
    if unseen := _unseen(bench):
        raise Blocked(_("Not seen yet: {messages}").of(messages=unseen), _extent(bench))


@case("PEA-24", title=_("Time format"), seconds=(1, 1), needs=(Need.VEHICLE,), closing=True)
def time_format(bench: Bench) -> None:
    """Every timestamp in the frames that PEA-23 judges is written as YYYY-MM-DDThh:mm:ss.sssZ, and is in UTC.

    Our reading: it has exactly three decimals, and the charger's clock is within 60 s of ours.
    """
    _drive(bench)
    with bench.part("format", IN_FORMAT):
        if next(timestamps_of(_evidence(bench)), None) is None:
            raise Blocked(_("The charger has sent no timestamp."), _extent(bench))
        wrong = (each for each in timestamps_of(_evidence(bench)) if not is_utc_milliseconds(each.value))
        listed = [(each.entry.position, printable(each.value)) for each in islice(wrong, 5)]
        bench.check("format", IN_FORMAT, offenders(listed, _extent(bench)), nothing(_("No other stamp")))
    with bench.part("utc", IN_UTC):
        if (worst := worst_stamp(partial(_evidence, bench), bench.settings.clock_seconds)) is None:
            raise Blocked(_("No timestamp was sent at a moment that shows the charger's clock."), _extent(bench))
        position, offset = worst
        expected = _("Within {time} of {marks}").of(time=seconds(bench.settings.clock_seconds), marks="UTC")
        within = Expectation(expected, lambda offset: abs(offset) <= bench.settings.clock_seconds)
        off = _("{time} ahead") if offset >= 0 else _("{time} behind")
        bench.check("utc", IN_UTC, Seen(offset, (position,), off.of(time=seconds(abs(offset)))), within)
    if bench.terms.platform:
        with bench.part("platform", TAKEN):
            _check_platform(bench)


def _check_platform(bench: Bench) -> None:
    """Its refusal counts only of a timestamp that is not as the form demands."""
    refused, count = list[tuple[int, Value]](), 0
    for each in exchanges(_evidence(bench), bench.terms.platform):
        count += bool(timestamps_in(each.call.action, each.call.payload))
        if each.refusal and has_odd_timestamp(each.call) and len(refused) < LONGEST_LIST:
            refused.append((each.position, each.refusal))
    if not refused and not _platform_has_taken_a_transaction(bench):
        judge_on_platform(bench, "PEA-24")
        raise Blocked(_("The platform has not taken a whole transaction yet."), _extent(bench))
    note = _("{platform} answered {count} requests with timestamps.").of(platform=bench.terms.platform, count=count)
    bench.check("platform", TAKEN, offenders(refused, _extent(bench)), nothing(_("No CALLERROR for one")), note)


def _platform_has_taken_a_transaction(bench: Bench) -> bool:
    answered = exchanges(_evidence(bench), bench.terms.platform)
    return any(each.call.action == "StopTransaction" and isinstance(each.answer, CallResult) for each in answered)


def has_bad_frames(bench: Bench, since: int) -> bool:
    frames = partial(bench.link.history, since, bench.here.position)
    worst = worst_stamp(frames, bench.settings.clock_seconds)
    return (
        any(syntax_errors(frames()))
        or not all(is_utc_milliseconds(each.value) for each in timestamps_of(frames()))
        or (worst is not None and abs(worst[1]) > bench.settings.clock_seconds)
    )


def _evidence(bench: Bench) -> Iterator[Entry]:
    """In an official campaign, without what came over a connection with another credential."""
    run, counts = bench.known.run, True
    for entry in bench.link.history(*_extent(bench)):
        if entry.kind is Kind.CONNECTED and run.official:
            counts = entry.details.get("credential") == "official"
        if counts:
            yield entry


def _extent(bench: Bench) -> tuple[int, int]:
    return bench.known.run.evidence_from or bench.known.start.position, bench.here.position


def _unseen(bench: Bench) -> list[str]:
    unseen = [action for action in NEEDED if not bench.known.messages[action]]
    for entry in _evidence(bench) if unseen else ():
        if entry.kind is Kind.IN and isinstance(frame := entry.frame, Call) and frame.action in unseen:
            unseen.remove(frame.action)
            if not unseen:
                break
    return unseen


def _drive(bench: Bench) -> None:
    """Once in a run: whatever the campaign has not shown yet, or, if these items run alone, all of it."""
    if bench.known.notes.get("driven"):
        return
    bench.note("driven", True)
    if bench.terms.platform and "PEA-24" in bench.known.run.cases and not _platform_has_taken_a_transaction(bench):
        observe(bench, visit_platform)  # Here, so that PEA-23 judges its frames too.
    unseen = NEEDED if set(bench.known.run.cases) <= {"PEA-23", "PEA-24"} else _unseen(bench)
    if not unseen:
        return
    with suppress(Blocked):
        get_ready(bench)
        if "BootNotification" in unseen or "StatusNotification" in unseen:
            with suppress(Blocked):
                restart(bench)
        prefer(bench, energy_samples(bench))
        start_charging(bench)
        next_sample(bench, 1)
        end_transaction(bench)


class ClockWatch:
    """After a boot, a break in the link or a CALLERROR, an old stamp may be a true one on a queued message.

    The queue is known to be through once a transaction starts for a request or a card seen since then.
    """

    def __init__(self, tolerance: int, steps: Collection[float] = ()) -> None:
        """`steps` are those of our own clock. The charger may be right."""
        self._explained = [sign * step for step in steps for sign in (1, -1)]
        self._misled: dict[int, datetime] = {}  # The seconds that a platform's time was ahead, and since when.
        self._was_misled: list[tuple[int, datetime, datetime]] = []  # The same, and when it had our time again.
        self.worst: tuple[int, float] | None = None  # A position, and the seconds that its stamp is ahead.
        self._tolerance = tolerance
        self._accepted = True
        self._boot: str | None = None
        self._tags: set[str] = set()
        self._caught_up = False
        self._is_relayed = False  # A slow platform makes a queue at any time.
        self._statuses: dict[int | None, object] = {}
        self._last: dict[str, object] = {}

    def apply(self, entry: Entry) -> None:
        if entry.kind in (Kind.CONNECTED, Kind.DISCONNECTED) or event_of(entry) == Event.STALL:
            self._interrupt()
            if entry.kind is Kind.CONNECTED:
                self._is_relayed = bool(entry.details.get("platform"))
        elif entry.kind is Kind.OUT:
            self._note_ours(entry.frame, entry.at)
        elif entry.kind is Kind.IN and isinstance(frame := entry.frame, Call):
            self._take(frame, entry)

    def _interrupt(self) -> None:
        self._caught_up = False
        self._tags.clear()

    def _note_ours(self, frame: Frame, at: datetime) -> None:
        if self._is_relayed and isinstance(frame, CallResult):
            ahead = clock_offset(frame.payload, at) or 0
            if abs(ahead) > SAME_TIME:
                self._misled.setdefault(round(ahead), at)
        if isinstance(frame, CallError):
            self._interrupt()
        elif isinstance(frame, CallResult) and frame.id == self._boot:
            self._accepted, self._boot = frame.payload.get("status") == "Accepted", None
            if self._accepted:
                self._note_our_time(at)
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
            self._caught_up = not self._is_relayed
        stamp = self._stamp(call)
        if stamp is None or repeated or not self._accepted:
            return
        ahead = (stamp - entry.at).total_seconds()
        if abs(ahead) <= self._tolerance:
            self._note_our_time(entry.at)
        elif any(abs(ahead - step) <= self._tolerance for step in self._explained) or self._is_misled(stamp, entry.at):
            return
        # No queue explains a stamp that is ahead, nor spoils one that is right.
        if (self._caught_up or ahead >= -self._tolerance) and (self.worst is None or abs(ahead) > abs(self.worst[1])):
            self.worst = (entry.position, ahead)

    def _note_our_time(self, at: datetime) -> None:
        """At a boot or a right stamp. Not at a heartbeat, since not every charger sets its clock by one."""
        if not self._is_relayed:
            self._was_misled += [(ahead, since, at) for ahead, since in self._misled.items()]
            self._misled.clear()

    def _is_misled(self, stamp: datetime, now: datetime) -> bool:
        """Whether a platform's clock showed this while the charger went by it. The message may have waited since."""
        slack = timedelta(seconds=self._tolerance)
        spans = [*self._was_misled, *((ahead, since, now + slack) for ahead, since in self._misled.items())]
        return any(
            (since - slack - stamp).total_seconds() <= -ahead <= (until - stamp).total_seconds() + SAME_TIME
            for ahead, since, until in spans
        )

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


def worst_stamp(entries: Callable[[], Iterable[Entry]], tolerance: int) -> tuple[int, float] | None:
    """Its position, and the seconds that it is ahead."""
    watch = ClockWatch(tolerance, {each.details["seconds"] for each in entries() if event_of(each) == Event.CLOCK_STEP})
    for entry in entries():
        watch.apply(entry)
    return watch.worst


def _tag(call: Call) -> str:
    return (payloads.text(call.payload.get("idTag")) or "").casefold()[:40]
