"""INT-HAN-1 for one module: the state of each minute of the window, and the verdict that they add up to."""

from dataclasses import dataclass
from datetime import UTC, timedelta
from functools import cached_property
from typing import Any

import numpy as np

from certification.verdicts import Verdict
from routeb.judging.minutes import MINUTE_LENGTH, Judged, State, judge, stamped_ahead
from routeb.judging.module_rows import Rows
from routeb.judging.reference import Series
from routeb.judging.registers import Integers, Mask, millionths_of
from routeb.judging.rows.stamps import microseconds_of, minute_of
from routeb.judging.terms import Exclusion, WeekTerms


@dataclass(frozen=True, eq=False)
class Window:
    """The minutes of the test, as exclusions leave them for one module or for the whole bench."""

    first: int
    excluded: Mask
    due: Integers  # Microseconds since 1970.
    is_void: bool
    is_closed: bool

    @classmethod
    def of(cls, terms: WeekTerms, meter: str | None) -> "Window":
        first, length = minute_of(terms.start), minute_of(terms.end) - minute_of(terms.start)
        stamps = (first + np.arange(length)) * MINUTE_LENGTH
        excluded = np.zeros(length, bool)
        for exclusion in terms.exclusions_of(meter):
            excluded |= (microseconds_of(exclusion.start) <= stamps) & (stamps < microseconds_of(exclusion.end))
        hour_ends = (terms.start.astimezone(UTC) + timedelta(hours=hour + 1) for hour in range(length // 60))
        deadlines = [terms.due(end, meter) for end in hour_ends]
        is_void = int((~excluded).sum()) * 100 < terms.policy.least_window_percent * length
        due = np.repeat([microseconds_of(deadline) for deadline in deadlines], 60)
        return cls(first, excluded, due, is_void, terms.has_passed(deadlines[-1]))

    def __len__(self) -> int:
        return len(self.excluded)


class Windows:
    """Most modules share their exclusions, and so their window."""

    def __init__(self, terms: WeekTerms) -> None:
        self._terms = terms
        self._known: dict[tuple[Exclusion, ...], Window] = {}

    def __getitem__(self, meter: str | None) -> Window:
        exclusions = self._terms.exclusions_of(meter)
        if exclusions not in self._known:
            self._known[exclusions] = Window.of(self._terms, meter)
        return self._known[exclusions]


@dataclass(frozen=True, eq=False)
class Minutes:
    window: Window
    states: Integers  # One State for each minute of the window.
    judged: Judged  # Without the excluded minutes.
    in_time: Mask  # For each judged row.
    ignored: dict[str, int]


def judge_minutes(rows: Rows, series: Series, window: Window, terms: WeekTerms, meter: str, blind: bool) -> Minutes:
    """When `blind`, there is no reference, and every row is taken at its word."""
    offset = rows.minute - window.first
    inside = (offset >= 0) & (offset < len(window))
    too_late = inside & (rows.arrived > window.due[-1])
    ahead = inside & ~too_late & stamped_ahead(rows, terms.policy)
    kept = inside & ~too_late & ~ahead & ~window.excluded.take(offset, mode="clip")
    judged = judge(rows.take(np.flatnonzero(kept)), series, millionths_of(terms.tolerance(meter)), terms.policy)
    offset = judged.rows.minute - window.first
    in_time = judged.rows.arrived <= window.due[offset]

    states = np.full(len(window), State.MISSING.value)
    if terms.as_of:
        states[window.due > microseconds_of(terms.as_of)] = State.PENDING
    states[window.excluded] = State.EXCLUDED
    states[offset] = np.where(in_time, State.ON_TIME.value, State.LATE.value)
    if not blind:
        states[offset[judged.unverified]] = State.UNVERIFIED
        states[offset[judged.wrong]] = State.WRONG
    ignored = {"outside_window": ~inside, "after_deadline": too_late, "stamped_ahead": ahead}
    return Minutes(window, states, judged, in_time, {why: int(np.count_nonzero(mask)) for why, mask in ignored.items()})


def percent(part: int, whole: int) -> str | None:
    """Rounded down, so that a rate just short of the mark is never shown as reaching it."""
    return f"{part * 1000 // whole // 10}.{part * 1000 // whole % 10}" if whole else None


@dataclass(frozen=True, eq=False)
class ReadingScore:
    terms: WeekTerms
    hours: Integers  # For each hour, the number of minutes in each State.
    unverified_in_time: int
    ignored: dict[str, int]
    is_void: bool
    is_closed: bool
    is_blind: bool

    @classmethod
    def of(cls, minutes: Minutes, terms: WeekTerms, blind: bool) -> "ReadingScore":
        window = minutes.window
        cells = np.arange(len(window)) // 60 * len(State) + minutes.states
        hours = np.bincount(cells, minlength=len(window) // 60 * len(State)).reshape(-1, len(State))
        in_time = 0 if blind else int(np.count_nonzero(minutes.judged.unverified & minutes.in_time))
        return cls(terms, hours, in_time, minutes.ignored, window.is_void, window.is_closed, blind)

    @cached_property
    def counts(self) -> dict[State, int]:
        return dict(zip(State, self.hours.sum(axis=0).tolist(), strict=True))

    @property
    def expected(self) -> int:
        return sum(self.counts.values()) - self.counts[State.EXCLUDED]

    @property
    def so_far(self) -> int:
        """The denominator of a running rate: the minutes that are due or have a row."""
        return self.expected - self.counts[State.PENDING]

    @property
    def needed(self) -> int:
        return -(-self.expected * self.terms.policy.pass_percent // 100)

    @property
    def successes(self) -> int:
        return self.counts[State.ON_TIME] + (self.counts[State.LATE] if self._late_rows_count else 0)

    @property
    def can_lose(self) -> int:
        """How many more minutes may be lost. Negative once too many are."""
        undecided = self.counts[State.UNVERIFIED] if self._late_rows_count else self.unverified_in_time
        return self.successes + undecided + self.counts[State.PENDING] - self.needed

    @property
    def verdict(self) -> Verdict:
        if self.is_void or not self.expected:
            return Verdict.ERROR
        if self.is_blind or not self.is_closed:
            return Verdict.INCOMPLETE
        if self.successes >= self.needed:
            return Verdict.PASS
        return Verdict.FAIL if self.can_lose < 0 else Verdict.INCOMPLETE

    @property
    def _late_rows_count(self) -> bool:
        return self.terms.policy.late_rows == "count"

    def dump(self, with_hours: bool = True) -> dict[str, Any]:
        on_time, late = self.counts[State.ON_TIME], self.counts[State.LATE]
        hours = {state.key: counts for state, counts in zip(State, self.hours.T.tolist(), strict=True)}
        return {
            "expected": self.expected,
            **{state.key: count for state, count in self.counts.items()},
            "verdict": self.verdict.value,
            "closed": self.is_closed,
            "successes": self.successes,
            "needed": self.needed,
            "so_far": self.so_far,
            "rate": percent(self.successes, self.so_far),
            "rate_with_late": percent(on_time + late, self.so_far),
            "rate_on_time": percent(on_time, self.so_far),
            "can_lose": self.can_lose,
            "reachable": self.can_lose >= 0,
            "can_catch_up": self._late_rows_count and not self.is_closed,
            "ignored_rows": self.ignored,
        } | ({"hours": hours} if with_hours else {})
