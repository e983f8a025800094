"""Findings that need more than a file's bytes: its name, and the meters on the bench. A name costs no row."""

import re
from collections.abc import Iterator
from datetime import tzinfo
from functools import lru_cache

import numpy as np

from certification.text import _
from routeb.judging.findings import Finding, excerpt
from routeb.judging.meters import AMBIGUOUS, MeterIndex
from routeb.judging.rows.careful import MOST_LISTED
from routeb.judging.rows.readings import LINE, METER, MINUTE, Readings
from routeb.judging.rows.stamps import moment_at
from routeb.judging.week import Upload, is_litter

_FILE_NAME = re.compile(r"(\d{10})_(.+_.+)", re.ASCII)
_SERIAL = re.compile(r"[^/\n]+\.csv")


class FormatChecker:
    """Without `index`, any meter id is accepted; without `company_id`, any company."""

    def __init__(self, zone: tzinfo, company_id: str = "", index: MeterIndex | None = None) -> None:
        self.zone, self.company_id, self.index = zone, company_id, index
        self._folder = re.compile(rf"/?{re.escape(company_id) or '[^/]+'}_(\d{{8}})", re.ASCII)

    def findings(self, upload: Upload) -> list[Finding]:
        readings, name = upload.readings, upload.name or upload.path
        if self._is_as_prescribed(name, readings) or (not readings.meters and is_litter(name)):
            return []
        found = [*self._about_name(name, readings), *readings.findings]
        if self.index is not None and not all(map(self.index.__contains__, readings.meters)):
            found += self._about_meters(readings, self.index)
        return [finding.in_file(upload.path) for finding in found]

    def _is_as_prescribed(self, name: str, readings: Readings) -> bool:
        """A short cut for nearly every file of a week. What it does not recognise is looked at closely."""
        if readings.findings or len(readings.meters) != 1 or readings.meters[0] not in (self.index or ()):
            return False
        hour = _hour_of(readings.table.item(MINUTE, 0), self.zone)
        start = f"{self.company_id}_{hour[:8]}/{hour}_{readings.meters[0]}_"
        return (
            bool(self.company_id)
            and name.startswith(start)
            and _SERIAL.fullmatch(name, len(start)) is not None
            and hour == _hour_of(readings.table.item(MINUTE, -1), self.zone)
        )

    def _about_name(self, name: str, readings: Readings) -> Iterator[Finding]:
        folder, _slash, file = name.rpartition("/")
        stem = file.removesuffix(".csv")
        if stem == file:
            yield Finding("extension", _("The file's name does not end in .csv."))
            stem = file.rpartition(".")[0] or file
        if not (named := _FILE_NAME.fullmatch(stem)):
            yield Finding("file-name", _("The file's name is not YYYYMMDDHH_MeterID_UUID.csv."))
        hour = None
        if readings.meters:
            first, last = readings.span()
            hour, last_hour = _hour_of(first, self.zone), _hour_of(last, self.zone)
            if hour != last_hour:
                yield Finding("several-hours", _("The file holds rows of more than one hour."))
            elif named and named[1] != hour:
                message = _("The name gives the hour {named}, but the rows are of {hour}.")
                yield Finding("name-hour", message.of(named=named[1], hour=hour))
        if len(readings.meters) > 1:
            yield Finding("several-meters", _("The file holds rows of more than one meter."))
        elif named and readings.meters and not named[2].lstrip("0").startswith(readings.meters[0].lstrip("0") + "_"):
            message = _("The name does not give the meter of the rows, {meter}.")
            yield Finding("name-meter", message.of(meter=excerpt(readings.meters[0])))
        day = hour and hour[:8]
        if not (dated := self._folder.fullmatch(folder)) or (day and dated[1] != day):
            expected = f"{self.company_id or 'CompanyID'}_{day or 'YYYYMMDD'}"
            yield Finding("folder", _("The file is not in the folder {folder}.").of(folder=expected))

    def _about_meters(self, readings: Readings, index: MeterIndex) -> Iterator[Finding]:
        meter, line = readings.table[METER], readings.table[LINE]
        firsts, counts = np.unique(meter, return_index=True)[1], np.bincount(meter)
        strangers = [position for position, written in enumerate(readings.meters) if written not in index]
        for position in strangers[:MOST_LISTED]:
            written, where = readings.meters[position], (int(line[firsts[position]]), int(counts[position]))
            if index[written] >= 0:
                message = _("The meter id “{written}” has other leading zeros than {meter}, and was read as that.")
                yield Finding(
                    "meter-zeros", message.of(written=excerpt(written), meter=index.meters[index[written]]), *where
                )
            else:
                rule = "ambiguous-meter" if index[written] == AMBIGUOUS else "unknown-meter"
                yield Finding(rule, index.why_not(written), *where, unreadable=True)
        if rest := [position for position in strangers[MOST_LISTED:] if index[readings.meters[position]] < 0]:
            count = int(counts[rest].sum())
            message = _("{count} more rows from this line on cannot be read.").of(count=count)
            yield Finding("more-unreadable", message, int(line[firsts[rest[0]]]), count, unreadable=True)


@lru_cache(maxsize=16384)
def _hour_of(minute: int, zone: tzinfo) -> str:
    return f"{moment_at(minute, zone):%Y%m%d%H}"
