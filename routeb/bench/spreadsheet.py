"""Tables that staff keep in a spreadsheet, such as the bench: CSV however it was saved, or xlsx."""

import csv
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice

from certification.refusal import Refused
from certification.text import Text, _
from routeb.judging.exports import MOST_TITLE_LINES, is_workbook
from routeb.judging.findings import Unreadable
from routeb.judging.rows.fields import PADDING, column_names, separator_of
from routeb.judging.rows.lines import decode_lines

LARGEST_FILE = 2 * 2**20
LARGEST_UNPACKED = 32 * 2**20
MOST_ROWS = 5000
_MOST_FILLED = 4 * MOST_ROWS  # Of a workbook, with its titles and its other sheets.


@dataclass(frozen=True)
class Row:
    sheet: str
    line: int
    cells: Mapping[str, str]
    stray: str = ""  # A value beyond the header's last column.

    def __getitem__(self, column: str) -> str:
        return self.cells.get(column, "")

    @property
    def place(self) -> Text:
        return (_("{sheet}, row {line}") if self.sheet else _("Row {line}")).of(sheet=self.sheet, line=self.line)


@dataclass
class Table:
    rows: list[Row] = field(default_factory=list)
    notes: list[Text] = field(default_factory=list)


def read_spreadsheet(data: bytes, columns: Mapping[str, str]) -> Table:
    """`columns` gives each name a pattern for its spellings in a header, without spaces or punctuation."""
    if len(data) > LARGEST_FILE:
        raise Refused(_("The file is larger than {limit} MiB.").of(limit=LARGEST_FILE // 2**20))
    table = Table()
    try:
        sheets = _sheets(data) if is_workbook(data) else [("", _csv_lines(data, columns, table.notes))]
        for sheet, lines in sheets:
            rows = list(islice(_under_headers(sheet, lines, columns, table.notes), MOST_ROWS + 1))
            if sheet and not rows:
                table.notes.append(_("The sheet “{sheet}” has no rows under a known header.").of(sheet=sheet))
            table.rows += rows
            if len(table.rows) > MOST_ROWS:
                raise Refused(_("The file has more than {limit} rows.").of(limit=MOST_ROWS))
    except Unreadable as problem:
        raise Refused(problem.cause) from None
    if not table.rows:
        raise Refused(_("Found no rows under a header that names columns such as: {names}.").of(names=list(columns)))
    return table


def _under_headers(
    sheet: str, lines: Iterable[tuple[int, list[str]]], columns: Mapping[str, str], notes: list[Text]
) -> Iterator[Row]:
    """A later header starts a new table."""
    header: list[str | None] = []
    for line, raw in lines:
        if not any(raw):
            continue
        cells = [cell and _clean(cell) for cell in raw]
        if named := _header(cells, columns):
            if repeated := [name for name in columns if named.count(name) > 1]:
                raise Refused(_("Row {line} names a column twice: {names}.").of(line=line, names=repeated))
            if unknown := [cell for cell, name in zip(cells, named, strict=True) if cell and not name]:
                notes.append(_("These columns are not used: {names}.").of(names=unknown))
            header = named
        elif header and any(cells):
            known = {name: cell for name, cell in zip(header, cells, strict=False) if name}
            yield Row(sheet, line, known, next(filter(None, cells[len(header) :]), ""))


def _header(cells: list[str], columns: Mapping[str, str]) -> list[str | None]:
    names = column_names(cells, columns)
    return names if len(set(names) - {None}) >= 2 else []


def _clean(cell: str) -> str:
    visible = "".join(letter for letter in cell.strip(PADDING) if unicodedata.category(letter) != "Cf")
    # A spreadsheet keeps leading zeros as ="007" or '007.
    return re.sub(r"""^(?:="(.*)"|'(\d+))$""", r"\1\2", " ".join(unicodedata.normalize("NFC", visible).split()))


def _csv_lines(data: bytes, columns: Mapping[str, str], notes: list[Text]) -> Iterator[tuple[int, list[str]]]:
    lines, rules = decode_lines(data, LARGEST_FILE)
    if "legacy-encoding" in rules:
        notes.append(_("The file is not in UTF-8, and was read as Big5 where it could be. Check the names below."))
    # The header's holds for the whole file, since a name may have a comma in it, or a line break.
    start = ((line, separator_of(line, 3)) for line in lines[:MOST_TITLE_LINES])
    fitting = (mark for line, mark in start if _header(line.split(mark), columns))
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=next(fitting, ","), skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, cells
    except csv.Error as error:
        raise Refused(_("Row {line} cannot be read: {cause}").of(line=reader.line_num, cause=str(error))) from None


def _sheets(data: bytes) -> Iterator[tuple[str, Iterable[tuple[int, list[str]]]]]:
    from routeb.judging.rows.workbook import read_workbook  # openpyxl is slow to import.
    from routeb.judging.rows.xlsx import WIDEST_ROW

    for title, rows in read_workbook(data, LARGEST_UNPACKED, _MOST_FILLED, fills_merged=True):
        yield title, ((line, cells + [""] * (WIDEST_ROW - len(cells))) for line, cells in rows)
