"""A capture reduced to what scoring needs, and its form as `time;count`."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import timedelta, tzinfo
from itertools import chain
from typing import Any

import numpy as np

from certification.text import Text, _, dump, load
from routeb.judging.findings import Unreadable, UnusableFile, excerpt
from routeb.judging.packing import pack, unpack
from routeb.judging.registers import Integers
from routeb.judging.rows.fields import HALF_WIDTH
from routeb.judging.rows.stamps import EPOCH, MICROSECONDS, microseconds_of
from routeb.judging.rows.tables import parse_instant, read_table

# The rows of `PacketCounts.table`. SLIDING is the most packets in any one second that ends within this one.
SECOND, SENT, REPLIES, SLIDING = range(4)
LONGEST_SILENCE = 65  # Minutes. After longer without any packet, a sniffer is taken to have been off.
_COLUMNS = {"time": r"time|timestamp|seconds?|datetime|epoch|unix|時間", "count": r"counts?|packets?|frames|封包數?"}
_COUNT = re.compile(r"(\d{1,9})(?:[.,]0{1,2})?", re.ASCII)
# Without `(?!)`, Python before 3.11.5 would let a cut-off last line match.
_PLAIN_FILE = re.compile(rb"(?:time;count\r?\n)?((?:\d{10};\d{1,9}\r?\n|(?!))++)")


@dataclass(frozen=True, eq=False)
class PacketCounts:
    name: str
    table: Integers  # One column for each second with a packet from or to the client, ascending.
    knows_replies: bool = False
    knows_sliding: bool = False
    sha256: str = ""  # Of the original file.
    notes: tuple[Text, ...] = ()
    # Only a capture of packets has the rest. Minutes are counted from 1970, and a period includes its last.
    edges: tuple[int, ...] = ()  # The nanoseconds into their seconds of the client's first packet and of its last.
    watched: tuple[tuple[int, ...], ...] = ()  # The periods in which the sniffer ran.
    dropped: tuple[tuple[int, ...], ...] = ()  # Those in which it lost packets, each with how many.

    @property
    def packets(self) -> int:
        return int(self.table[SENT].sum())

    def describe(self) -> dict[str, object]:
        return {
            "name": self.name,
            "sha256": self.sha256,
            "knows_replies": self.knows_replies,
            "knows_sliding": self.knows_sliding,
            "notes": [dump(note) for note in self.notes],
            # Left out when empty, so that counts which were signed without them export as they did.
            **{key: value for key in ("edges", "watched", "dropped") if (value := getattr(self, key))},
        }

    def described_as(self, about: dict[str, Any]) -> "PacketCounts":
        """With what `describe` gave. Raises ValueError or TypeError, among others, where that is damaged."""
        return replace(
            self,
            name=str(about["name"]),
            sha256=str(about["sha256"]),
            notes=tuple(note for note in map(load, about["notes"]) if isinstance(note, Text) and str(note)),
            edges=_numbers(about["edges"], 2) if "edges" in about else (),
            watched=tuple(_numbers(period, 2) for period in about.get("watched", ())),
            dropped=tuple(_numbers(period, 3) for period in about.get("dropped", ())),
        )

    def dump(self) -> bytes:
        return pack(self.describe(), self.table)

    @classmethod
    def load(cls, stored: bytes | memoryview) -> "PacketCounts":
        about, table = unpack(stored)
        return cls("", table, about["knows_replies"], about["knows_sliding"]).described_as(about)

    def as_csv(self, row: int = SENT) -> bytes:
        """`time;count` in Unix seconds, without the seconds in which it is zero."""
        seconds, counts = self.table[[SECOND, row]][:, self.table[row] > 0].tolist()
        # A capturing machine whose clock was never set gives times that nobody would take for Unix seconds.
        times = (each if 10**9 <= each < 10**10 else (EPOCH + timedelta(seconds=each)).isoformat() for each in seconds)
        return ("time;count\n" + "".join(map("{};{}\n".format, times, counts))).encode()


def _numbers(stored: Any, count: int) -> tuple[int, ...]:
    if [type(each) for each in stored] != [int] * count:
        raise ValueError(f"expected {count} whole numbers")
    return tuple(stored)


def periods_of(minutes: Integers) -> tuple[tuple[int, ...], ...]:
    """When a sniffer ran, from the ascending minutes in which it saw a packet."""
    runs = np.split(minutes, np.flatnonzero(np.diff(minutes) > LONGEST_SILENCE) + 1)
    return tuple((int(run[0]), int(run[-1])) for run in runs if len(run))


def tabulate(columns: dict[int, Integers]) -> Integers:
    """One table from (second, count) pairs for each of its rows. Counts of one second add up; peaks do not."""
    seconds = distinct(np.concatenate([np.zeros(0, np.int64), *(pairs[0] for pairs in columns.values())]))
    table = np.zeros((4, len(seconds)), np.int64)
    table[SECOND] = seconds
    for row, (when, counts) in columns.items():
        (np.maximum if row == SLIDING else np.add).at(table[row], seconds.searchsorted(when), counts)
    return table[:, table[SENT:].any(axis=0)]


def distinct(values: Integers) -> Integers:
    ordered = np.sort(values, kind="stable")  # Far quicker than np.unique on runs that are already in order.
    return ordered[np.diff(ordered, prepend=ordered[:1] - 1) != 0]


def read_count_pairs(data: bytes, name: str, zone: tzinfo) -> Integers:
    """The seconds and the counts of a `time;count` file."""
    if plain := _PLAIN_FILE.fullmatch(data):
        pairs = np.fromstring(plain[1].replace(b";", b" "), np.int64, sep=" ").reshape(-1, 2).T
        if (np.diff(pairs[0]) > 0).all():
            return pairs
    return np.fromiter(chain.from_iterable(_pairs_of(data, name, zone)), np.int64).reshape(-1, 2).T


def _pairs_of(data: bytes, name: str, zone: tzinfo) -> Iterator[tuple[int, int]]:
    seen: dict[int, int] = {}
    for line, (time, count) in read_table(data, name, _COLUMNS, _is_row):
        try:
            instant = microseconds_of(parse_instant(time, zone))
        except Unreadable as problem:
            raise UnusableFile(name, problem.cause, line) from None
        if not (number := _COUNT.fullmatch(count.translate(HALF_WIDTH))):
            raise UnusableFile(
                name, _("The count “{text}” is not a whole number in plain digits.").of(text=excerpt(count)), line
            )
        if seen.setdefault(instant, line) != line:
            cause = _("Line {line} has the same time. Give each second once, and each capture a file of its own.")
            raise UnusableFile(name, cause.of(line=seen[instant]), line)
        yield instant // MICROSECONDS, int(number[1])


def _is_row(fields: list[str]) -> bool:
    return fields[-1].isdigit() or (len(fields) > 1 and fields[0][:1].isdigit())
