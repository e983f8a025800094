"""The trial during installation: do the rows so far agree with a few readings that staff took from the meters?

A display shows fewer digits than a row and is read at another moment, so this looks for gross mistakes only.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from itertools import permutations
from typing import Any

import numpy as np

from certification.text import Text, _, dump
from certification.verdicts import Verdict, combine
from routeb.judging.findings import excerpt
from routeb.judging.meters import MeterIndex
from routeb.judging.minutes import MINUTE_LENGTH, stamped_ahead
from routeb.judging.module_rows import Rows, rows_by_module
from routeb.judging.registers import NAMES
from routeb.judging.rows.stamps import microseconds_of, minute_of, moment_at
from routeb.judging.terms import WeekTerms
from routeb.judging.week import Upload

ASPECTS = {"meter": _("Meter id"), "columns": _("Columns"), "units": _("Units"), "clock": _("Clock")}
NEAR_MINUTES = 5
DRIFT_PER_MINUTE = Decimal("0.1")  # What a load of 6 kW adds.
_FACTORS = [Decimal(10) ** power for power in (0, 3, -3, 1, -1, 2, -2, 4, 6)]
_ORDERS = list(permutations(range(len(NAMES))))


@dataclass(frozen=True)
class TrialReading:
    meter: str
    time: datetime
    kwh_sell: Decimal
    kwh_buy: Decimal
    kvarh: Decimal

    @property
    def values(self) -> tuple[Decimal, Decimal, Decimal]:
        return self.kwh_sell, self.kwh_buy, self.kvarh


@dataclass(frozen=True)
class TrialCheck:
    meter: str
    aspect: str  # A key of ASPECTS.
    verdict: Verdict
    message: Text

    def dump(self) -> dict[str, Any]:
        return {**vars(self), "verdict": self.verdict.value, "message": dump(self.message)}

    def rendered(self) -> dict[str, Any]:
        return {**self.dump(), "message": str(self.message)}


@dataclass(frozen=True)
class Trial:
    checks: tuple[TrialCheck, ...]
    silent_meters: tuple[str, ...]  # On the bench, with no row yet.
    unknown_meters: tuple[str, ...]  # In the rows, and not on the bench.

    @property
    def verdict(self) -> Verdict:
        is_misnamed = self.unknown_meters and self.silent_meters
        return Verdict.FAIL if is_misnamed else combine(check.verdict for check in self.checks)


def run_trial(
    terms: WeekTerms, uploads: Sequence[Upload], readings: Sequence[TrialReading], timed: bool = True
) -> Trial:
    """Only uploads from before the window take part, so that no scored row can be probed here.

    Without `timed`, the uploads' arrivals are unknown, and all take part.
    """
    uploads = [upload for upload in uploads if not timed or upload.arrived < terms.start]
    index = MeterIndex(terms.meters)
    rows = dict(rows_by_module(uploads, terms.meters))
    checks = []
    for reading in readings:
        if index[reading.meter] < 0:
            checks.append(TrialCheck(reading.meter, "meter", Verdict.INCOMPLETE, index.why_not(reading.meter)))
            continue
        found = _Comparison(reading, terms.meters[index[reading.meter]], rows, terms, timed).results()
        checks += [TrialCheck(reading.meter, aspect, *found[aspect]) for aspect in ASPECTS if aspect in found]
    unknown = {excerpt(written) for upload in uploads for written in upload.readings.meters if index[written] < 0}
    return Trial(tuple(checks), tuple(meter for meter in terms.meters if not len(rows[meter])), tuple(sorted(unknown)))


class _Comparison:
    def __init__(self, reading: TrialReading, meter: str, rows: dict[str, Rows], terms: WeekTerms, timed: bool) -> None:
        self.reading, self.meter, self.all_rows, self.terms, self.timed = reading, meter, rows, terms, timed
        self.rows, self.minute = rows[meter], minute_of(reading.time)

    def results(self) -> dict[str, tuple[Verdict, Text]]:
        if not len(self.rows):
            return {"meter": (Verdict.INCOMPLETE, _("No row names this meter yet."))}
        clock = self._clock(self._nearest(self.rows))
        self.minute += self._shift() or 0  # The clock has its own result, and should not spoil the others.
        row = self._nearest(self.rows)
        values = self._values(self.rows, row)
        fit = next(
            ((order, factor) for factor in _FACTORS for order in _ORDERS if self._fits(values, order, factor)), None
        )
        if fit is None:
            return self._misfit(values, row) | {"clock": clock}
        order, factor = fit
        columns = Verdict.PASS, _("Sell, buy and kvarh stand in the prescribed order.")
        if order != _ORDERS[0]:
            names = [NAMES[order.index(column)] for column in range(len(NAMES))]
            columns = Verdict.FAIL, _("The columns hold {found}, in that order.").of(found=names)
        elif any(self._fits(values, other, factor) for other in _ORDERS[1:]):
            columns = Verdict.INCOMPLETE, _("Two registers of this meter are too alike to tell the columns apart.")
        units = Verdict.PASS, _("The values are cumulative kWh and kvarh.")
        if factor != 1:
            units = Verdict.FAIL, _("The values are {factor} times the meter's.").of(factor=f"{factor:f}")
        return {
            "meter": (Verdict.PASS, _("The rows name this meter.")),
            "columns": columns,
            "units": units,
            "clock": clock,
        }

    def _misfit(self, values: list[Decimal], row: int) -> dict[str, tuple[Verdict, Text]]:
        for other, rows in self.all_rows.items():
            if len(rows) and self._fits(self._values(rows, self._nearest(rows)), _ORDERS[0], Decimal(1)):
                return {"meter": (Verdict.FAIL, _("This meter's values arrive under the id {other}.").of(other=other))}
        message = _(
            "The nearest row has {found}, but the meter showed {shown}. Values must be its cumulative registers."
        )
        found, shown = (";".join(f"{value:f}" for value in each) for each in (values, self.reading.values))
        is_near = abs(int(self.rows.minute[row]) - self.minute) <= NEAR_MINUTES
        return {"units": (Verdict.FAIL if is_near else Verdict.INCOMPLETE, message.of(found=found, shown=shown))}

    def _clock(self, row: int) -> tuple[Verdict, Text]:
        rows, policy = self.rows, self.terms.policy
        latest = rows.take(np.flatnonzero(rows.arrived == rows.arrived.max()))  # The clock may have been set since.
        if self.timed and stamped_ahead(latest, policy).any():
            ahead = int((latest.minute - latest.arrived // MINUTE_LENGTH).max())
            return Verdict.FAIL, _("Rows are stamped up to {minutes} minutes after they arrived.").of(minutes=ahead)
        if shift := self._shift():
            message = _("The values that the meter showed at {shown} are stamped {stamp}.")
            return Verdict.FAIL, message.of(
                shown=self._clock_time(self.minute), stamp=self._clock_time(self.minute + shift)
            )
        if abs(int(rows.minute[row]) - self.minute) <= NEAR_MINUTES:
            return Verdict.PASS, _("A row is stamped at the time of the reading.")
        message = _("No row is stamped near {shown} yet; the nearest is {stamp}. Upload again, and check the clock.")
        message = message.of(shown=self._clock_time(self.minute), stamp=self._clock_time(int(rows.minute[row])))
        # A whole upload cycle later, the client has had every chance to send that minute.
        waited = rows.arrived.max() - microseconds_of(self.reading.time) > (60 + policy.grace_minutes) * MINUTE_LENGTH
        return Verdict.FAIL if self.timed and waited else Verdict.INCOMPLETE, message

    def _shift(self) -> int | None:
        """Minutes from the reading to where the rows pass its values, if that is clearly somewhere else."""
        values = self.rows.registers.millionths
        busiest = int((values[:, -1] - values[:, 0]).argmax())
        shown, leeway = self.reading.values[busiest], self._precision(self.reading.values[busiest])
        below = self.rows.minute[values[busiest] < float(shown - leeway) * 1e6]
        above = self.rows.minute[values[busiest] > float(shown + leeway) * 1e6]
        if not len(below) or not len(above) or below[-1] > above[0]:
            return None
        slack = self.terms.policy.clock_slack_minutes
        if below[-1] - slack <= self.minute <= above[0] + slack:
            return None
        return int(below[-1] + above[0]) // 2 - self.minute

    def _fits(self, values: list[Decimal], order: tuple[int, ...], factor: Decimal) -> bool:
        distance = min(abs(int(self.rows.minute[self._nearest(self.rows)]) - self.minute), 60)
        drift = DRIFT_PER_MINUTE * (distance + self.terms.policy.clock_slack_minutes + 1)
        pairs = [(values[column] / factor, shown) for column, shown in zip(order, self.reading.values, strict=True)]
        return all(abs(value - shown) <= self._precision(shown) + drift for value, shown in pairs)

    def _precision(self, shown: Decimal) -> Decimal:
        return max(self.terms.tolerance(self.meter), Decimal(1).scaleb(min(int(shown.as_tuple().exponent), 0)))

    def _nearest(self, rows: Rows) -> int:
        """Of several rows for the nearest minute, the last to arrive: the vendor may have mended its client."""
        return len(rows) - 1 - int(np.abs(rows.minute[::-1] - self.minute).argmin())

    def _values(self, rows: Rows, row: int) -> list[Decimal]:
        return [Decimal(value) for value in rows.registers.spelled(row)]

    def _clock_time(self, minute: int) -> str:
        return f"{moment_at(minute, self.terms.zone):%Y-%m-%d %H:%M}"
