"""The client's packets in each second, against the limit, in both tests."""

from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

import numpy as np

from certification.verdicts import Verdict
from routeb.judging.captures.counts import REPLIES, SECOND, SENT, SLIDING
from routeb.judging.power_cut import is_cut_too_short
from routeb.judging.reading_rate import Window
from routeb.judging.registers import Integers, Mask
from routeb.judging.rows.stamps import EPOCH, MICROSECONDS, microseconds_of, minute_of
from routeb.judging.terms import WeekTerms
from routeb.judging.traffic import Traffic, second_of

HOUR = 3600
MOST_LISTED = 20
_MOST_MINUTES = 7 * 24 * 60


@dataclass(frozen=True, eq=False)
class PacketScore:
    verdict: Verdict
    peak: int | None = None
    sliding_peak: int | None = None
    seconds_over: int = 0
    first_seconds_over: tuple[tuple[str, int], ...] = ()
    covered: int = 0  # Hours that were captured in INT-HAN-1, and minutes in INT-HAN-2.
    needed: int = 1
    over_time: Integers | None = None  # Peak, packets and replies: by hour in INT-HAN-1, by minute in INT-HAN-2.
    knows_replies: bool = False
    minutes: range = range(0)  # That the check spans, counted from 1970.
    undecided: tuple[str, ...] = ()

    def dump(self) -> dict[str, Any]:
        return {
            "verdict": self.verdict.value,
            "seconds_over": self.seconds_over,
            "first_seconds_over": [{"time": time, "count": count} for time, count in self.first_seconds_over],
            "covered": self.covered,
            "needed": self.needed,
            "undecided_seconds": list(self.undecided[:MOST_LISTED]),
        }

    def dump_over_time(self) -> list[dict[str, int | None]]:
        return [
            {"peak": peak or None, "packets": packets, "replies": replies if self.knows_replies else None}
            for peak, packets, replies in ([] if self.over_time is None else self.over_time.T.tolist())
        ]


def score_reading_packets(traffic: Traffic, window: Window, terms: WeekTerms) -> PacketScore:
    minutes = range(window.first, window.first + len(window))
    score = _counted(traffic, minutes.start * 60, minutes.stop * 60 - 1, HOUR, terms)
    assert score.over_time is not None
    captured = traffic.watched(minutes).reshape(-1, 60).all(axis=1) & (score.over_time[0] > 0)
    unjudged = Verdict.ERROR if window.is_void else None if window.is_closed else Verdict.INCOMPLETE
    return _judged(score, captured[~touched_hours(window, terms)], unjudged, terms)


def score_cut_packets(traffic: Traffic, last_row: int, terms: WeekTerms) -> PacketScore:
    """A client may fall silent after its last upload, so capture is needed up to then, or to its last row's minute."""
    if terms.outage is None or terms.cut_deadline is None:
        return PacketScore(Verdict.INCOMPLETE)
    last, deadline = second_of(terms.cut_deadline), minute_of(terms.cut_deadline)
    score = _counted(traffic, second_of(terms.outage.off), last, 60, terms)
    minutes = range(minute_of(terms.outage.on), min(max(deadline - terms.policy.grace_minutes, last_row + 1), deadline))
    captured = traffic.watched(minutes) & traffic.between(second_of(terms.outage.on), last)[SENT].any()
    is_closed = terms.has_passed(terms.cut_deadline)
    unjudged = Verdict.ERROR if is_cut_too_short(terms) else None if is_closed else Verdict.INCOMPLETE
    return _judged(score, captured[~_touched(minutes, terms)], unjudged, terms)


def touched_hours(window: Window, terms: WeekTerms) -> Mask:
    return _touched(range(window.first, window.first + len(window), 60), terms)


def _touched(minutes: range, terms: WeekTerms) -> Mask:
    """For each step of the range: does an exclusion of the whole bench overlap it?"""
    starts = np.arange(minutes.start, minutes.stop, minutes.step) * 60 * MICROSECONDS
    touched = np.zeros(len(starts), bool)
    for exclusion in terms.exclusions_of(None):
        start, end = microseconds_of(exclusion.start), microseconds_of(exclusion.end)
        touched |= np.maximum(starts, start) < np.minimum(starts + minutes.step * 60 * MICROSECONDS, end)
    return touched


def _counted(traffic: Traffic, first: int, last: int, step: int, terms: WeekTerms) -> PacketScore:
    """The figures of these seconds, both included, before there is a verdict."""

    def local(second: int) -> str:
        return terms.local(EPOCH + timedelta(seconds=second))

    table, minutes = traffic.between(first, last), range(first // 60, last // 60 + 1)[:_MOST_MINUTES]
    over = table[:, table[SENT] > terms.policy.packet_limit]
    peak = int(table[SENT].max(initial=0)) or None
    return PacketScore(
        verdict=Verdict.INCOMPLETE,
        peak=peak,
        sliding_peak=max(peak, int(table[SLIDING].max())) if peak and traffic.knows_sliding else None,
        seconds_over=over.shape[1],
        first_seconds_over=tuple((local(at), count) for at, count in over[[SECOND, SENT], :MOST_LISTED].T.tolist()),
        over_time=_over_time(table, minutes.start * 60, step, len(minutes) * 60 // step),
        knows_replies=traffic.knows_replies,
        minutes=minutes,
        undecided=tuple(local(second) for second in traffic.undecided.tolist() if first <= second <= last),
    )


def _judged(score: PacketScore, captured: Mask, unjudged: Verdict | None, terms: WeekTerms) -> PacketScore:
    """`captured` has an item for each hour or minute that needs capture."""
    covered, needed = int(captured.sum()), max(1, -(-len(captured) * terms.policy.capture_hours_percent // 100))
    is_shown = covered >= needed and not score.undecided
    verdict = Verdict.FAIL if score.seconds_over else Verdict.PASS if is_shown else Verdict.INCOMPLETE
    return replace(score, verdict=unjudged or verdict, covered=covered, needed=needed)


def _over_time(table: Integers, first: int, step: int, steps: int) -> Integers:
    bounds = table[SECOND].searchsorted(first + step * np.arange(steps + 1))
    filled = bounds[1:] > bounds[:-1]
    result = np.zeros((3, steps), np.int64)
    for row, (reduction, source) in enumerate(((np.maximum, SENT), (np.add, SENT), (np.add, REPLIES))):
        result[row, filled] = reduction.reduceat(table[source, : bounds[-1]], bounds[:-1][filled])
    return result
