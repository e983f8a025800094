"""From a cell of the heat map down to its lines, and a module's readings beside the reference."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from routeb.judging.meters import MeterIndex
from routeb.judging.minutes import Judged, State
from routeb.judging.module_rows import Rows, rows_by_module
from routeb.judging.power_cut import judge_comeback
from routeb.judging.reading_rate import Window, judge_minutes
from routeb.judging.reference import NO_SERIES, Series
from routeb.judging.registers import Integers
from routeb.judging.rows.stamps import EPOCH, minute_of, moment_at
from routeb.judging.week import Upload, WeekEvidence


class Reading(NamedTuple):
    time: datetime
    values: tuple[str, ...]  # Sell, buy and kvarh, as exact decimals.
    state: str = "reference"


@dataclass(frozen=True)
class MinuteDetail:
    time: datetime
    state: str  # A State's key. After the power cut: correct, fresh, wrong, unverified or, when blind, received.
    due: datetime
    values: tuple[str, ...] | None = None
    file: str | None = None  # The path of the upload in which these values came to stand.
    line: int | None = None
    arrived: datetime | None = None
    floor: Reading | None = None
    ceiling: Reading | None = None


@dataclass(frozen=True)
class Chart:
    readings: list[Reading]
    reference: list[Reading]


def minute_details(
    week: WeekEvidence, meter: str, start: datetime, end: datetime, blind: bool = False
) -> list[MinuteDetail]:
    """Each minute of INT-HAN-1 from `start` up to `end`. It is enough for the week to hold this meter's uploads."""
    terms, (uploads, rows) = week.terms, _rows_of(week, meter)
    window = Window.of(terms, meter)
    minutes = judge_minutes(rows, NO_SERIES if blind else week.reference[meter], window, terms, meter, blind)
    row_of = {minute: row for row, minute in enumerate(minutes.judged.rows.minute.tolist())}
    details = []
    for minute in range(max(minute_of(start), window.first), min(minute_of(end), window.first + len(window))):
        state, due = State(minutes.states[minute - window.first]).key, _moment(window.due[minute - window.first], week)
        if minute in row_of:
            details.append(_detail(minutes.judged, row_of[minute], state, due, uploads, week))
        else:
            details.append(MinuteDetail(moment_at(minute, terms.zone), state, due))
    return details


def cut_details(week: WeekEvidence, meter: str, blind: bool = False) -> list[MinuteDetail]:
    """Each row that INT-HAN-2 judged."""
    uploads, rows = _rows_of(week, meter)
    comeback = judge_comeback(rows, NO_SERIES if blind else week.reference[meter], week.terms, meter)
    if comeback is None or week.terms.cut_deadline is None:
        return []
    judged, due = comeback.judged, week.terms.cut_deadline.astimezone(week.terms.zone)
    states = np.select([judged.wrong, judged.unverified, comeback.fresh], ["wrong", "unverified", "fresh"], "correct")
    return [
        _detail(judged, row, "received" if blind else state, due, uploads, week)
        for row, state in enumerate(states.tolist())
    ]


def chart(week: WeekEvidence, meter: str, blind: bool = False) -> Chart:
    """The judged rows of INT-HAN-1, and the reference over the same time."""
    terms, series = week.terms, NO_SERIES if blind else week.reference[meter]
    window = Window.of(terms, meter)
    minutes = judge_minutes(_rows_of(week, meter)[1], series, window, terms, meter, blind)
    rows = minutes.judged.rows
    states = np.array([state.key for state in State])[minutes.states[rows.minute - window.first]]
    shown = np.arange(*series.minutes.searchsorted([window.first, window.first + len(window) + 1]))

    def times(stamps: Integers) -> list[datetime]:
        return [moment_at(minute, terms.zone) for minute in stamps.tolist()]

    return Chart(
        list(map(Reading, times(rows.minute), rows.registers.all_spelled(), states.tolist())),
        list(map(Reading, times(series.minutes[shown]), series.registers.take(shown).all_spelled())),
    )


def _rows_of(week: WeekEvidence, meter: str) -> tuple[list[Upload], Rows]:
    index = MeterIndex([meter, *(each for each in week.terms.meters if each != meter)])
    uploads = [each for each in week.received() if any(index[written] == 0 for written in each.readings.meters)]
    return uploads, next(rows_by_module(uploads, index.meters))[1]


def _detail(
    judged: Judged, row: int, state: str, due: datetime, uploads: list[Upload], week: WeekEvidence
) -> MinuteDetail:
    rows, brackets = judged.rows, judged.brackets
    return MinuteDetail(
        time=moment_at(int(rows.minute[row]), week.terms.zone),
        state=state,
        due=due,
        values=tuple(rows.registers.spelled(row)),
        file=uploads[rows.upload[row]].path,
        line=int(rows.line[row]),
        arrived=_moment(rows.arrived[row], week),
        floor=_reference_at(brackets.series, brackets.floor[row], week),
        ceiling=_reference_at(brackets.series, brackets.ceiling[row], week),
    )


def _reference_at(series: Series, position: int, week: WeekEvidence) -> Reading | None:
    if not 0 <= position < len(series):
        return None
    return Reading(moment_at(int(series.minutes[position]), week.terms.zone), tuple(series.registers.spelled(position)))


def _moment(microseconds: int, week: WeekEvidence) -> datetime:
    return (EPOCH + timedelta(microseconds=int(microseconds))).astimezone(week.terms.zone)
