"""How far the lab's own evidence covers a week, hour by hour, and whether more of it is on its way."""

from dataclasses import asdict, dataclass, field
from typing import Any, Self

import numpy as np

from certification.text import dump
from routeb.judging.captures.counts import SECOND, SENT
from routeb.judging.meters import MeterIndex
from routeb.judging.minutes import Brackets
from routeb.judging.reference import Reference, Series
from routeb.judging.registers import Mask
from routeb.judging.rows.stamps import minute_of
from routeb.judging.terms import WeekTerms
from routeb.judging.traffic import Traffic
from routeb.judging.week import WeekEvidence
from routeb.models import Week

HOURS = 101  # From Monday 12:00 to Friday 17:00, by when a power cut that began in time has had its deadline.


@dataclass(frozen=True)
class Coverage:
    """Times are minutes since 1970, and 0 for never."""

    captured: list[int] = field(default_factory=list)  # For each hour: minutes watched, if the client was heard in it.
    referenced: list[int] = field(default_factory=list)  # And the minutes that can be verified for every meter.
    last_packet: int = 0  # Of the client's.
    last_readings: dict[str, int] = field(default_factory=dict)
    notes: list[Any] = field(default_factory=list)

    @classmethod
    def of(cls, week: Week) -> Self:
        return cls(**week.coverage)


def measure(week: Week, evidence: WeekEvidence) -> dict[str, Any]:
    """What `Week.coverage` stores."""
    terms, reference = evidence.terms, evidence.reference
    minutes, traffic = (
        range(minute_of(terms.start), minute_of(terms.start) + HOURS * 60),
        Traffic.of(evidence.captures, terms),
    )
    spoke = traffic.table[SECOND][traffic.table[SENT] > 0] // 60
    is_heard = np.isin(np.arange(HOURS), (spoke - minutes.start) // 60)
    bracketed = np.all([_bracketed(reference[meter], minutes, terms) for meter in terms.meters], axis=0)
    bench = MeterIndex(week.rotation.meter_ids)
    on_bench = Reference(reference.series, tuple(meter for meter in reference.other_meters if bench[meter] < 0))
    coverage = Coverage(
        captured=(traffic.watched(minutes).reshape(-1, 60).sum(axis=1) * is_heard).tolist(),
        referenced=bracketed.reshape(-1, 60).sum(axis=1).tolist(),
        last_packet=int(spoke.max(initial=0)),
        last_readings={meter: int(reference[meter].minutes.max(initial=0)) for meter in terms.meters},
        notes=[dump(note) for note in on_bench.coverage_notes(terms.meters)] if reference.series else [],
    )
    return asdict(coverage)


def _bracketed(series: Series, minutes: range, terms: WeekTerms) -> Mask:
    return Brackets.around(np.arange(minutes.start, minutes.stop), series, terms.policy).verifiable
