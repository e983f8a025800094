"""Readings in an xlsx workbook. Cells become the text that the row reader knows, so both follow one set of rules."""

from dataclasses import replace
from datetime import date, datetime, time, timedelta, tzinfo
from decimal import Decimal

from routeb.judging.findings import Unreadable, UnusableFile
from routeb.judging.rows.careful import RowReader
from routeb.judging.rows.fields import PADDING, without_trailing_blanks
from routeb.judging.rows.lines import MOST_LINES
from routeb.judging.rows.readings import Readings
from routeb.judging.rows.xlsx import read_workbook

LARGEST_UNPACKED = 256 * 2**20


def read_sheets(data: bytes, name: str, zone: tzinfo) -> list[tuple[str, Readings]]:
    """Each visible sheet that holds rows, under a name that says where it is."""
    try:
        written = read_workbook(data, LARGEST_UNPACKED, MOST_LINES, lambda cell: _as_text(cell.value))
    except Unreadable as problem:
        raise UnusableFile(name, problem.cause) from None
    sheets = []
    for title, rows in written:
        reader = RowReader(zone)
        for number, row in rows:
            cells = without_trailing_blanks(row)
            if len(cells) == 1:  # CSV that was opened with the wrong separator.
                reader.read_line(number, cells[0])
            else:
                reader.read_fields(number, cells + [""] * (reader.layout.width - len(cells)), set())
        readings = reader.finish()
        # A workbook has no prescribed spelling.
        lost = tuple(finding for finding in readings.findings if finding.unreadable and finding.rule != "no-rows")
        if len(readings) or lost:
            sheets.append((f"{name} [{title}]", replace(readings, findings=lost)))
    return sheets


def _as_text(cell: object) -> str:
    if cell is None:
        return ""
    if isinstance(cell, datetime):
        # Times are stored as fractions of a day, so 12:15 may come back a hair early.
        return f"{cell + timedelta(milliseconds=500):%Y-%m-%d %H:%M:%S}"
    if isinstance(cell, time):
        return f"{datetime.combine(date.min, cell) + timedelta(milliseconds=500):%H:%M:%S}"
    if isinstance(cell, float):
        return f"{Decimal(f'{cell:.15g}'):f}"  # The 15 digits that a spreadsheet keeps and shows.
    return str(cell).strip(PADDING)
