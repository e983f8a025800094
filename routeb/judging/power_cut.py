"""INT-HAN-2 for one module: did it come back by itself, and read something that it could not have cached?"""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from certification.text import Text, _, dump
from certification.verdicts import Verdict
from routeb.judging.minutes import MINUTE_LENGTH, Judged, judge, stamped_ahead
from routeb.judging.module_rows import Rows
from routeb.judging.reference import Series
from routeb.judging.registers import Mask, millionths_of
from routeb.judging.rows.stamps import microseconds_of, minute_of
from routeb.judging.terms import Outage, WeekTerms


@dataclass(frozen=True, eq=False)
class Comeback:
    """A module's rows after the restoration."""

    judged: Judged
    fresh: Mask
    is_idle: bool  # The bench had too little load for any row to show that it is fresh.
    stamped_ahead: int

    @property
    def proofs(self) -> Mask:
        """The rows on which a pass rests."""
        fresh = self.judged.correct & self.fresh
        return self.judged.correct if self.is_idle and not fresh.any() else fresh


@dataclass(frozen=True)
class CutScore:
    verdict: Verdict
    reason: Text
    rows: int = 0
    correct: int | None = None  # These three are None where the reference is hidden, or there was no cut.
    fresh: int | None = None
    wrong: int | None = None

    def dump(self) -> dict[str, Any]:
        return {**vars(self), "verdict": self.verdict.value, "reason": dump(self.reason)}


def is_cut_too_short(terms: WeekTerms) -> bool:
    return terms.outage is not None and terms.outage.on - terms.outage.off < timedelta(minutes=terms.policy.cut_minutes)


def judge_comeback(rows: Rows, series: Series, terms: WeekTerms, meter: str) -> Comeback | None:
    if terms.outage is None or terms.cut_deadline is None:
        return None
    policy, tolerance = terms.policy, millionths_of(terms.tolerance(meter))
    restored, deadline = microseconds_of(terms.outage.on), microseconds_of(terms.cut_deadline)
    rows = rows.take(np.arange(rows.minute.searchsorted(minute_of(terms.outage.on)), len(rows)))
    in_time = (restored <= rows.arrived) & (rows.arrived <= deadline)
    ahead = in_time & stamped_ahead(rows, policy)
    judged = judge(rows.take(np.flatnonzero(in_time & ~ahead)), series, tolerance, policy)

    fresh, is_idle = np.zeros(len(judged.rows), bool), False
    mark = int((series.minutes * MINUTE_LENGTH).searchsorted(restored))
    if mark < len(series):
        at_mark = series.registers.take(np.array([mark]))
        fresh = judged.rows.registers.above(at_mark, tolerance)
        later = series.minutes.searchsorted(series.minutes[[mark]] + policy.idle_minutes)
        if later[0] < len(series):
            is_idle = not series.registers.take(later).above(at_mark, policy.idle_tolerances * tolerance)[0]
    return Comeback(judged, fresh, is_idle, int(ahead.sum()))


def score_comeback(comeback: Comeback | None, terms: WeekTerms, meter: str, blind: bool) -> CutScore:
    if comeback is None:
        return CutScore(Verdict.INCOMPLETE, _("No power cut is recorded."))
    judged = comeback.judged
    masks = () if blind else (judged.correct, judged.correct & comeback.fresh, judged.wrong)
    return CutScore(*_decide(comeback, terms, meter, blind), len(judged.rows), *(int(mask.sum()) for mask in masks))


def _decide(comeback: Comeback, terms: WeekTerms, meter: str, blind: bool) -> tuple[Verdict, Text]:
    outage, deadline, judged = terms.outage, terms.cut_deadline, comeback.judged
    assert outage is not None
    assert deadline is not None
    if is_cut_too_short(terms):
        return Verdict.ERROR, _("The cut was shorter than {minutes} minutes.").of(minutes=terms.policy.cut_minutes)
    if blind or not terms.has_passed(deadline):
        return Verdict.INCOMPLETE, _("The week's deadlines have not passed yet.")
    if (comeback.proofs & comeback.fresh).any():
        return Verdict.PASS, _("A correct row shows energy that flowed after the power came back.")
    if comeback.proofs.any():
        return Verdict.PASS, _("A row is correct, and the bench had too little load to show that it is fresh.")
    if len(judged.rows) and not judged.wrong.any():
        return Verdict.INCOMPLETE, _("No row is wrong, but the reference shows none to be both correct and fresh.")
    if _is_disturbed(outage, deadline, terms, meter):
        return Verdict.ERROR, _("No row proves the comeback, but the lab has excluded part of the time allowed.")
    if len(judged.rows):
        return Verdict.FAIL, _("Some rows are wrong, and none is both correct and fresh.")
    return Verdict.FAIL, _("No row that was read after the power came back arrived by the deadline.")


def _is_disturbed(outage: Outage, deadline: datetime, terms: WeekTerms, meter: str) -> bool:
    return any(max(each.start, outage.on) < min(each.end, deadline) for each in terms.exclusions_of(meter))
