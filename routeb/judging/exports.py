"""The utility's own export of readings, made into a reference by a mapping of its columns."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from datetime import tzinfo
from typing import Any

import numpy as np

from certification.text import _
from routeb.judging.findings import Finding, Unreadable, UnusableFile, excerpt
from routeb.judging.reference import FAILED_READ, require_size
from routeb.judging.registers import NAMES, split_number
from routeb.judging.rows.fields import HALF_WIDTH, SEPARATORS, unwrap, without_trailing_blanks
from routeb.judging.rows.header import DATE
from routeb.judging.rows.lines import MOST_LINES, decode_lines
from routeb.judging.rows.numbers import digits_of
from routeb.judging.rows.readings import HEIGHT, Readings
from routeb.judging.rows.stamps import parse_minute

Row = tuple[int, list[str]]  # With its line.

MOST_TITLE_LINES = 30
_FEWEST_COLUMNS = 4  # A meter, a time, a channel and a value.
_MINGUO = re.compile(r"^(?:民國)?\s*0?(1\d\d)(?=\s?[-/._年]|\d{4})")  # From 100, so that no other year looks like one.
_THOUSANDS = re.compile(r"\d{1,3}(,\d{3})+")


@dataclass(frozen=True)
class Sheet:
    rows: list[Row]
    separator: str = ""  # A workbook has none.


@dataclass(frozen=True)
class ColumnMapping:
    meter: str
    time: str
    # What holds kWh sold, kWh bought and kvarh: three columns or, with a row for each channel, three of its values.
    registers: tuple[str, ...]
    date: str = ""  # Where it has a column of its own.
    channel: str = ""
    value: str = ""
    unit: str = "kWh"  # Or Wh.
    minutes_later: int = 0  # Than its stamp a reading was taken: the interval, where the stamp marks its start.

    @property
    def columns(self) -> list[str]:
        values = [self.channel, self.value] if self.channel else self.registers
        return [self.meter, *([self.date] if self.date else []), self.time, *values]

    def fits(self, sheets: Iterable[Sheet]) -> bool:
        return any(self.places_in(cells) for sheet in sheets for _line, cells in sheet.rows[:MOST_TITLE_LINES])

    def places_in(self, header: Sequence[str]) -> list[int]:
        """Of `columns`. None at all, unless the header names each just once."""
        names, wanted = [plain_name(cell) for cell in header], [plain_name(column) for column in self.columns]
        return [names.index(name) for name in wanted] if all(names.count(name) == 1 for name in wanted) else []

    def dump(self) -> dict[str, Any]:
        return asdict(self) | {"registers": list(self.registers)}

    @classmethod
    def load(cls, stored: dict[str, Any]) -> "ColumnMapping":
        return cls(**{**stored, "registers": tuple(stored["registers"])})


@dataclass(frozen=True, eq=False)
class Conversion:
    readings: Readings
    mapping: ColumnMapping | None = None  # None for a file that is in the columns of an upload.
    sources: Sequence[list[list[str]]] = ()  # For each reading, the mapped cells of the rows that it was made from.


def plain_name(cell: str) -> str:
    return "".join(cell.translate(HALF_WIDTH).casefold().split())


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def read_sheets(data: bytes, name: str, most_rows: int = MOST_LINES) -> list[Sheet]:
    """The cells of a CSV file or a workbook. A workbook is always read whole."""
    require_size(data, name)
    try:
        if is_workbook(data):
            from routeb.judging.rows.workbook import LARGEST_UNPACKED, read_workbook  # openpyxl is slow to import.

            sheets = read_workbook(data, LARGEST_UNPACKED, MOST_LINES, fills_merged=True)
            return [Sheet(_bare(rows)) for _title, rows in sheets]
        lines = decode_lines(data)[0][:most_rows]
    except Unreadable as problem:
        raise UnusableFile(name, problem.cause) from None
    # One separator holds for the whole file, since a remark may have any other in it.
    start = lines[:MOST_TITLE_LINES]
    separator = max(SEPARATORS, key=lambda mark: sum(line.count(mark) + 1 >= _FEWEST_COLUMNS for line in start))
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=separator != "\t")
    try:
        return [Sheet(_bare((reader.line_num, cells) for cells in reader), separator)]
    except csv.Error as error:
        raise UnusableFile(name, _("The row cannot be read ({error}).").of(error=str(error)), reader.line_num) from None


def _bare(rows: Iterable[Row]) -> list[Row]:
    bare = ((line, [unwrap(cell, 0, set()) for cell in cells]) for line, cells in rows)
    return [(line, cells) for line, cells in bare if any(cells)]


def convert(sheets: Iterable[Sheet], mapping: ColumnMapping, name: str, zone: tzinfo) -> Conversion:
    """Raises UnusableFile at the first doubtful row. A reading that lacks a register is a failed read."""
    found: dict[tuple[str, int], _Reading] = {}
    channels = {plain_name(channel): register for register, channel in enumerate(mapping.registers)}
    line = None
    for line, cells, commas_separate in _mapped_rows(sheets, mapping, name):
        cell = dict(zip(mapping.columns, cells, strict=True))
        if not mapping.channel:
            written = dict(enumerate(cells[-len(NAMES) :]))
        elif (register := channels.get(plain_name(cell[mapping.channel]))) is not None:
            written = {register: cell[mapping.value]}
        else:
            continue
        try:
            if not (meter := cell[mapping.meter].translate(HALF_WIDTH)):
                raise Unreadable("bad-meter", _("The row names no meter."))
            minute = _minute(cell.get(mapping.date, ""), cell[mapping.time], zone) + mapping.minutes_later
            found.setdefault((meter, minute), _Reading(line)).add(cells, written, mapping.unit, commas_separate)
        except Unreadable as problem:
            raise UnusableFile(name, problem.cause, line) from None
    whole = {key: reading for key, reading in found.items() if len(reading.values) == len(NAMES)}
    failed = [reading.line for key, reading in found.items() if key not in whole]
    lacking = _("The reading lacks one of: {names}.").of(names=[excerpt(each) for each in mapping.registers])
    if len(failed) > len(whole) or (line and not whole):
        raise UnusableFile(name, lacking, failed[0] if failed else line)
    findings = (Finding(FAILED_READ, lacking, failed[0], len(failed), unreadable=True),) if failed else ()
    return Conversion(_as_readings(whole, findings), mapping, [reading.rows for reading in whole.values()])


def _mapped_rows(sheets: Iterable[Sheet], mapping: ColumnMapping, name: str) -> Iterator[tuple[int, list[str], bool]]:
    """Those under a header. A line without a time is a title, a remark or a total."""
    heading, at_time = plain_name(mapping.time), mapping.columns.index(mapping.time)
    for sheet in sheets:
        places: list[int] = []
        width = 0
        for line, cells in sheet.rows:
            row = [cells[place] if place < len(cells) else "" for place in places]
            if not places or plain_name(row[at_time]) == heading:
                if found := mapping.places_in(cells):
                    places, width = found, len(cells)
            elif sheet.separator and (filled := len(without_trailing_blanks(cells))) > width:
                cause = _("The row has {found} columns, and no header explains more than {expected}.")
                raise UnusableFile(name, cause.of(found=filled, expected=width), line)
            elif any(map(str.isdigit, row[at_time])):
                yield line, row, sheet.separator == ","


def _minute(date: str, time: str, zone: tzinfo) -> int:
    stamp = f"{date.removesuffix(' 00:00:00')} {time}" if date and not DATE.match(time) else time
    return parse_minute(_MINGUO.sub(lambda year: str(int(year[1]) + 1911), stamp.translate(HALF_WIDTH)), zone)[0]


class _Reading:
    def __init__(self, line: int) -> None:
        self.line = line
        self.values: dict[int, tuple[int, str]] = {}
        self.rows: list[list[str]] = []

    def add(self, row: list[str], written: dict[int, str], unit: str, commas_separate: bool) -> None:
        self.rows.append(row)
        for register, text in written.items():
            try:
                value = _number(text, NAMES[register], unit, commas_separate)
            except Unreadable as problem:
                if problem.rule == FAILED_READ:
                    continue
                raise
            if self.values.setdefault(register, value) != value:
                cause = _("Line {line} begins a reading of the same meter and minute, with another {column}.")
                raise Unreadable("bad-value", cause.of(line=self.line, column=NAMES[register]))


def _number(text: str, column: str, unit: str, commas_separate: bool) -> tuple[int, str]:
    if unit == "kWh":
        return split_number(*digits_of(text, column, commas_separate, set()))
    text = text.replace(",", "") if _THOUSANDS.fullmatch(text) else text  # No export has thousandths of a Wh.
    whole, fraction = digits_of(text, column, commas_separate, set())
    return split_number(whole[:-3] or "0", whole[-3:].zfill(3) + fraction)


def _as_readings(found: dict[tuple[str, int], _Reading], findings: tuple[Finding, ...]) -> Readings:
    meters = {meter: position for position, meter in enumerate(dict.fromkeys(meter for meter, _minute in found))}
    cells, tails = [], []
    for (meter, minute), reading in found.items():
        millionths, tail = zip(*(reading.values[register] for register in range(len(NAMES))), strict=True)
        cells.append((minute, meters[meter], reading.line, *millionths))
        tails.append(tail)
    table = np.array(cells, np.int64).reshape(-1, HEIGHT).T
    return Readings(tuple(meters), table, findings, np.array(tails, np.bytes_).T if any(map(any, tails)) else None)
