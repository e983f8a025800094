"""How weeks, retests and rulings add up to a campaign's verdict.

A campaign owes each test for every combination, and the packet rate of each test in every week. Each of these is an
item. Only a pass or a failure uses up one of an item's two attempts: after `error` or `incomplete` it is repeated.
The procedure wants modules and packet rate to hold in one test, so a pass lapses when its week's rate is tested again.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from enum import StrEnum
from functools import cached_property
from typing import Any

from certification.checks import Check, Outcome
from certification.text import Text, _
from certification.verdicts import Verdict, combine
from routeb.judging.bench import Combination
from routeb.judging.terms import TEST_TITLES, TESTS

VERSION = "2"  # Of the plan. It rises with any change to how a week is scored or a campaign adds up.
DEVICE = "device"
PARTIES = {
    DEVICE: _("The device under test"),
    "meter": _("The meter maker"),
    "route-a": _("The Route A vendor"),
    "lab": _("The lab"),
}


class State(StrEnum):
    """In the order in which they decide a combination that has two."""

    FAILED = "failed"
    EXCUSED = "excused"
    AWAITING_RULING = "awaiting-ruling"
    AWAITING_RETEST = "awaiting-retest"
    UNSETTLED = "unsettled"
    UNTESTED = "untested"
    PASSED_ON_RETEST = "passed-on-retest"
    PASSED = "passed"

    @property
    def label(self) -> Text:
        return _STATES[self][0]

    @property
    def verdict(self) -> Verdict:
        return _STATES[self][1]

    @property
    def needs_a_week(self) -> bool:
        return self in (State.AWAITING_RETEST, State.UNSETTLED, State.UNTESTED)


_STATES = {
    State.FAILED: (_("Failed by ruling"), Verdict.FAIL),
    State.EXCUSED: (_("Excused"), Verdict.SKIPPED),
    State.AWAITING_RULING: (_("Failed twice: awaits its ruling"), Verdict.INCOMPLETE),
    State.AWAITING_RETEST: (_("Failed: awaits its retest"), Verdict.INCOMPLETE),
    State.UNSETTLED: (_("Awaits evidence or a repeat"), Verdict.INCOMPLETE),
    State.UNTESTED: (_("Not tested yet"), Verdict.INCOMPLETE),
    State.PASSED_ON_RETEST: (_("Passed on retest"), Verdict.PASS),
    State.PASSED: (_("Passed"), Verdict.PASS),
}


@dataclass(frozen=True)
class Verdicts:
    """One test in one week, after the answers to its flags."""

    modules: Mapping[str, Verdict]
    packets: Verdict
    figures: Mapping[str, str] = field(default_factory=dict)  # By meter id, such as "5472/5760".
    peak: int | None = None


@dataclass(frozen=True)
class JudgedWeek:
    monday: date
    fitted: Mapping[str, Combination]  # By meter id.
    tests: Mapping[str, Verdicts]  # Those that the week was held for.
    follow_up: bool = False  # A retest or a repeat, rather than a week of the rotation.


@dataclass(frozen=True)
class Ruling:
    subject: tuple[str, ...]  # `Item.subject`.
    party: str
    reason: str
    held_on: date
    attendees: str
    recorded_by: str

    def dump(self) -> dict[str, Any]:
        return {**vars(self), "subject": list(self.subject), "held_on": self.held_on.isoformat()}

    @classmethod
    def load(cls, stored: dict[str, Any]) -> "Ruling":
        return cls(**{**stored, "subject": tuple(stored["subject"]), "held_on": date.fromisoformat(stored["held_on"])})


@dataclass(frozen=True)
class Attempt:
    monday: date
    verdict: Verdict
    follow_up: bool
    figures: tuple[str, ...] = ()
    lapsed: bool = False

    @property
    def label(self) -> Text:
        return _("Passed, but that week's packet rate did not") if self.lapsed else self.verdict.label


@dataclass
class Item:
    test: str
    combination: Combination | None = None
    week: JudgedWeek | None = None  # Whose packet rate this is.
    attempts: list[Attempt] = field(default_factory=list)
    ruling: Ruling | None = None

    @property
    def subject(self) -> tuple[str, ...]:
        """What a ruling is about: a combination in both tests, or the packet rate of one test in one week."""
        return (self.test, self.week.monday.isoformat()) if self.week else tuple(self.combination or ())

    @property
    def check_id(self) -> str:
        return f"packets:{self.week.monday}" if self.week else "combination:" + "|".join(self.subject)

    @property
    def name(self) -> Text:
        if self.week:
            return _("Packet rate in the week of {monday}").of(monday=self.week.monday)
        return _("{combination}").of(combination=str(self.combination))

    @property
    def state(self) -> State:
        if self.ruling:
            return State.FAILED if self.ruling.party == DEVICE else State.EXCUSED
        return self.state_by_attempts

    @property
    def standing_attempts(self) -> list[Attempt]:
        return [attempt for attempt in self.attempts if not attempt.lapsed]

    @property
    def state_by_attempts(self) -> State:
        if not self.attempts:
            return State.UNTESTED
        # A combination fitted in two weeks of the rotation has had one attempt, not its retest.
        first = combine(attempt.verdict for attempt in self.standing_attempts if not attempt.follow_up)
        later = [attempt.verdict for attempt in self.standing_attempts if attempt.follow_up]
        match [verdict for verdict in (first, *later) if verdict in (Verdict.PASS, Verdict.FAIL)]:
            case []:
                return State.UNSETTLED
            case [Verdict.PASS, *_rest]:
                return State.PASSED
            case [_failure]:
                return State.AWAITING_RETEST
            case [_failure, Verdict.PASS, *_rest]:
                return State.PASSED_ON_RETEST
        return State.AWAITING_RULING

    @property
    def is_troubled(self) -> bool:
        return any(attempt.verdict is not Verdict.PASS for attempt in self.attempts)

    def check(self) -> Check:
        week = _("Week of {monday}: {verdict}")
        notes = [week.of(monday=attempt.monday, verdict=attempt.label) for attempt in self.attempts]
        if ruling := self.ruling:
            sentence = _("Clarification of {date}. At fault: {party}. {reason}")
            notes.append(sentence.of(date=ruling.held_on, party=PARTIES[ruling.party], reason=ruling.reason))
        state, figures = self.state.label, [figure for attempt in self.attempts for figure in attempt.figures]
        return Check(
            id=self.check_id,
            name=self.name,
            verdict=self.state.verdict,
            expected=_("A pass, the first time or on retest"),
            observed=_("{state} ({figures})").of(state=state, figures=figures) if figures else state,
            notes=tuple(notes),
            attested_by=ruling.recorded_by if ruling else "",
        )


@dataclass(frozen=True)
class Tally:
    items: tuple[Item, ...]

    @property
    def outcomes(self) -> tuple[Outcome, ...]:
        checks = {test: tuple(item.check() for item in self.items if item.test == test) for test in TESTS}
        return tuple(Outcome(test, TEST_TITLES[test], checks[test]) for test in TESTS)

    @property
    def verdict(self) -> Verdict:
        verdict = combine(item.state.verdict for item in self.items)
        # A good packet rate alone, with every combination excused, has shown nothing.
        shown = any(item.combination and item.state.verdict is Verdict.PASS for item in self.items)
        return Verdict.INCOMPLETE if verdict is Verdict.PASS and not shown else verdict

    def of(self, subject: Sequence[str]) -> list[Item]:
        return self._by_subject.get(tuple(subject), [])

    def state_of(self, subject: Sequence[str]) -> State:
        return min((item.state for item in self.of(subject)), key=list(State).index, default=State.UNTESTED)

    @cached_property
    def _by_subject(self) -> dict[tuple[str, ...], list[Item]]:
        index: dict[tuple[str, ...], list[Item]] = {}
        for item in self.items:
            index.setdefault(item.subject, []).append(item)
        return index


def add_up(combinations: Iterable[Combination], weeks: Iterable[JudgedWeek], rulings: Iterable[Ruling] = ()) -> Tally:
    """Of several rulings on one subject, the last counts; one on a subject that has not failed twice does not."""
    items = {(each, test): Item(test, each) for each in combinations for test in TESTS}
    packets: list[Item] = []
    for week in sorted(weeks, key=lambda week: week.monday):
        meters_of: dict[Combination, list[str]] = {}
        for meter, combination in week.fitted.items():
            meters_of.setdefault(combination, []).append(meter)
        for test, verdicts in week.tests.items():
            for combination, meters in meters_of.items():
                verdict = combine(verdicts.modules.get(meter, Verdict.INCOMPLETE) for meter in meters)
                item = items.setdefault((combination, test), Item(test, combination))
                figures = tuple(verdicts.figures[meter] for meter in meters if meter in verdicts.figures)
                item.attempts.append(Attempt(week.monday, verdict, week.follow_up, figures))
            _count_packet_rate(packets, week, test)
    tested_again = {(item.test, attempt.monday) for item in packets for attempt in item.attempts[:-1]}
    for item in items.values():
        item.attempts = [
            replace(each, lapsed=True)
            if each.verdict is Verdict.PASS and (item.test, each.monday) in tested_again
            else each
            for each in item.attempts
        ]
    everything = [*items.values(), *packets]
    failed_twice = {item.subject for item in everything if item.attempts[1:] and item.state is State.AWAITING_RULING}
    latest = {ruling.subject: ruling for ruling in rulings if ruling.subject in failed_twice}
    return Tally(tuple(_ruled(item, latest.get(item.subject)) for item in everything))


def _count_packet_rate(items: list[Item], week: JudgedWeek, test: str) -> None:
    """A later week answers for an earlier one's packet rate only with that week's whole bench."""
    verdicts = week.tests[test]
    attempt = Attempt(week.monday, verdicts.packets, week.follow_up, (f"{verdicts.peak}/s",) if verdicts.peak else ())
    open_items = [item for item in items if week.follow_up and item.test == test and item.state.needs_a_week]
    answered = [item for item in open_items if item.week and _holds_all_of(week, item.week)]
    for item in answered:
        item.attempts.append(attempt)
    if not any(item.week and _holds_all_of(item.week, week) for item in answered):
        items.append(Item(test, week=week, attempts=[attempt]))


def _holds_all_of(week: JudgedWeek, other: JudgedWeek) -> bool:
    return len(week.fitted) >= len(other.fitted) and set(week.fitted.values()) >= set(other.fitted.values())


def _ruled(item: Item, ruling: Ruling | None) -> Item:
    """An excuse covers whatever the combination has not passed; a ruling against the device, what failed twice."""
    if ruling is None or item.state.verdict is Verdict.PASS:
        return item
    covered = ruling.party != DEVICE or item.state is State.AWAITING_RULING
    return replace(item, ruling=ruling) if covered else item
