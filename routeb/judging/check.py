"""A vendor's check of its files before the test: what was read from each, and every finding."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

from routeb.judging.findings import Finding
from routeb.judging.meters import MeterIndex
from routeb.judging.naming import FormatChecker
from routeb.judging.registers import NAMES
from routeb.judging.rows.readings import METER, MINUTE
from routeb.judging.rows.stamps import moment_at
from routeb.judging.terms import DEFAULT_ZONE
from routeb.judging.week import Upload


@dataclass(frozen=True)
class FileCheck:
    path: str
    rows: int
    meters: tuple[str, ...]
    first: datetime | None
    last: datetime | None
    first_row: dict[str, str] | None  # As it was understood, so that a swapped column shows.
    findings: tuple[Finding, ...]

    @property
    def unreadable(self) -> int:
        return sum(finding.count for finding in self.findings if finding.unreadable)

    def rendered(self) -> dict[str, Any]:
        return {
            "file": self.path,
            "rows": self.rows,
            "unreadable": self.unreadable,
            "meters": list(self.meters),
            "first": self.first and self.first.isoformat(),
            "last": self.last and self.last.isoformat(),
            "first_row": self.first_row,
        }


def check_uploads(
    uploads: Sequence[Upload], zone: tzinfo | None = None, company_id: str = "", meters: Sequence[str] = ()
) -> list[FileCheck]:
    """Arrival times play no part. A file whose name has no folder was picked by itself, so none is asked of it."""
    zone = zone or ZoneInfo(DEFAULT_ZONE)
    checker = FormatChecker(zone, company_id, MeterIndex(meters) if meters else None)
    return [_check(upload, checker) for upload in uploads]


def _check(upload: Upload, checker: FormatChecker) -> FileCheck:
    readings, has_folder = upload.readings, "/" in (upload.name or upload.path)
    findings = tuple(finding for finding in checker.findings(upload) if has_folder or finding.rule != "folder")
    if not len(readings):
        return FileCheck(upload.path, 0, (), None, None, None, findings)
    start, first, last = (
        moment_at(minute, checker.zone) for minute in (readings.table.item(MINUTE, 0), *readings.span())
    )
    row = {"time": start.isoformat(), "meter": readings.meters[readings.table[METER, 0]]}
    row |= zip(NAMES, readings.registers.spelled(0), strict=True)
    rows = len(readings) - (checker.index.count_strangers(readings) if checker.index else 0)
    return FileCheck(upload.path, rows, readings.meters, first, last, row, findings)
