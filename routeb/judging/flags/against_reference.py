"""Flags that come from comparing a module's rows with the reference. They are estimates, and so may use floats."""

import numpy as np
from numpy.typing import NDArray

from certification.text import _
from routeb.judging.flags.catalogue import Signs
from routeb.judging.minutes import Judged
from routeb.judging.reference import Series
from routeb.judging.registers import Registers
from routeb.judging.terms import Policy

LEAST_ROWS = 10
RUN_REPEATS = 4
RUN_CLIMB_TOLERANCES = 3
REPEATS_PERCENT = 1
CLOCK_SAMPLES = 240
CLOCK_SPREAD_MINUTES = 5


def reference_flags(judged: Judged, policy: Policy) -> Signs:
    if len(judged.brackets.series) < 2 or not len(judged.rows):
        return
    yield from _repeats(judged)
    if _looks_swapped(judged):
        yield "swapped", _("Most of the wrong rows would be correct with sell and buy exchanged.")
    if shift := _clock_shift(judged, policy):
        ahead = _("The rows are stamped about {minutes} minutes later than the reference reached their values.")
        behind = _("The rows are stamped about {minutes} minutes earlier than the reference reached their values.")
        yield "clock-shift", (ahead if shift > 0 else behind).of(minutes=abs(shift))


def load_flags(series: Series, first: int, last: int, tolerance: int, policy: Policy) -> Signs:
    """Raised if no register moves by more than the idle limit in most of the hours that the reference spans."""
    hours = np.arange(first, last + 1, 60)
    hours = hours[(hours >= series.minutes[0]) & (hours <= series.minutes[-1])] if len(series) else hours[:0]
    if len(hours) < 2:
        return
    climbs = np.diff([np.interp(hours, series.minutes, register) for register in series.registers.millionths])
    idle = int((climbs.max(axis=0) <= policy.idle_tolerances * tolerance).sum())
    if idle * 2 > len(hours) - 1:
        message = _("The meter hardly moved in {idle} of {hours} hours, so a cached value would have been correct.")
        yield "low-load", message.of(idle=idle, hours=len(hours) - 1)


def _looks_swapped(judged: Judged) -> bool:
    wrong = int(np.count_nonzero(judged.wrong))
    if wrong < min(LEAST_ROWS, len(judged.rows)) or not wrong:
        return False
    exchanged = Registers(judged.rows.registers.millionths[[1, 0, 2]])
    return int((judged.wrong & ~judged.brackets.contradict(exchanged, judged.tolerance)).sum()) * 2 > wrong


def _clock_shift(judged: Judged, policy: Policy) -> int | None:
    """Minutes by which the stamps run ahead, if most rows agree on a shift beyond the slack."""
    series, rows = judged.brackets.series, judged.rows
    known = series.registers.millionths
    busiest = int((known[:, -1] - known[:, 0]).argmax())
    climb, values = known[busiest], rows.registers.millionths[busiest]
    # A repeated value was not read at its stamp, and a flat stretch of the reference dates nothing.
    sample = np.flatnonzero(values[1:] > values[:-1]) + 1
    sample = sample[:: len(sample) // CLOCK_SAMPLES + 1]
    after = np.clip(climb.searchsorted(values[sample]), 1, len(climb) - 1)
    dated = (climb[after - 1] < values[sample]) & (values[sample] <= climb[after])
    dated &= climb[after] - climb[after - 1] > policy.idle_tolerances * judged.tolerance
    sample = sample[dated]
    if len(sample) < LEAST_ROWS:
        return None
    # Half a minute: a row is read at some time within the minute of its stamp.
    shifts = np.sort(rows.minute[sample] + 0.5 - np.interp(values[sample], climb, series.minutes))
    median = float(shifts[len(shifts) // 2])
    agreeing = np.count_nonzero(np.abs(shifts - median) <= CLOCK_SPREAD_MINUTES)
    if abs(median) <= policy.clock_slack_minutes + 0.5 or agreeing * 2 <= len(shifts):
        return None
    return max(round(abs(median - 0.25)), 1) * (1 if median > 0 else -1)


def _repeats(judged: Judged) -> Signs:
    rows = judged.rows
    values = rows.registers.millionths
    repeats = np.flatnonzero((values[:, 1:] == values[:, :-1]).all(axis=0) & (np.diff(rows.minute) == 1)) + 1
    enough = max(LEAST_ROWS, -(-len(rows) * REPEATS_PERCENT // 100))
    if len(repeats) < enough:
        return
    climb = _climb_in_minute_before(rows.minute[repeats], judged.brackets.series)
    run = np.cumsum(np.diff(repeats, prepend=-1) > 1) - 1
    is_long = np.bincount(run)[run] >= RUN_REPEATS
    in_runs = int((is_long & (np.bincount(run, climb)[run] > RUN_CLIMB_TOLERANCES * judged.tolerance)).sum())
    singly = int((~is_long & (climb > judged.tolerance)).sum())
    if in_runs >= enough:
        message = _("{count} of {rows} rows repeat the row before, in runs during which the reference climbs.")
        yield "repeated-runs", message.of(count=in_runs, rows=len(rows))
    if singly >= enough:
        message = _("{count} of {rows} rows repeat the row before, as if failed reads were filled in.")
        yield "repeated-singly", message.of(count=singly, rows=len(rows))


def _climb_in_minute_before(minutes: NDArray[np.int64], series: Series) -> NDArray[np.float64]:
    """Of the register that climbs most."""
    rates = (np.diff(series.registers.millionths) / np.diff(series.minutes)).max(axis=0)
    return np.concatenate([[0], rates, [0]])[series.minutes.searchsorted(minutes)]
