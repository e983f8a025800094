"""The rows of one file, parsed once. They depend on its bytes and the lab's time zone, and on nothing else."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from routeb.judging.findings import Finding
from routeb.judging.packing import pack, unpack
from routeb.judging.registers import Integers, Mask, Registers, join_tails

# The rows of `Readings.table`. MINUTE counts from 1970 in UTC, and METER is a position in `Readings.meters`.
MINUTE, METER, LINE = 0, 1, 2
VALUES = slice(3, 6)
HEIGHT = 6
NO_ROWS: Integers = np.zeros((HEIGHT, 0), np.int64)


@dataclass(eq=False, slots=True)
class Readings:
    meters: tuple[str, ...]  # As written, in order of appearance.
    table: Integers  # One column for each readable row, in the order of the file.
    findings: tuple[Finding, ...] = ()
    tails: NDArray[np.bytes_] | None = None

    def __len__(self) -> int:
        return self.table.shape[1]

    @property
    def registers(self) -> Registers:
        return Registers(self.table[VALUES], self.tails)

    def take(self, kept: Mask) -> "Readings":
        return Readings(self.meters, self.table[:, kept], (), None if self.tails is None else self.tails[:, kept])

    def span(self) -> tuple[int, int]:
        """The earliest and the latest minute, of readings that have rows."""
        if len(self.meters) == 1 and not any(finding.rule == "row-order" for finding in self.findings):
            return self.table.item(MINUTE, 0), self.table.item(MINUTE, -1)
        return int(self.table[MINUTE].min()), int(self.table[MINUTE].max())

    @property
    def unreadable(self) -> int:
        return sum(finding.count for finding in self.findings if finding.unreadable)

    def dump(self) -> bytes:
        heading = {
            "meters": self.meters,
            "findings": [finding.dump() for finding in self.findings],
            "tails": None if self.tails is None else self.tails.astype(str).tolist(),
        }
        return pack(heading, self.table)

    @classmethod
    def load(cls, stored: bytes | memoryview) -> "Readings":
        heading, table = unpack(stored)
        tails = None if heading["tails"] is None else np.array(heading["tails"], dtype=np.bytes_)
        return cls(tuple(heading["meters"]), table, tuple(map(Finding.load, heading["findings"])), tails)


def join_readings(parts: Sequence[Readings]) -> tuple[Integers, NDArray[np.bytes_] | None, Integers]:
    """The tables and tails of several files end to end, and each file's number of rows."""
    lengths = [part.table.shape[1] for part in parts]
    table = np.concatenate([NO_ROWS, *(part.table for part in parts)], axis=1)
    tails = join_tails([(part.tails, length) for part, length in zip(parts, lengths, strict=True)])
    return table, tails, np.array(lengths, np.int64)


def meter_positions(
    parts: Sequence[Readings], table: Integers, lengths: Integers, index: Mapping[str, int]
) -> Integers:
    """For each joined row, what `index` makes of its meter id."""
    positions = np.array([index[meter] for part in parts for meter in part.meters], np.int64)
    counts = np.array([len(part.meters) for part in parts], np.int64)
    return positions[table[METER] + np.repeat(counts.cumsum() - counts, lengths)]
