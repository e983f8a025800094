"""A disturbance is not a verdict: a case or an observation that one may have spoiled is taken again."""

from contextlib import suppress
from dataclasses import dataclass, field

from certification.checks import Check
from certification.text import Text, Value, _
from certification.verdicts import Verdict, combine
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.disturbances import Disturbance, Disturbed, What
from ocpp_gateway.bench.events import Event
from ocpp_gateway.bench.expectations import Seen, seconds
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.sheet import LAB, RETAKEN, SET_UP, STAYS_UP, Sheet
from ocpp_gateway.plans.model import RUNS_TO_ITS_END, Procedure
from ocpp_gateway.plans.restoring import due_undoings, restore
from ocpp_gateway.plans.steps.reboots import confirm_resets
from ocpp_gateway.plans.steps.registration import get_ready, settle

TRIES = 3
SETTING_UP = _("The case can be carried out")

_UNDISTURBED = _("Nothing disturbs the test")
_OPEN = (Verdict.FAIL, Verdict.INCOMPLETE)
_LEAST_LATE_SECONDS = 2
_FORESHADOW = 2  # Seconds in which a charger may already show that it is going down.
_LOOPS = "loops"


@dataclass
class _Try:
    sheet: Sheet
    began: int
    seconds: float = 0
    spoiled_by: Disturbance | None = None  # It ended the try.
    step: Value = None  # What the bench had last done by then, if it had got beyond setting up.
    doubted: dict[str, Disturbance] = field(default_factory=dict)  # By the check that did not pass beside it.

    @property
    def cause(self) -> Disturbance | None:
        causes = sorted(self.doubted.values(), key=lambda each: not each.is_ours)
        return self.spoiled_by or next(iter(causes), None)

    @property
    def verdict(self) -> Verdict:
        return combine(check.verdict for check in self.sheet.checks)


def take(bench: Bench, procedure: Procedure, *, needs_charger: bool = True) -> None:
    """Leaves the checks that count in `bench.sheet`, whatever it raises."""
    tries: list[_Try] = []
    known, lookout = bench.known, bench.lookout
    if known.notes.get(_LOOPS) and bench.elapsed(known.link_changed.at) < bench.settings.reboot_wait:
        reason = _("The charger keeps reconnecting, as {case} reports.").of(case=known.notes[_LOOPS])
        bench.sheet.add_blocked(SET_UP, SETTING_UP, Blocked(reason, (known.link_changed.position,)))
        return
    bore_habits, lookout.bears_habits = lookout.bears_habits, False
    try:
        while True:
            notes = dict(known.notes)
            latest = _try(bench, procedure, needs_charger)
            if (cause := latest.cause) is None or _is_confirmed(latest, tries):
                return
            forgotten = [name for name, value in known.notes.items() if _is_in_doubt(name, value != notes.get(name))]
            bench.log(Event.SPOILED, by=cause.what, since=latest.began, forget=forgotten)
            tries.append(latest)
            bench.sheet = Sheet()
            restore(bench)
            if len(tries) == TRIES:
                _give_up(bench, tries)
                return
    finally:
        lookout.bears_habits = bore_habits
        _add_earlier_tries(bench, tries)


def _try(bench: Bench, procedure: Procedure, needs_charger: bool) -> _Try:
    bench.sheet, lookout, started = Sheet(), bench.lookout, bench.now
    lookout.overdue.clear()
    this, ready_at = _Try(bench.sheet, bench.here.position), None
    try:
        with bench.alert():
            with bench.part(SET_UP, SETTING_UP):
                if due_undoings(bench):  # Left by a case or a run during which the charger went out of reach.
                    restore(bench)
                lookout.expect(until=bench.now)  # Nothing of an earlier try excuses a restart in this one.
                if needs_charger:
                    get_ready(bench)
                ready_at = bench.here.position
                procedure(bench)
                confirm_resets(bench)
            _look_back(bench, this)
    except Disturbed as disturbed:
        this.spoiled_by = disturbed.disturbance
        lookout.bears_habits |= disturbed.may_be_habit
        if ready_at is not None and not disturbed.may_be_habit:
            this.step = bench.known.step_before(this.spoiled_by.position, since=ready_at)
    this.seconds = bench.elapsed(started)
    doubts, lookout.doubts = [each for each in lookout.doubts if each.position > this.began], []
    for check in this.sheet.checks:
        if check.verdict in _OPEN and (touching := [each for each in doubts if each.touches(check)]):
            this.doubted[check.id] = max(touching, key=lambda each: each.is_ours)
    return this


def _look_back(bench: Bench, this: _Try) -> None:
    """A stall or a dead link shows only afterwards, and until then looks like a silent charger."""
    known = bench.known
    unpassed = [check for check in this.sheet.checks if check.verdict in _OPEN and check.evidence]
    if unpassed or (known.heard and bench.elapsed(known.heard[-1].at) > 1):
        bench.sound_link(insist=bool(unpassed))
    bench.sort_disturbances()
    for position, has_come in bench.lookout.overdue:
        if has_come():
            bench.doubt_delay(position - 1, position)
    # A charger sends nothing while it waits for us, so a long wait may explain whatever failed from then on.
    late = max(bench.settings.status_wait / 3, _LEAST_LATE_SECONDS)
    last = known.calls[-1] if known.calls else None
    if last and unpassed and known.link_changed.position < last.position < bench.here.position:
        bench.wait(lambda: last.answered or not known.online, bench.settings.call_timeout)
    for call, delay in known.answers_slower_than(late, since=this.began):
        if any(check.evidence[-1] > known.heard_before(call.position) for check in unpassed):
            raise bench.late_answer(call, delay)


def _is_confirmed(latest: _Try, earlier: list[_Try]) -> bool:
    """A link that is cut during a reset looks like that reset. But it is not cut there twice."""
    if latest.spoiled_by or any(each.is_ours for each in latest.doubted.values()):
        return False
    return any(not each.spoiled_by and each.doubted.keys() & latest.doubted.keys() for each in earlier)


def _is_in_doubt(note: str, has_changed: bool) -> bool:
    """The cable may have moved without a note of it."""
    return note.startswith("cable") or (has_changed and not note.startswith(("rig lacks", _LOOPS)))


def _give_up(bench: Bench, tries: list[_Try]) -> None:
    causes = [each.cause for each in tries if each.cause]
    evidence = tuple(each.position for each in causes)
    if ours := next((each for each in causes if each.is_ours), None):
        bench.sheet.add(LAB, RUNS_TO_ITS_END, Verdict.ERROR, None, Seen(None, evidence, ours.reason))
        return
    verdict, steps = Verdict.INCOMPLETE, [each.step for each in tries]
    if _drops_when_left_alone(bench, max(each.seconds for each in tries), tries):
        bench.note(_LOOPS, bench.known.attempt and bench.known.attempt[0])
        reason = _(
            "The charger keeps reconnecting or restarting, even when left alone: {count} connections in {time}. "
            "Mend that, or its network, before testing it."
        ).of(count=bench.known.connections, time=seconds(round(bench.elapsed(bench.known.start.at))))
    elif steps[0] and steps.count(steps[0]) == TRIES and len({str(_ids(each)) for each in tries}) == 1:
        verdict = Verdict.FAIL
        reason = _("It dropped the connection or restarted after {step}, all three times.").of(step=steps[0])
    else:
        reason = _("It was disturbed all three times.")
    id, name = (STAYS_UP, _("The charger stays connected")) if verdict is Verdict.FAIL else (SET_UP, SETTING_UP)
    bench.sheet.add(id, name, verdict, None, Seen(None, evidence, reason))


def _ids(this: _Try) -> list[str]:
    return [check.id for check in this.sheet.checks]


def _drops_when_left_alone(bench: Bench, within: float, tries: list[_Try]) -> bool:
    """Then it is not our step that makes it drop."""
    if not all(each.spoiled_by for each in tries):
        return False
    with suppress(Blocked):
        try:
            with bench.alert():
                settle(bench)
                bench.watch(min(within + bench.settings.status_wait, bench.settings.reboot_wait))
        except Disturbed:
            return True
    return False


def _add_earlier_tries(bench: Bench, tries: list[_Try]) -> None:
    blocked = {check.id for check in bench.sheet.checks if check.verdict is Verdict.INCOMPLETE}
    was_given_up = len(tries) == TRIES
    for each in tries:
        for check in each.sheet.checks:
            if check.verdict is Verdict.FAIL and _stands(bench, each, check, set() if was_given_up else blocked):
                bench.sheet.keep(check)
        if cause := each.cause:
            seen = Seen(None, (cause.position,), _told(cause, was_asked=each.spoiled_by is None))
            bench.sheet.add(RETAKEN, _UNDISTURBED, Verdict.SKIPPED, None, seen)


def _stands(bench: Bench, this: _Try, check: Check, blocked: set[str]) -> bool:
    """Whether this failure of an earlier try counts, though a later try may have passed."""
    if doubt := this.doubted.get(check.id):
        # The charger is there, and its own state keeps the check from being made again.
        return not (this.spoiled_by or doubt.is_ours) and bench.known.online and bool(blocked & {check.id, SET_UP})
    if this.spoiled_by is None:
        return not any(check.evidence[-1:] > (each.since,) for each in this.doubted.values())
    return check.evidence[-1:] <= (bench.known.heard_earlier(this.spoiled_by.since, _FORESHADOW),)


def _told(cause: Disturbance, *, was_asked: bool) -> Text:
    if was_asked and cause.what in (What.LINK, What.BOOT):
        return _("Taken again to be sure, since a restart can hide a break in the link or the supply.")
    return _("Taken again. {cause}").of(cause=cause.reason)
