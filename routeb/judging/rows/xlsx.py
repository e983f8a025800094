"""The script that reads a workbook with openpyxl, and prints each filled row as JSON: sheet, number and cells.

A few kilobytes of zip can stand for gigabytes of XML, so it has a process of its own, with caps on memory and time.
"""

import json
import os
import resource
import sys
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from io import BytesIO
from typing import Any
from zipfile import ZipFile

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


def main(seconds: int, most_rows: int, most_bytes: int, fills_merged: int) -> int:
    for kind, most in ((resource.RLIMIT_DATA, MEMORY_MIB * 2**20), (resource.RLIMIT_CPU, seconds)):
        with suppress(ValueError):  # A lower cap holds already, or macOS refuses one on memory.
            resource.setrlimit(kind, (most, resource.getrlimit(kind)[1]))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    for row in _rows(sys.stdin.buffer.read(), bool(fills_merged)):
        line = json.dumps(row, ensure_ascii=False).encode() + b"\n"
        most_rows -= bool(row[2])
        most_bytes -= len(line)  # Any number of cells may share one long text.
        if most_rows < 0 or most_bytes < 0:
            return TOO_MANY_ROWS if most_rows < 0 else TOO_MUCH_TEXT
        sys.stdout.buffer.write(line)
    return 0


def _rows(data: bytes, fills_merged: bool) -> Iterator[tuple[str, int, list[str]]]:
    book = load_workbook(BytesIO(data), read_only=True, data_only=True, keep_links=False)
    # Only a workbook that is loaded whole knows its merged cells.
    whole = load_workbook(BytesIO(data), data_only=True, keep_links=False) if fills_merged and _merges(data) else None
    for sheet in (sheet for sheet in book.worksheets if sheet.sheet_state == "visible"):
        yield sheet.title, 0, []  # An empty sheet is reported too.
        sheet.reset_dimensions()  # Some programs record a wrong size, which would hide rows.
        previous, covered = None, _covered(whole[sheet.title]) if whole else {}
        tops: dict[int, Any] = {top: None for row in covered.values() for top in row.values()}
        for number, cells in enumerate(sheet.iter_rows(max_col=WIDEST_ROW), 1):
            if cells is not previous and (filled := [cell for cell in cells if cell.value is not None]):
                if number in tops:
                    tops[number] = cells
                above = {column: tops[top][column - 1] for column, top in covered.get(number, {}).items() if tops[top]}
                shown = (above.get(n, cell) for n, cell in enumerate(cells[: max([filled[-1].column, *above])], 1))
                yield sheet.title, number, [_as_shown(cell, book.epoch) for cell in shown]
            previous = cells  # One tuple stands for every row of a gap.


def _merges(data: bytes) -> bool:
    with ZipFile(BytesIO(data)) as parts:
        return any(b"mergeCell " in parts.read(name) for name in parts.namelist())


def _covered(sheet: Any) -> dict[int, dict[int, int]]:
    """By row and column, the row above from which a merged cell stretches down to there."""
    covered: dict[int, dict[int, int]] = {}
    for merge in (merge for merge in sheet.merged_cells.ranges if merge.min_col <= WIDEST_ROW):
        for row in range(merge.min_row + 1, merge.max_row + 1):
            covered.setdefault(row, {})[merge.min_col] = merge.min_row
    return covered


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


def _run() -> int | str:
    try:
        return main(*map(int, sys.argv[1:]))
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise.
        return OUT_OF_MEMORY if "memory" in repr(error).lower() else str(error)


if __name__ == "__main__":
    with suppress(MemoryError):  # There may be none left even to look at the error.
        sys.exit(_run())
    os._exit(OUT_OF_MEMORY)
