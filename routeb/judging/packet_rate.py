"""The client's packets in each second, against the limit, in both tests."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from certification.verdicts import Verdict
from routeb.judging.captures.counts import REPLIES, SECOND, SENT, SLIDING, PacketCounts, distinct
from routeb.judging.power_cut import is_cut_too_short
from routeb.judging.reading_rate import Window
from routeb.judging.registers import Integers, Mask
from routeb.judging.rows.stamps import EPOCH, MICROSECONDS, microseconds_of
from routeb.judging.terms import WeekTerms

HOUR = 3600
MOST_LISTED = 20


@dataclass(frozen=True, eq=False)
class Traffic:
    """All captures as one. Where they overlap, a second has the highest count of any file."""

    table: Integers
    knows_replies: bool
    knows_sliding: bool

    @classmethod
    def of(cls, captures: Sequence[PacketCounts], terms: WeekTerms) -> "Traffic":
        seconds = distinct(np.concatenate([np.zeros(0, np.int64), *(capture.table[SECOND] for capture in captures)]))
        table = np.zeros((4, len(seconds)), np.int64)
        table[SECOND] = seconds
        for capture in captures:
            at = seconds.searchsorted(capture.table[SECOND])
            table[SENT:, at] = np.maximum(table[SENT:, at], capture.table[SENT:])
        kept = np.full(len(seconds), True) if terms.as_of is None else seconds <= _second_of(terms.as_of)
        for exclusion in terms.exclusions_of(None):
            start, end = (seconds * MICROSECONDS).searchsorted(
                list(map(microseconds_of, (exclusion.start, exclusion.end)))
            )
            kept[start:end] = False
        knows_replies = bool(captures) and all(capture.knows_replies for capture in captures)
        table = table if kept.all() else table[:, kept]
        return cls(table, knows_replies, any(capture.knows_sliding for capture in captures))

    def between(self, first: int, last: int) -> Integers:
        """Both seconds included."""
        return self.table[:, slice(*self.table[SECOND].searchsorted([first, last + 1]))]


@dataclass(frozen=True, eq=False)
class PacketScore:
    verdict: Verdict
    peak: int | None = None
    sliding_peak: int | None = None
    seconds_over: int = 0
    first_seconds_over: tuple[tuple[str, int], ...] = ()
    covered: int = 0  # Hours with a packet in INT-HAN-1; in INT-HAN-2, packets after the restoration.
    needed: int = 1
    over_time: Integers | None = None  # Peak, packets and replies: by hour in INT-HAN-1, by minute in INT-HAN-2.
    knows_replies: bool = False

    def dump(self) -> dict[str, Any]:
        return {
            "verdict": self.verdict.value,
            "seconds_over": self.seconds_over,
            "first_seconds_over": [{"time": time, "count": count} for time, count in self.first_seconds_over],
            "covered": self.covered,
            "needed": self.needed,
        }

    def dump_over_time(self) -> list[dict[str, int | None]]:
        return [
            {"peak": peak or None, "packets": packets, "replies": replies if self.knows_replies else None}
            for peak, packets, replies in ([] if self.over_time is None else self.over_time.T.tolist())
        ]


def score_reading_packets(traffic: Traffic, window: Window, terms: WeekTerms) -> PacketScore:
    first, hours = window.first * 60, len(window) // 60
    table = traffic.between(first, first + hours * HOUR - 1)
    over_time = _over_time(table, first, HOUR, hours)
    counted = ~touched_hours(window, terms)
    covered = int((counted & (over_time[0] > 0)).sum())
    needed = max(1, -(-int(counted.sum()) * terms.policy.capture_hours_percent // 100))
    unjudged = Verdict.ERROR if window.is_void else None if window.is_closed else Verdict.INCOMPLETE
    return _score(traffic, table, over_time, (covered, needed), unjudged, terms)


def score_cut_packets(traffic: Traffic, terms: WeekTerms) -> PacketScore:
    if terms.outage is None or terms.cut_deadline is None:
        return PacketScore(Verdict.INCOMPLETE)
    first, last = _second_of(terms.outage.off), _second_of(terms.cut_deadline)
    table = traffic.between(first, last)
    over_time = _over_time(table, first // 60 * 60, 60, min(last // 60 - first // 60 + 1, 7 * 24 * 60))
    covered = int(traffic.between(_second_of(terms.outage.on), last)[SENT].sum())
    is_closed = terms.has_passed(terms.cut_deadline)
    unjudged = Verdict.ERROR if is_cut_too_short(terms) else None if is_closed else Verdict.INCOMPLETE
    return _score(traffic, table, over_time, (covered, 1), unjudged, terms)


def touched_hours(window: Window, terms: WeekTerms) -> Mask:
    starts = (window.first * 60 + np.arange(len(window) // 60) * HOUR) * MICROSECONDS
    touched = np.zeros(len(starts), bool)
    for exclusion in terms.exclusions_of(None):
        start, end = microseconds_of(exclusion.start), microseconds_of(exclusion.end)
        touched |= np.maximum(starts, start) < np.minimum(starts + HOUR * MICROSECONDS, end)
    return touched


def _score(
    traffic: Traffic,
    table: Integers,
    over_time: Integers,
    capture: tuple[int, int],
    unjudged: Verdict | None,
    terms: WeekTerms,
) -> PacketScore:
    covered, needed = capture
    over = table[:, table[SENT] > terms.policy.packet_limit]
    peak = int(table[SENT].max(initial=0)) or None
    listed = over[[SECOND, SENT], :MOST_LISTED].T.tolist()
    return PacketScore(
        verdict=unjudged or (Verdict.FAIL if listed else Verdict.PASS if covered >= needed else Verdict.INCOMPLETE),
        peak=peak,
        sliding_peak=max(peak, int(table[SLIDING].max())) if peak and traffic.knows_sliding else None,
        seconds_over=over.shape[1],
        first_seconds_over=tuple((terms.local(EPOCH + timedelta(seconds=second)), count) for second, count in listed),
        covered=covered,
        needed=needed,
        over_time=over_time,
        knows_replies=traffic.knows_replies,
    )


def _over_time(table: Integers, first: int, step: int, steps: int) -> Integers:
    bounds = table[SECOND].searchsorted(first + step * np.arange(steps + 1))
    filled = bounds[1:] > bounds[:-1]
    result = np.zeros((3, steps), np.int64)
    for row, (reduction, source) in enumerate(((np.maximum, SENT), (np.add, SENT), (np.add, REPLIES))):
        result[row, filled] = reduction.reduceat(table[source, : bounds[-1]], bounds[:-1][filled])
    return result


def _second_of(moment: datetime) -> int:
    return microseconds_of(moment) // MICROSECONDS
