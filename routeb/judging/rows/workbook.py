"""Readings in an xlsx workbook. Cells become the text that the row reader knows, so both follow one set of rules."""

import io
import warnings
import zipfile
from dataclasses import replace
from datetime import date, datetime, time, timedelta, tzinfo
from decimal import Decimal
from typing import Any

import openpyxl

from certification.text import _
from routeb.judging.findings import Refusal, excerpt
from routeb.judging.rows.careful import MOST_LINES, RowReader
from routeb.judging.rows.fields import PADDING, without_trailing_blanks
from routeb.judging.rows.readings import Readings

LARGEST_UNPACKED = 256 * 2**20
WIDEST_ROW = 64


def read_sheets(data: bytes, name: str, zone: tzinfo) -> list[tuple[str, Readings]]:
    """Each visible sheet that holds rows, under a name that says where it is."""
    sheets = []
    for title, rows in _cells_by_sheet(data, name):
        reader = RowReader(zone)
        for number, cells in enumerate(rows, 1):
            if len(cells) == 1:  # CSV that was opened with the wrong separator.
                reader.read_line(number, cells[0])
            else:
                reader.read_fields(number, cells + [""] * (reader.layout.width - len(cells)), set())
        readings = reader.finish()
        # A workbook has no spelling to find fault with.
        lost = tuple(finding for finding in readings.findings if finding.unreadable and finding.rule != "no-rows")
        if len(readings) or lost:
            sheets.append((f"{name} [{title}]", replace(readings, findings=lost)))
    return sheets


def _cells_by_sheet(data: bytes, name: str) -> list[tuple[str, list[list[str]]]]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > LARGEST_UNPACKED:
                cause = _("The workbook unpacks to more than {limit} MiB.").of(limit=LARGEST_UNPACKED // 2**20)
                raise Refusal(name, cause)
        with warnings.catch_warnings(action="ignore"):  # About styles and extensions, which hold no readings.
            workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return [(sheet.title, _cells_of(sheet, name)) for sheet in workbook if sheet.sheet_state == "visible"]
    except Refusal:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise.
        cause = _("This is not a readable xlsx workbook ({error}).").of(error=excerpt(str(error)))
        raise Refusal(name, cause) from error


def _cells_of(sheet: Any, name: str) -> list[list[str]]:
    sheet.reset_dimensions()  # Some programs record a wrong size, which would hide rows.
    rows = []
    for cells in sheet.iter_rows(max_col=WIDEST_ROW, values_only=True):
        rows.append(without_trailing_blanks(["" if cell is None else _as_text(cell) for cell in cells]))
        if len(rows) > 2 * MOST_LINES:
            raise Refusal(name, _("The file has more than {limit} lines.").of(limit=2 * MOST_LINES))
    return rows


def _as_text(cell: object) -> str:
    if isinstance(cell, datetime):
        # Times are stored as fractions of a day, so 12:15 may come back a hair early.
        return f"{cell + timedelta(milliseconds=500):%Y-%m-%d %H:%M:%S}"
    if isinstance(cell, time):
        return f"{datetime.combine(date.min, cell) + timedelta(milliseconds=500):%H:%M:%S}"
    if isinstance(cell, float):
        return f"{Decimal(f'{cell:.15g}'):f}"  # The 15 digits that a spreadsheet keeps and shows.
    return str(cell).strip(PADDING)
