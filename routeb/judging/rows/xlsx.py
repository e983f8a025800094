"""The script that reads a workbook with openpyxl, and prints each filled row as JSON: sheet, number and cells.

A few kilobytes of zip can stand for gigabytes of XML, so it has a process of its own, with caps on memory and time.
"""

import json
import resource
import sys
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from io import BytesIO
from typing import Any

from openpyxl import load_workbook
from openpyxl.utils.datetime import from_excel

WIDEST_ROW = 64
MEMORY_MIB = 1024
TOO_MANY_ROWS, TOO_MUCH_TEXT, OUT_OF_MEMORY = 3, 4, 5  # Exit codes.
# Excel's built-in Chinese, Japanese, Korean and Thai formats of dates and times, which openpyxl takes for numbers.
_ASIAN_DATES = frozenset([*range(27, 37), *range(50, 59), *range(71, 82)])
_YEAR_10000 = 2_958_466
# Times are stored as fractions of a day, so 12:15 may come back a hair early.
_HAIR = timedelta(milliseconds=500)


def main(seconds: int, most_rows: int, most_bytes: int) -> int:
    for kind, most in ((resource.RLIMIT_DATA, MEMORY_MIB * 2**20), (resource.RLIMIT_CPU, seconds)):
        with suppress(ValueError):  # A lower cap holds already, or macOS refuses one on memory.
            resource.setrlimit(kind, (most, resource.getrlimit(kind)[1]))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    for row in _rows(sys.stdin.buffer.read()):
        line = json.dumps(row, ensure_ascii=False).encode() + b"\n"
        most_rows -= bool(row[2])
        most_bytes -= len(line)  # Any number of cells may share one long text.
        if most_rows < 0 or most_bytes < 0:
            return TOO_MANY_ROWS if most_rows < 0 else TOO_MUCH_TEXT
        sys.stdout.buffer.write(line)
    return 0


def _rows(data: bytes) -> Iterator[tuple[str, int, list[str]]]:
    book = load_workbook(BytesIO(data), read_only=True, data_only=True, keep_links=False)
    for sheet in (sheet for sheet in book.worksheets if sheet.sheet_state == "visible"):
        yield sheet.title, 0, []  # An empty sheet is reported too.
        sheet.reset_dimensions()  # Some programs record a wrong size, which would hide rows.
        previous = None
        for number, cells in enumerate(sheet.iter_rows(max_col=WIDEST_ROW), 1):
            if cells is not previous and (filled := [cell for cell in cells if cell.value is not None]):
                yield sheet.title, number, [_as_shown(cell, book.epoch) for cell in cells[: filled[-1].column]]
            previous = cells  # One tuple stands for every row of a gap.


def _as_shown(cell: Any, epoch: datetime) -> str:
    value = cell.value
    if type(value) in (int, float) and cell.style_array.numFmtId in _ASIAN_DATES and 0 <= value < _YEAR_10000:
        value = from_excel(value, epoch)
    if isinstance(value, datetime):
        return f"{value + _HAIR:%Y-%m-%d %H:%M:%S}"
    if isinstance(value, time):
        return f"{datetime.combine(date.min, value) + _HAIR:%H:%M:%S}"
    if type(value) not in (int, float):
        return "" if value is None else str(value)
    digits = str(value) if type(value) is int else f"{Decimal(f'{value:.15g}'):f}"  # The 15 that a spreadsheet keeps.
    return digits if cell.number_format.strip("0") else digits.zfill(len(cell.number_format))


if __name__ == "__main__":
    try:
        sys.exit(main(*map(int, sys.argv[1:])))
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise.
        sys.exit(OUT_OF_MEMORY if "memory" in repr(error).lower() else str(error))
