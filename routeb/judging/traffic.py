"""All of a week's captures as one: the client's packets in each second, and the minutes that were watched."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np

from routeb.judging.captures.counts import SECOND, SENT, PacketCounts, distinct, periods_of
from routeb.judging.captures.packets import NANOSECONDS
from routeb.judging.registers import Integers, Mask
from routeb.judging.rows.stamps import MICROSECONDS, microseconds_of
from routeb.judging.terms import WeekTerms

MARGIN_MINUTES = 2  # A sniffer ran a little before its first packet and after its last, so rotating files adjoin.


class _Piece(NamedTuple):
    """A file's count in a second in which it begins or ends, and when the client's packets in it do."""

    start: int
    end: int
    packets: int
    slack: int  # How much later than that they may have begun, and earlier ended: counts give only the second.


@dataclass(frozen=True, eq=False)
class Traffic:
    table: Integers
    undecided: Integers  # Seconds that are over the limit if their files adjoin, and within it if they overlap.
    captures: Sequence[PacketCounts]
    knows_replies: bool
    knows_sliding: bool

    @classmethod
    def of(cls, captures: Sequence[PacketCounts], terms: WeekTerms) -> "Traffic":
        """Where files overlap, a second has the highest count of any. Where they adjoin, its counts add up."""
        seconds = distinct(np.concatenate([np.zeros(0, np.int64), *(capture.table[SECOND] for capture in captures)]))
        table, is_undecided = np.zeros((4, len(seconds)), np.int64), np.zeros(len(seconds), bool)
        table[SECOND] = seconds
        for capture in captures:
            at = seconds.searchsorted(capture.table[SECOND])
            table[SENT:, at] = np.maximum(table[SENT:, at], capture.table[SENT:])
        for second, pieces in _pieces_by_second(captures).items():
            place = seconds.searchsorted(second)
            table[SENT, place] = count = max(table[SENT, place], _most_in_a_row(pieces, surely=True))
            is_undecided[place] = count <= terms.policy.packet_limit < _most_in_a_row(pieces, surely=False)
        kept = np.full(len(seconds), True) if terms.as_of is None else seconds <= second_of(terms.as_of)
        for exclusion in terms.exclusions_of(None):
            start, end = (seconds * MICROSECONDS).searchsorted(
                list(map(microseconds_of, (exclusion.start, exclusion.end)))
            )
            kept[start:end] = False
        return cls(
            table if kept.all() else table[:, kept],
            seconds[is_undecided & kept],
            captures,
            knows_replies=bool(captures) and all(capture.knows_replies for capture in captures),
            knows_sliding=any(capture.knows_sliding for capture in captures),
        )

    def between(self, first: int, last: int) -> Integers:
        """Both seconds included."""
        return self.table[:, slice(*self.table[SECOND].searchsorted([first, last + 1]))]

    def watched(self, minutes: range) -> Mask:
        """Those in which a sniffer ran, and lost nothing."""
        whole, near, lossy = np.zeros((3, len(minutes)), bool)
        for capture in self.captures:
            periods, dropped = periods_watched(capture), within(capture.dropped, minutes)
            whole |= within(periods, minutes) & ~dropped
            near |= within(periods, minutes, MARGIN_MINUTES)
            lossy |= dropped
        return whole | (near & ~lossy)


def periods_watched(capture: PacketCounts) -> Sequence[Sequence[int]]:
    """A file of counts shows only when the client spoke."""
    return capture.watched or periods_of(capture.table[SECOND] // 60)


def within(periods: Iterable[Sequence[int]], minutes: range, margin: int = 0) -> Mask:
    found = np.zeros(len(minutes), bool)
    for first, last, *_rest in periods:
        found[max(first - margin - minutes.start, 0) : max(last + margin + 1 - minutes.start, 0)] = True
    return found


def second_of(moment: datetime) -> int:
    return microseconds_of(moment) // MICROSECONDS


def _pieces_by_second(captures: Sequence[PacketCounts]) -> dict[int, set[_Piece]]:
    pieces: dict[int, set[_Piece]] = defaultdict(set)
    for capture in captures:
        if len(sent := np.flatnonzero(capture.table[SENT])):
            (first, last), counts = capture.table[[SECOND, SENT]][:, sent[[0, -1]]].tolist()
            slack = 0 if capture.edges else NANOSECONDS - 1
            into_first, into_last = capture.edges or (0, slack)
            start, end = first * NANOSECONDS + into_first, last * NANOSECONDS + into_last
            for second, count in zip((first, last), counts, strict=True):
                pieces[second].add(_Piece(start, end, count, slack))
    return pieces


def _most_in_a_row(pieces: Iterable[_Piece], surely: bool) -> int:
    """The largest sum of counts from files that surely follow one another, or that may."""
    sums: dict[_Piece, int] = {}
    for piece in sorted(pieces):
        before = (
            total
            for earlier, total in sums.items()
            if (earlier.end < piece.start if surely else earlier.end - earlier.slack <= piece.start + piece.slack)
        )
        sums[piece] = piece.packets + max(before, default=0)
    return max(sums.values())
