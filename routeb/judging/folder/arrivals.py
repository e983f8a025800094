"""`arrivals.csv`: when each upload was complete, and what it was called."""

import csv
import io
import unicodedata
from collections.abc import Sequence
from datetime import datetime, tzinfo
from typing import NamedTuple
from urllib.parse import quote, unquote

from certification.console import printable
from certification.text import _
from routeb.judging.findings import Unreadable, UnusableFile
from routeb.judging.rows.tables import parse_instant, read_table
from routeb.judging.terms import WeekTerms
from routeb.judging.week import Upload, is_litter

FILE = "arrivals.csv"
_COLUMNS = {"path": r"path|file", "received_at": r"receivedat|received|arrival|arrivedat", "name": r"name"}


class Arrival(NamedTuple):
    path: str
    time: datetime
    name: str = ""


def read_arrivals(data: bytes, zone: tzinfo, present: Sequence[str]) -> list[Arrival]:
    """Raises UnusableFile unless the list and the files that are `present` match one to one."""
    on_disk = {unicodedata.normalize("NFC", path): path for path in present}  # macOS decomposes accents.
    first_seen: dict[str, tuple[int, list[str]]] = {}
    arrivals = []
    for line, cells in read_table(data, FILE, _COLUMNS, _is_row):
        listed, time, name = cells
        path = on_disk.get(listed) or _find(listed, on_disk)
        if path is None:
            if is_litter(listed):
                continue
            raise UnusableFile(
                FILE, _("“{path}” is listed, but is not in uploads/.").of(path=printable(listed[:300])), line
            )
        first_line, first_cells = first_seen.setdefault(path, (line, cells))
        if first_line != line:
            if first_cells == cells:
                continue
            cause = _("“{path}” is also on line {line}. Each version of a file needs a path of its own.")
            raise UnusableFile(FILE, cause.of(path=printable(path), line=first_line), line)
        try:
            arrivals.append(Arrival(path, parse_instant(time, zone), _restored(name)))
        except Unreadable as problem:
            raise UnusableFile(FILE, problem.cause, line) from None
    for path in present:
        if path not in first_seen and not is_litter(path):
            raise UnusableFile(f"uploads/{path}", _("arrivals.csv does not list this upload."))
    return arrivals


def arrivals_csv(uploads: Sequence[Upload], terms: WeekTerms) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=";", lineterminator="\n")
    writer.writerow(_COLUMNS)
    writer.writerows((upload.path, terms.local(upload.arrived), _harmless(upload.name)) for upload in uploads)
    return text.getvalue().encode()


def _find(listed: str, on_disk: dict[str, str]) -> str | None:
    path = unicodedata.normalize("NFC", listed).replace("\\", "/").removeprefix("./").lstrip("/")
    return on_disk.get(path) or on_disk.get(path.removeprefix("uploads/"))


def _is_row(fields: list[str]) -> bool:
    return len(fields) > 1 and fields[1][:1].isdigit()


def _harmless(name: str) -> str:
    """A vendor chose the name, so an unusual one is percent-encoded: no formula for a spreadsheet, and no new line."""
    encoded = quote(name, errors="surrogatepass")
    return name if encoded == name and not name.startswith("-") else f"%:{encoded}"


def _restored(name: str) -> str:
    return unquote(name[2:], errors="replace") if name.startswith("%:") else name
