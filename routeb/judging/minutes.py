"""What both tests share: which row stands for a minute, and whether the reference bears it out."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from routeb.judging.module_rows import Rows
from routeb.judging.reference import Series
from routeb.judging.registers import Integers, Mask, Registers
from routeb.judging.rows.stamps import MICROSECONDS
from routeb.judging.terms import Policy

MINUTE_LENGTH = 60 * MICROSECONDS


class State(IntEnum):
    ON_TIME = 0
    LATE = 1
    WRONG = 2
    UNVERIFIED = 3
    MISSING = 4
    PENDING = 5  # No row yet, and not due yet.
    EXCLUDED = 6

    @property
    def key(self) -> str:
        return self.name.lower()


@dataclass(frozen=True, eq=False)
class Brackets:
    """The reference readings on either side of some minutes, as positions in a series."""

    series: Series
    floor: Integers  # -1 where there is none.
    ceiling: Integers  # The length of the series where there is none.
    verifiable: Mask

    @classmethod
    def around(cls, minutes: Integers, series: Series, policy: Policy) -> "Brackets":
        # How many references stand at or before each minute, counted from the few references, not the many minutes.
        def passed(moments: Integers) -> Integers:
            return np.bincount(minutes.searchsorted(moments), minlength=len(minutes) + 1)[:-1].cumsum()

        floor = passed(series.minutes + policy.clock_slack_minutes) - 1
        # A row stamped m may have been read up to the end of that minute, so its ceiling is a minute further off.
        ceiling = passed(series.minutes - policy.clock_slack_minutes)
        verifiable = (floor >= 0) & (ceiling < len(series))
        if len(series):
            gap = series.minutes.take(ceiling, mode="clip") - series.minutes.take(floor, mode="clip")
            verifiable &= gap <= policy.reference_gap_minutes
        return cls(series, floor, ceiling, verifiable)

    def contradict(self, registers: Registers, tolerance: int) -> Mask:
        if not len(self.series):
            return np.zeros(len(self.floor), bool)
        known, last = self.series.registers, len(self.series) - 1
        too_low = (self.floor >= 0) & known.take(np.maximum(self.floor, 0)).above(registers, tolerance)
        too_high = (self.ceiling <= last) & registers.above(known.take(np.minimum(self.ceiling, last)), tolerance)
        return too_low | too_high


@dataclass(frozen=True, eq=False)
class Judged:
    """One row for each minute that has any. Its arrival is when its values began to stand unchallenged."""

    rows: Rows
    brackets: Brackets
    wrong: Mask
    tolerance: int

    @property
    def unverified(self) -> Mask:
        return ~self.wrong & ~self.brackets.verifiable

    @property
    def correct(self) -> Mask:
        return ~self.wrong & self.brackets.verifiable


def stamped_ahead(rows: Rows, policy: Policy) -> Mask:
    return (rows.minute - policy.clock_slack_minutes) * MINUTE_LENGTH > rows.arrived


def judge(rows: Rows, series: Series, tolerance: int, policy: Policy) -> Judged:
    standing = _last_of_each_minute(rows)
    brackets = Brackets.around(standing.minute, series, policy)
    return Judged(standing, brackets, brackets.contradict(standing.registers, tolerance), tolerance)


def _last_of_each_minute(rows: Rows) -> Rows:
    if not (rows.minute[1:] == rows.minute[:-1]).any():
        return rows
    last_line = (rows.minute[1:] != rows.minute[:-1]) | (rows.upload[1:] != rows.upload[:-1])
    rows = rows.take(np.flatnonzero(np.append(last_line, True)))
    positions = np.arange(len(rows))
    new_minute = np.append(True, rows.minute[1:] != rows.minute[:-1])
    new_values = new_minute | rows.registers.differs(rows.registers.take(positions - 1))
    run_start = np.maximum.accumulate(np.where(new_values, positions, 0))
    # The first row of the last run has the last row's values, and is the one whose arrival counts.
    return rows.take(run_start[np.append(new_minute[1:], True)])
