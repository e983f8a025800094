"""What a plan is made of, and how its cases add up to a verdict."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from certification.checks import Check, Outcome
from certification.text import Text, _
from certification.verdicts import Verdict, combine
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.sheet import CANCELLED, CANNOT_JUDGE, FAULTY_FRAMES, OPTION, SHORT_VALUES
from ocpp_gateway.bench.terms import Features, Terms
from ocpp_gateway.bench.timings import OFFICIAL, Timings
from ocpp_gateway.plans.parameters import Parameter

Procedure = Callable[[Bench], None]

RUNS_TO_ITS_END = _("The case runs to its end")


class Need(StrEnum):
    """What a case needs besides the charger. Whatever the rig cannot do falls to the operator."""

    VEHICLE = "vehicle"  # Plugged in once, after which nobody need stay.
    CABLE = "cable"
    CARD = "card"
    DISPLAY = "display"
    SWITCHES = "switches"
    ADDRESS = "address"
    LOCK = "lock"
    SECURITY = "security"
    WAY_BACK = "way-back"  # It could lock the lab out of the charger.
    OPERATOR = "operator"  # Whom no rig can stand in for. The charger itself need not be ready.

    @property
    def label(self) -> Text:
        return _NEEDS[self]


_NEEDS = {
    Need.VEHICLE: _("A vehicle plugged in"),
    Need.CABLE: _("Moving the cable"),
    Need.CARD: _("Presenting a card"),
    Need.DISPLAY: _("Reading the display"),
    Need.SWITCHES: _("The emergency stop and the supply"),
    Need.ADDRESS: _("Changing the charger's URL"),
    Need.LOCK: _("Jamming or trying the lock"),
    Need.SECURITY: _("Setting the charger's security profile"),
    Need.WAY_BACK: _("A way back, should the case cut the charger off from the lab"),
    Need.OPERATOR: _("The operator's judgement"),
}


class Option(StrEnum):
    """Named as the field of `Features` that declares it."""

    TIME_OF_USE = "time_of_use"
    SMART_CHARGING = "smart_charging"

    @property
    def label(self) -> Text:
        return _("Smart charging") if self is Option.SMART_CHARGING else _("Time-of-use metering")


@dataclass(frozen=True)
class Condition:
    """What the vendor must have declared, or not, for a case to apply."""

    label: Text  # The chargers that it applies to.
    holds: Callable[[Features], object]


@dataclass(frozen=True)
class Observation:
    """A long procedure that several cases need. It runs once in a run, and each judges its span of the journal."""

    name: str
    procedure: Procedure
    seconds: tuple[int, int]  # At official and at rehearsal timings.
    grows_with: Callable[[Timings], float] = lambda periods: 1

    def duration(self, terms: Terms) -> int:
        if terms.rehearsal:
            return self.seconds[1]
        return round(self.seconds[0] * self.grows_with(terms.periods) / self.grows_with(OFFICIAL))


@dataclass(frozen=True)
class Case:
    id: str
    title: Text
    procedure: Procedure
    proves: str  # In English, for the manual.
    seconds: tuple[int, int]  # At official and at rehearsal timings, with a rig, and without its observations.
    needs: tuple[Need, ...] = ()
    option: Option | None = None
    only_for: tuple[Condition, ...] = ()
    observations: tuple[Observation, ...] = ()
    closing: bool = False  # It judges all of the campaign's frames, so any later attempt makes it stale.

    @property
    def needs_person(self) -> bool:
        """If there is no rig."""
        return any(need is not Need.VEHICLE for need in self.needs)

    def exemption(self, terms: Terms) -> Outcome | None:
        """Its outcome, if under these terms it is not carried out."""
        revision = terms.revision
        if revision and self.id in revision.not_required:
            name, reason = self.title, _("The lab's revision {name} does not require it.").of(name=revision.name)
        elif self.option and not (getattr(terms.features, self.option) or (revision and self.id in revision.required)):
            name, reason = self.option.label, _("The vendor has not declared this option.")
        elif unmet := next((each for each in self.only_for if not each.holds(terms.features)), None):
            name, reason = unmet.label, _("By the declaration, it does not apply. It is for: {chargers}")
            reason = reason.of(chargers=unmet.label)
        else:
            return None
        return Outcome(self.id, self.title, (Check(OPTION, name, Verdict.SKIPPED, observed=reason),))


def case(id: str, *, title: Text, seconds: tuple[int, int], **details: Any) -> Callable[[Procedure], Case]:
    """The function's docstring says what the case proves."""
    return lambda procedure: Case(id, title, procedure, " ".join((procedure.__doc__ or "").split()), seconds, **details)


def observation(name: str, *, seconds: tuple[int, int], **details: Any) -> Callable[[Procedure], Observation]:
    return lambda procedure: Observation(name, procedure, seconds, **details)


@dataclass(frozen=True)
class Group:
    id: str
    title: Text
    cases: tuple[Case, ...]
    is_declared: Callable[[Features], object] = lambda features: True  # If it is an optional profile.


@dataclass(frozen=True)
class Plan:
    id: str
    title: Text
    version: int  # Rises with any change to a case's steps or rules.
    groups: tuple[Group, ...]
    order: tuple[str, ...]  # Steps that need a person come first, and long timed ones last.
    reading: str = ""  # What its page says of all its cases, in English.
    parameters: tuple[Parameter, ...] = ()
    check_periods: Callable[[Timings], None] = lambda periods: None  # Raises InvalidTerms for a revision's.
    # Whether its closing cases might fail the frames since a position.
    has_bad_frames: Callable[[Bench, int], bool] = lambda bench, since: False
    # If the procedure names an app: the observation that is made on its platform, and the cases that need that.
    visit: Observation | None = None
    visitors: tuple[str, ...] = ()
    by_profile: bool = False  # Its groups are OCPP's profiles. Each has a verdict, and the declaration picks the cases.

    @property
    def cases(self) -> Mapping[str, Case]:
        """By id, in the order of the procedure."""
        return {each.id: each for group in self.groups for each in group.cases}

    def terms(self, timings: str = "official", **sections: Any) -> Terms:
        """`sections` are `features`, `device`, `settings`, `revision`, `platform` and `firmware`."""
        return Terms(self.id, self.version, timings, **sections)

    def run_order(self, chosen: Iterable[str] = (), attempted: Iterable[str] = ()) -> tuple[str, ...]:
        """Ids of cases or groups, or none for all. Closing cases that were `attempted` before are judged again."""
        cases = self.cases
        known = {id: [id] for id in cases} | {group.id: [each.id for each in group.cases] for group in self.groups}
        wanted = {id for id in attempted if id in cases and cases[id].closing}
        for id in list(chosen) or cases:
            if id not in known:
                raise ValueError(f"{self.id} has no case or group {id!r}")
            wanted.update(known[id])
        return tuple(id for id in self.order if id in wanted)

    def durations(self, terms: Terms, ids: Iterable[str]) -> dict[str, int]:
        """The seconds that each should take in one run, where the first to need an observation bears its time."""
        cases, made, durations = self.cases, set[str](), {}
        for each in (cases[id] for id in ids):
            if each.exemption(terms):
                durations[each.id] = 0
                continue
            visit = [self.visit] if self.visit and terms.platform and each.id in self.visitors else []
            new = [one.duration(terms) for one in (*each.observations, *visit) if one.name not in made]
            made.update(one.name for one in (*each.observations, *visit))
            durations[each.id] = each.seconds[terms.rehearsal] + sum(new)
        return durations

    def standing(self, terms: Terms, attempts: Sequence[Outcome]) -> list[Outcome]:
        """The outcome that counts for every case, from a campaign's attempts, oldest first."""
        cases = self.cases
        latest = {outcome.id: index for index, outcome in enumerate(attempts) if not _is_void(outcome)}
        void = {outcome.id: outcome for outcome in attempts if _is_void(outcome)}
        adding = (
            index for index, each in enumerate(attempts) if each.id in cases and _adds_frames(cases[each.id], each)
        )
        newest = max(adding, default=-1)
        standing = []
        for id, each in cases.items():
            if id not in latest:
                standing.append(void.get(id) or each.exemption(terms) or _open(each, _("It has not been run.")))
            elif each.closing and latest[id] < newest and attempts[latest[id]].verdict is Verdict.PASS:
                standing.append(_open(each, _("It must be judged again, since a later attempt added frames.")))
            else:
                standing.append(attempts[latest[id]])
        return standing

    def verdict(self, terms: Terms, attempts: Sequence[Outcome]) -> Verdict:
        return verdict_of(self.standing(terms, attempts))

    def group_verdicts(self, terms: Terms, attempts: Sequence[Outcome]) -> list[tuple[Group, Verdict]]:
        """A profile that the charger rightly says it lacks has not passed, but is skipped."""
        by_id, verdicts = {outcome.id: outcome for outcome in self.standing(terms, attempts)}, []
        for group in self.groups:
            own = [by_id[each.id] for each in group.cases]
            is_moot = all(each.verdict is Verdict.SKIPPED for each in own) or verdict_of(own) is Verdict.PASS
            is_skipped = is_moot and not group.is_declared(terms.features)
            verdicts.append((group, Verdict.SKIPPED if is_skipped else verdict_of(own)))
        return verdicts


def verdict_of(outcomes: Iterable[Outcome]) -> Verdict:
    """Of these cases alone. One that was skipped only for a rehearsal's short periods has not been shown to pass."""
    return combine(
        Verdict.INCOMPLETE
        if outcome.verdict is Verdict.SKIPPED and any(check.id == SHORT_VALUES for check in outcome.checks)
        else outcome.verdict
        for outcome in outcomes
    )


def is_judged(outcome: Outcome) -> bool:
    """False if this version's case asks for a step that the journal lacks."""
    return all(check.id != CANNOT_JUDGE for check in outcome.checks)


def _is_void(attempt: Outcome) -> bool:
    """It was cancelled before anything failed, and so displaces no verdict."""
    return attempt.verdict is not Verdict.FAIL and any(check.id == CANCELLED for check in attempt.checks)


def _adds_frames(case: Case, attempt: Outcome) -> bool:
    """Those of a cancelled one need no new judging unless they are faulty, or cancelling would hide a fault."""
    return any(check.id == FAULTY_FRAMES for check in attempt.checks) if _is_void(attempt) else not case.closing


def _open(each: Case, reason: Text) -> Outcome:
    check = Check("run", RUNS_TO_ITS_END, Verdict.INCOMPLETE, observed=reason)
    return Outcome(each.id, each.title, (check,))
