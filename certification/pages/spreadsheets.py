"""Exports as xlsx and CSV. Text is always written as text, so that no cell becomes a formula."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any
from unicodedata import east_asian_width

from django.http import FileResponse
from django.utils import timezone

from certification.fields import plain
from certification.pages.downloads import download
from certification.text import render

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
Rows = Iterable[Sequence[Any]]
_WIDEST_COLUMN = 72
_NOT_IN_XML = dict.fromkeys([*range(0xD800, 0xE000), 0xFFFE, 0xFFFF], 0xFFFD)  # openpyxl would write a broken file.
_FORMULA_SIGNS = ("=", "+", "-", "@")
_TIME_FORMAT = "yyyy-mm-dd hh:mm"


def workbook_download(sheets: Mapping[str, Rows], name: str) -> FileResponse:
    """The first row of each sheet is its header. Times are written in the current zone."""
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font

    workbook = Workbook()
    workbook.remove(workbook.worksheets[0])
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        for number, row in enumerate(rows, 1):
            for column, value in enumerate(row, 1):
                cell = sheet.cell(number, column)
                if isinstance(value, datetime):
                    cell.value, cell.number_format = timezone.make_naive(value), _TIME_FORMAT
                elif isinstance(value, date):
                    cell.value, cell.number_format = value, "yyyy-mm-dd"
                elif isinstance(value, int | float | Decimal):
                    cell.value = value
                elif text := " ".join(render(value).split()):
                    cell.value = ILLEGAL_CHARACTERS_RE.sub("\ufffd", text).translate(_NOT_IN_XML)
                    cell.data_type, cell.number_format = "s", "@"
        sheet.freeze_panes, sheet.auto_filter.ref = "B2", sheet.dimensions
        for cells in sheet.columns:
            cells[0].font = Font(bold=True)
            width = max(_width(cell.value) for cell in cells)
            sheet.column_dimensions[cells[0].column_letter].width = min(width + 4, _WIDEST_COLUMN)
    content = io.BytesIO()
    workbook.save(content)
    content.seek(0)
    return download(content, name, XLSX)


def csv_download(rows: Rows, name: str) -> FileResponse:
    """With the byte order mark that Excel needs. CSV has no types, so an apostrophe marks what looks like a formula."""
    content = io.StringIO()
    writer = csv.writer(content, quoting=csv.QUOTE_ALL)  # Some programs split at semicolons too.
    for row in rows:
        cells = (" ".join(render(value).split()) for value in row)
        writer.writerow(f"'{cell}" if plain(cell[:1]) in _FORMULA_SIGNS else cell for cell in cells)
    return download(io.BytesIO(content.getvalue().encode("utf-8-sig", "replace")), name, "text/csv; charset=utf-8")


def _width(value: object) -> int:
    text = _TIME_FORMAT if isinstance(value, datetime) else str(value or "")
    return len(text) if text.isascii() else sum(2 if east_asian_width(letter) in "WF" else 1 for letter in text)
