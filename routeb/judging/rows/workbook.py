"""An xlsx workbook as rows of text, so that it follows the same rules as a CSV file."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import tzinfo
from io import BytesIO
from itertools import groupby

from certification.text import _
from certification.zips import TooManyFiles, open_zip
from routeb.judging.findings import Unreadable, UnusableFile, excerpt
from routeb.judging.rows import xlsx
from routeb.judging.rows.careful import RowReader
from routeb.judging.rows.fields import PADDING, without_trailing_blanks
from routeb.judging.rows.lines import MOST_LINES
from routeb.judging.rows.readings import Readings

LARGEST_UNPACKED = 256 * 2**20
MOST_PARTS = 10_000
LEAST_SECONDS, SECONDS_PER_MIB = 10, 30  # Of CPU time. A real workbook takes about 6 s for each MiB of its file.
_DAMAGED = _("This is not a readable xlsx workbook ({error}).")

Line = tuple[int, list[str]]


def read_workbook(
    data: bytes, largest_unpacked: int, most_rows: int, *, fills_merged: bool = False
) -> Iterator[tuple[str, Iterator[Line]]]:
    """Each visible sheet's title, and its rows that hold something, with their numbers. Raises Unreadable."""
    seconds = LEAST_SECONDS + SECONDS_PER_MIB * len(data) // 2**20
    too_large = _("The workbook unpacks to more than {limit} MiB.").of(limit=largest_unpacked // 2**20)
    try:
        with open_zip(BytesIO(data), MOST_PARTS) as archive:
            if sum(member.file_size for member in archive.infolist()) > largest_unpacked:
                raise Unreadable("too-large", too_large)
    except TooManyFiles:
        raise Unreadable("too-large", _("The workbook has more than {limit} parts.").of(limit=MOST_PARTS)) from None
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OverflowError) as error:
        raise Unreadable("not-text", _DAMAGED.of(error=excerpt(str(error)))) from None
    arguments = (seconds, most_rows, largest_unpacked, int(fills_merged))
    with tempfile.TemporaryFile() as printed:
        done = subprocess.run(
            # Without -P, numbers.py beside the script would hide Python's. The warnings are of styles and extensions.
            [sys.executable, "-P", "-Wignore", xlsx.__file__, *map(str, arguments)],
            input=data,
            stdout=printed,
            stderr=subprocess.PIPE,
            # Each thread's buffers would count as memory, and lxml calls a lack of it an "unknown error".
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OPENPYXL_LXML": "False"},
        )
        too_costly = _("The workbook takes more than {limit} to read. Save it as CSV.")
        limits = {
            xlsx.TOO_MANY_ROWS: _("The file has more than {limit} rows.").of(limit=most_rows),
            xlsx.TOO_MUCH_TEXT: too_large,
            xlsx.OUT_OF_MEMORY: too_costly.of(limit=f"{xlsx.MEMORY_MIB} MiB"),
            -signal.SIGXCPU: too_costly.of(limit=f"{seconds} s"),
        }
        if done.returncode in limits:
            raise Unreadable("too-large", limits[done.returncode])
        if done.returncode:
            error_text = done.stderr.decode(errors="replace").strip() or str(done.returncode)
            raise Unreadable("not-text", _DAMAGED.of(error=excerpt(error_text)))
        printed.seek(0)
        for title, rows in groupby(map(json.loads, printed), key=lambda row: row[0]):
            yield title, ((number, cells) for _title, number, cells in rows if cells)


def read_sheets(data: bytes, name: str, zone: tzinfo) -> list[tuple[str, Readings]]:
    """Each visible sheet that holds readings, under a name that says where it is."""
    try:
        sheets = [(title, _readings(rows, zone)) for title, rows in read_workbook(data, LARGEST_UNPACKED, MOST_LINES)]
    except Unreadable as problem:
        raise UnusableFile(name, problem.cause) from None
    return [(f"{name} [{title}]", readings) for title, readings in sheets if len(readings) or readings.findings]


def _readings(rows: Iterator[Line], zone: tzinfo) -> Readings:
    reader = RowReader(zone)
    for number, row in rows:
        cells = without_trailing_blanks([cell.strip(PADDING) for cell in row])
        if len(cells) == 1:  # CSV that was opened with the wrong separator.
            reader.read_line(number, cells[0])
        else:
            reader.read_fields(number, cells + [""] * (reader.layout.width - len(cells)), set())
    readings = reader.finish()
    # A workbook has no prescribed spelling.
    lost = tuple(finding for finding in readings.findings if finding.unreadable and finding.rule != "no-rows")
    return replace(readings, findings=lost)
