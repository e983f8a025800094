"""The lab's own readings. Every verdict rests on them, so a doubtful row is refused where an upload's would be lost.

A row without a value is not doubtful: it is a read that failed, and says no more than a row that is absent.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo

import numpy as np

from certification.console import printable
from certification.text import Text, _
from routeb.judging.findings import UnusableFile, excerpt
from routeb.judging.meters import AMBIGUOUS, UNKNOWN, MeterIndex
from routeb.judging.registers import OFF_SCALE, Integers, Mask, Registers
from routeb.judging.rows.careful import MOST_LISTED
from routeb.judging.rows.reader import read_batch
from routeb.judging.rows.readings import (
    LINE,
    METER,
    MINUTE,
    NO_ROWS,
    VALUES,
    Readings,
    join_readings,
    meter_positions,
)

LARGEST_REFERENCE = 64 * 2**20
FAILED_READ = "empty-value"


@dataclass(frozen=True, eq=False)
class Series:
    """One meter's reference: minutes ascending and distinct, registers never falling."""

    minutes: Integers
    registers: Registers

    def __len__(self) -> int:
        return len(self.minutes)


NO_SERIES = Series(NO_ROWS[MINUTE], Registers(NO_ROWS[VALUES]))


def require_size(data: bytes, name: str) -> None:
    if len(data) > LARGEST_REFERENCE:
        raise UnusableFile(name, _("The file is larger than {limit} MiB.").of(limit=LARGEST_REFERENCE // 2**20))


def read_reference(data: bytes, name: str, zone: tzinfo) -> Readings:
    """One CSV or xlsx file, whatever its name says. Raises UnusableFile at the first doubtful row."""
    require_size(data, name)
    if data.startswith(b"PK\x03\x04"):
        from routeb.judging.rows.workbook import read_sheets  # openpyxl takes longer to import than a week to score.

        parts = read_sheets(data, name, zone)
        if not parts:
            raise UnusableFile(name, _("The file holds no readings."))
    else:
        parts = [(name, read_batch([data], zone)[0])]
    for place, readings in parts:
        is_mostly_lost = readings.unreadable > len(readings)
        for finding in readings.findings:
            if finding.rule == "more-unreadable":
                cause = _("More than {limit} rows lack a value or cannot be read. Remove them, or split the file.")
                raise UnusableFile(place, cause.of(limit=MOST_LISTED), finding.line)
            if finding.unreadable and (is_mostly_lost or finding.rule != FAILED_READ):
                raise UnusableFile(place, finding.message, finding.line)
    return parts[0][1] if len(parts) == 1 else _as_one([readings for _place, readings in parts])


def failed_read_notes(name: str, readings: Readings) -> list[Text]:
    lost = [finding for finding in readings.findings if finding.unreadable]
    note = _("{file}: rows that lack a value are left out: {count}, the first on line {line}.")
    return [note.of(file=printable(name), count=readings.unreadable, line=lost[0].line)] if lost else []


@dataclass(frozen=True, eq=False)
class Reference:
    series: Mapping[str, Series] = field(default_factory=dict)
    other_meters: tuple[str, ...] = ()  # Ids that are not on the bench, as in a retest. Their rows are left out.

    def __getitem__(self, meter: str) -> Series:
        return self.series.get(meter, NO_SERIES)

    def coverage_notes(self, meters: Sequence[str]) -> list[Text]:
        named = {
            _("There is no reference for these meters: {meters}."): [each for each in meters if not len(self[each])],
            _("The reference also has meters that are not on the bench: {meters}."): self.other_meters,
        }
        return [note.of(meters=list(map(excerpt, ids))) for note, ids in named.items() if ids]

    def holds(self, other: "Reference") -> bool:
        """Whether each reading of the other is one of these."""
        for meter, part in other.series.items():
            whole = self[meter]
            if not np.isin(part.minutes, whole.minutes).all():
                return False
            if whole.registers.take(whole.minutes.searchsorted(part.minutes)).differs(part.registers).any():
                return False
        return True

    @classmethod
    def of(cls, files: Sequence[tuple[str, Readings]], meters: Sequence[str]) -> "Reference":
        """Merges named files. Raises UnusableFile where two rows differ for one minute, or a register falls."""
        merged = _Merged(files, MeterIndex(meters))
        merged.refuse_contradictions()
        written = {meter for _name, readings in files for meter in readings.meters}
        return cls(merged.by_meter(), tuple(sorted(meter for meter in written if merged.index[meter] == UNKNOWN)))


class _Merged:
    def __init__(self, files: Sequence[tuple[str, Readings]], index: MeterIndex) -> None:
        self.index = index
        self.names = [name for name, _readings in files]
        parts = [readings for _name, readings in files]
        for name, readings in files:
            for position, written in enumerate(readings.meters):
                if index[written] == AMBIGUOUS:
                    line = readings.table[LINE][readings.table[METER] == position][0]
                    raise UnusableFile(name, index.why_not(written), int(line))
        table, tails, lengths = join_readings(parts)
        meter = meter_positions(parts, table, lengths, index)
        order = np.lexsort((table[MINUTE], meter))
        order = order[meter[order] >= 0]
        self.meter, self.minute, self.line = meter[order], table[MINUTE, order], table[LINE, order]
        self.file = np.repeat(np.arange(len(parts)), lengths)[order]
        self.registers = Registers(table[VALUES], tails).take(order)
        self.previous = np.maximum(np.arange(len(order)) - 1, 0)
        self.continues: Mask = np.diff(self.meter, prepend=-1) == 0
        self.repeats: Mask = self.continues & (self.minute == self.minute[self.previous])

    def refuse_contradictions(self) -> None:
        before = self.registers.take(self.previous)
        contradictions = (
            (
                (self.registers.millionths == OFF_SCALE).any(axis=0),
                _("Meter {meter} has a value too large for any register: {values}."),
            ),
            (
                self.repeats & self.registers.differs(before),
                _("Meter {meter} reads {values} here, but {earlier} for the same minute in {file}, line {line}."),
            ),
            (
                self.continues & before.above(self.registers),
                _("A register of meter {meter} falls to {values}, from {earlier} in {file}, line {line}."),
            ),
        )
        for found, cause in contradictions:
            if found.any():
                row = int(found.argmax())
                cause = cause.of(
                    meter=printable(self.index.meters[self.meter[row]]),
                    values=";".join(self.registers.spelled(row)),
                    earlier=";".join(before.spelled(row)),
                    file=printable(self.names[self.file[row - 1]]),
                    line=int(self.line[row - 1]),
                )
                raise UnusableFile(self.names[self.file[row]], cause, int(self.line[row]))

    def by_meter(self) -> dict[str, Series]:
        distinct = np.flatnonzero(~self.repeats)
        bounds = self.meter[distinct].searchsorted(np.arange(1, len(self.index.meters)))
        rows_by_meter = zip(self.index.meters, np.split(distinct, bounds), strict=False)
        return {
            meter: Series(self.minute[rows], self.registers.take(rows)) for meter, rows in rows_by_meter if len(rows)
        }


def _as_one(sheets: list[Readings]) -> Readings:
    meters = tuple(dict.fromkeys(meter for sheet in sheets for meter in sheet.meters))
    table, tails, lengths = join_readings(sheets)
    table[METER] = meter_positions(sheets, table, lengths, MeterIndex(meters))
    return Readings(meters, table, tuple(finding for sheet in sheets for finding in sheet.findings), tails)
