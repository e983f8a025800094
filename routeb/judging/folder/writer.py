"""Writes a week as a folder that scores the same when it is read back. The same week always gives the same bytes."""

import csv
import io
import json
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from routeb.judging.captures.counts import REPLIES, SLIDING
from routeb.judging.folder import arrivals, week_json
from routeb.judging.folder.reader import DETAILS, REFERENCE_FILES
from routeb.judging.rows.stamps import moment_at
from routeb.judging.week import Upload, WeekEvidence, safe_name

_UNSAFE_PATH = re.compile(r"(?:^|/)\.{0,2}(?:/|$)|[\\\x00-\x1f]")


def week_files(week: WeekEvidence, content_of: Callable[[Upload], bytes]) -> Iterator[tuple[str, bytes]]:
    """Each file's path and bytes. Captures become counts, and the reference keeps this week's meters alone."""
    uploads = week.received()
    _require_safe_paths(uploads)
    captures = {
        f"{number:03}_{safe_name(Path(each.name).stem)}.csv": each for number, each in enumerate(week.captures, 1)
    }
    origins = {"captures": {name: capture.describe() for name, capture in captures.items()}} if captures else {}
    yield week_json.FILE, json.dumps(week.terms.dump() | origins, indent=1).encode() + b"\n"
    yield arrivals.FILE, arrivals.arrivals_csv(uploads, week.terms)
    yield REFERENCE_FILES[0], _reference_csv(week)
    for name, capture in captures.items():
        yield f"captures/{name}", capture.as_csv()
        for row, is_known in ((REPLIES, capture.knows_replies), (SLIDING, capture.knows_sliding)):
            if is_known:
                yield f"{DETAILS[row]}/{name}", capture.as_csv(row)
    for upload in uploads:
        yield f"uploads/{upload.path}", content_of(upload)


def _require_safe_paths(uploads: list[Upload]) -> None:
    seen = set()
    for upload in uploads:
        if upload.path in seen or _UNSAFE_PATH.search(upload.path):
            raise ValueError(f"the upload path {upload.path!r} is unsafe or repeated; make it with version_path")
        seen.add(upload.path)


def _reference_csv(week: WeekEvidence) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=";", lineterminator="\n")
    stamps: dict[int, str] = {}
    for meter in week.terms.meters:
        series = week.reference[meter]
        for minute, values in zip(series.minutes.tolist(), series.registers.all_spelled(), strict=True):
            if minute not in stamps:
                moment = moment_at(minute, week.terms.zone)
                # An hour that the clocks repeat needs its offset.
                stamps[minute] = moment.isoformat() if moment.fold else f"{moment:%Y%m%d_%H:%M}"
            writer.writerow([stamps[minute], meter, *values])
    return text.getvalue().encode()
