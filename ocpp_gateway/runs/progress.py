"""How far a run is, how long it has to go, and whether anyone must stay with it."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

from django.utils import timezone

from certification.checks import Outcome
from certification.text import Text, Value, _, load
from certification.verdicts import Verdict
from ocpp_gateway.bench.events import Event, Prompt, event_of
from ocpp_gateway.bench.sheet import OPTION
from ocpp_gateway.journal import store
from ocpp_gateway.models import Attempt, Run
from ocpp_gateway.plans.model import Case, Need
from ocpp_gateway.plans.registry import plan_of
from ocpp_gateway.runs.prompts import waiting_prompt

_URGENCY = [Verdict.FAIL, Verdict.ERROR, Verdict.INCOMPLETE]
_LOOK_BACK = 500  # Entries in which a warning is sought.
_BY_ANY_RIG = {Need.VEHICLE, Need.CABLE}


@dataclass(frozen=True)
class Line:
    case: Case
    attempt: Attempt | None
    seconds: int  # That it should take.
    is_running: bool
    exemption: Value = None  # Why it does not apply, in a plan whose cases the declaration picks.

    @property
    def needs_attention(self) -> bool:
        return self.attempt is not None and self.attempt.verdict in _URGENCY

    @property
    def could_lock_out(self) -> bool:
        """It is yet to end, and applies to this charger."""
        return Need.WAY_BACK in self.case.needs and not self.exemption and self.attempt is None

    @property
    def duration(self) -> Text:
        if self.attempt:
            return span((self.attempt.ended_at - self.attempt.started_at).total_seconds())
        return _("about {time}").of(time=span(self.seconds))


@dataclass(frozen=True)
class RunProgress:
    lines: Sequence[Line]  # In the order of running.
    prompt: Prompt | None
    seconds_left: int
    person_seconds: int | None  # For how much longer someone is needed. None if nobody is.

    @property
    def troubles(self) -> list[Line]:
        return [line for worst in _URGENCY for line in self.lines if line.attempt and line.attempt.verdict == worst]

    @property
    def others(self) -> list[Line]:
        return [line for line in self.lines if not (line.exemption or line.needs_attention)]

    @property
    def exempt(self) -> list[Line]:
        return [line for line in self.lines if line.exemption and not line.needs_attention]

    @property
    def risky(self) -> list[str]:
        return [line.case.id for line in self.lines if line.could_lock_out]

    @property
    def done(self) -> int:
        return sum(line.attempt is not None for line in self.lines)

    @property
    def running(self) -> Line | None:
        return next((line for line in self.lines if line.is_running), None)

    @property
    def percent(self) -> int:
        total = sum(line.seconds for line in self.lines)
        return 100 * (total - self.seconds_left) // total if total else 0

    @property
    def time_left(self) -> Text:
        return _roughly(self.seconds_left)

    @property
    def person(self) -> Text:
        if self.prompt:
            return _("Needed now")
        if self.person_seconds is None:
            return _("Not needed")
        return _("Needed for {time}").of(time=_roughly(self.person_seconds))


def progress_of(run: Run, *, with_checks: bool = False) -> RunProgress:
    """It is asked for every second, so the attempts' checks are left in the database unless they are wanted."""
    judged = run.attempts.all() if with_checks else run.attempts.defer("stored_outcome")
    plan, attempts = plan_of(run.terms), {attempt.case: attempt for attempt in judged}
    cases = plan.cases
    durations = plan.durations(run.terms, [id for id in run.cases if id in cases])
    exempt = {id: why_exempt(it) for id in durations if plan.by_profile and (it := cases[id].exemption(run.terms))}
    lines = [Line(cases[id], attempts.get(id), time, id == run.case, exempt.get(id)) for id, time in durations.items()]
    left, person = 0, None
    visitor = next((id for id in durations if run.terms.platform and id in plan.visitors and durations[id]), None)
    for line in lines:
        if not (line.attempt or run.ended_at):
            left += _seconds_left(run, line)
            if (
                run.is_attended
                and line.seconds
                and (line.case.id == visitor or _needs_person(run, line.case, plugged_in=run.has_asked or bool(person)))
            ):
                person = left
    return RunProgress(lines, waiting_prompt(run) if run.is_asking else None, left, person)


def why_exempt(outcome: Outcome) -> Value:
    """None unless the declaration or the lab's revision has spared it from being carried out."""
    is_exempt = outcome.verdict is Verdict.SKIPPED and [check.id for check in outcome.checks] == [OPTION]
    return outcome.checks[0].observed if is_exempt else None


def warnings_of(run: Run, after: int, until: int) -> list[Value]:
    """What its cases have warned the operator of, between these positions."""
    found = store.as_entries(store.bench_entries(run).filter(position__gt=after, position__lte=until))
    return [load(each.details["text"]) for each in found if event_of(each) == Event.WARNING]


def standing_warning(run: Run) -> Value:
    """That of the case in progress; or, while the charger is away, the last one, since it names the way back."""
    if not plan_of(run.terms).by_profile or (run.ended_at and not run.is_still_undone):
        return None
    for entry in store.as_entries(store.bench_entries(run).reverse()[:_LOOK_BACK]):
        if (event := event_of(entry)) == Event.WARNING:
            return load(entry.details["text"])
        if event == Event.CASE_STARTED and run.charger.is_connected:
            break
    return None


def _seconds_left(run: Run, line: Line) -> int:
    if not (line.is_running and run.case_started_at):
        return line.seconds
    # A case that overruns is not over.
    return max(line.seconds - int((timezone.now() - run.case_started_at).total_seconds()), ceil(line.seconds / 10))


def _needs_person(run: Run, case: Case, *, plugged_in: bool) -> bool:
    """A rig is taken to do everything, until it has left a step to the operator."""
    if run.rig_url and Need.OPERATOR not in case.needs:
        return run.has_asked and not _BY_ANY_RIG.issuperset(case.needs)
    return case.needs_person or (Need.VEHICLE in case.needs and not plugged_in)


def span(seconds: float) -> Text:
    minutes = round(seconds / 60)
    if seconds < 100:
        return _("{seconds} s").of(seconds=round(seconds))
    if minutes < 60:
        return _("{minutes} min").of(minutes=minutes)
    return _("{hours} h {minutes} min").of(hours=minutes // 60, minutes=minutes % 60)


def _roughly(seconds: int) -> Text:
    return _("under 2 min") if seconds < 100 else _("about {time}").of(time=span(seconds))
