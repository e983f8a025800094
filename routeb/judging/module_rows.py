"""Every uploaded row, sorted out by module."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from routeb.judging.meters import MeterIndex
from routeb.judging.registers import Integers, Registers
from routeb.judging.rows.readings import LINE, MINUTE, VALUES, Readings, join_readings, meter_positions
from routeb.judging.rows.stamps import microseconds_of
from routeb.judging.week import Upload


@dataclass(frozen=True, eq=False)
class Rows:
    """One module's rows: by minute, then by arrival, then by line."""

    minute: Integers
    arrived: Integers  # Microseconds since 1970.
    upload: Integers  # A position in the list of uploads.
    line: Integers
    registers: Registers

    def __len__(self) -> int:
        return len(self.minute)

    def take(self, rows: Integers) -> "Rows":
        """The rows at these ascending positions."""
        if len(rows) == len(self):
            return self
        return Rows(
            self.minute[rows], self.arrived[rows], self.upload[rows], self.line[rows], self.registers.take(rows)
        )


def rows_by_module(uploads: Sequence[Upload], meters: Sequence[str]) -> Iterator[tuple[str, Rows]]:
    index = MeterIndex(meters)
    arrivals = np.array([microseconds_of(upload.arrived) for upload in uploads], np.int64)
    # A file of one meter, as prescribed, goes to it whole; the others are split once.
    whole: list[list[int]] = [[] for _meter in meters]
    mixed = []
    for number, upload in enumerate(uploads):
        written = upload.readings.meters
        if len(written) > 1:
            mixed.append(number)
        elif written and index[written[0]] >= 0:
            whole[index[written[0]]].append(number)
    shares = _shares_of_mixed(uploads, mixed, index)
    for meter, numbers, (share, share_uploads) in zip(meters, whole, shares, strict=True):
        table, tails, lengths = join_readings([*(uploads[number].readings for number in numbers), share])
        sources = np.concatenate([np.repeat(np.array(numbers, np.int64), lengths[:-1]), share_uploads])
        rows = Rows(table[MINUTE], arrivals[sources], sources, table[LINE], Registers(table[VALUES], tails))
        yield meter, _sorted(rows)


def _shares_of_mixed(
    uploads: Sequence[Upload], mixed: list[int], index: MeterIndex
) -> Iterator[tuple[Readings, Integers]]:
    """For each meter, its rows in those files and the upload that each is from."""
    parts = [uploads[number].readings for number in mixed]
    table, tails, lengths = join_readings(parts)
    sources = np.repeat(np.array(mixed, np.int64), lengths)
    position = meter_positions(parts, table, lengths, index)
    order = position.argsort(kind="stable")
    for start, end in pairwise(position[order].searchsorted(np.arange(len(index.meters) + 1))):
        rows = order[start:end]
        yield Readings((), table.take(rows, axis=1), (), None if tails is None else tails[:, rows]), sources[rows]


def _sorted(rows: Rows) -> Rows:
    if (rows.minute[1:] > rows.minute[:-1]).all():
        return rows
    order = np.lexsort((rows.upload, rows.arrived, rows.minute))  # Stable, so a file's lines keep their order.
    return Rows(
        rows.minute[order], rows.arrived[order], rows.upload[order], rows.line[order], rows.registers.take(order)
    )
