"""A week's reference files: reading one, keeping the part of it that is the week's, and adding it."""

import json
from collections.abc import Iterable, Sequence
from datetime import datetime, tzinfo
from itertools import compress
from typing import Any

import numpy as np
from django.conf import settings
from django.db import transaction
from django.db.models import Count

from certification.audit import lock_lab
from certification.files import read_each, read_stored, store
from certification.models import Organisation
from certification.text import dump
from certification.verify.judge_files import installed_judge
from routeb.judging.exports import MOST_TITLE_LINES, ColumnMapping, Conversion, convert, is_workbook, read_sheets
from routeb.judging.findings import UnusableFile
from routeb.judging.meters import UNKNOWN, MeterIndex
from routeb.judging.reference import Reference, failed_read_notes, read_reference
from routeb.judging.registers import Integers, Mask
from routeb.judging.rows.readings import METER, MINUTE, Readings
from routeb.judging.rows.stamps import minute_of
from routeb.models import ExportFormat, ReferenceFile, Week
from routeb.settings import PLAN

Named = tuple[str, Readings]


def reader_version() -> str:
    """The judge's digest, so that no change to a reader can leave its old results in use."""
    return installed_judge(settings.JUDGES[PLAN]).digest


def mappings_of(lab: Organisation) -> list[ColumnMapping]:
    return [ColumnMapping.load(each) for each in ExportFormat.objects.filter(lab=lab).values_list("mapping", flat=True)]


def read_any(content: bytes, name: str, mappings: Sequence[ColumnMapping], zone: tzinfo) -> Conversion:
    """By the first mapping whose columns it has, or else in the columns of an upload. Raises UnusableFile."""
    start = read_sheets(content, name, MOST_TITLE_LINES) if mappings else []
    if mapping := next((each for each in mappings if each.fits(start)), None):
        return convert(start if is_workbook(content) else read_sheets(content, name), mapping, name, zone)
    return Conversion(read_reference(content, name, zone))


def reference_files(week: Week) -> list[Named]:
    files = list(week.reference_files.filter(withdrawn_at=None).values_list("name", "columns_sha256"))
    contents = read_each([sha256 for _name, sha256 in files])
    return [(name, Readings.load(content)) for (name, _sha256), content in zip(files, contents, strict=True)]


def require_agreement(week: Week, files: Sequence[Named]) -> None:
    """With every meter of the bench, so that correcting the fitting cannot bring a contradiction to light."""
    Reference.of(files, _index(week).meters)


def in_week(read: Readings, week: Week) -> Mask:
    """Only these are kept, since the week's vendor will see them while the next week runs."""
    return (minute_of(week.at(0, 0)) <= read.table[MINUTE]) & (read.table[MINUTE] < minute_of(week.at(7, 0)))


def new_in_week(read: Readings, week: Week, earlier: Iterable[Named]) -> Mask:
    """Of the bench's meters. A head-end may send the whole day or week again with each new reading."""
    index = _index(week)
    known = np.concatenate([np.zeros(0, np.int64), *(_keys(readings, index) for _name, readings in earlier)])
    return in_week(read, week) & (_positions(read, index) >= 0) & ~np.isin(_keys(read, index), known)


def is_needed(read: Readings, week: Week, earlier: Iterable[Named], end: datetime) -> Mask:
    """Once a meter has a reading after the week's end, later ones verify nothing."""
    return (read.table[MINUTE] < minute_of(end)) | ~np.isin(_positions(read, _index(week)), _ended(week, earlier, end))


def all_reach(week: Week, end: datetime) -> bool:
    index, ended = _index(week), _ended(week, reference_files(week), end)
    return all(index[fitting.meter.id] in ended for fitting in week.fittings)


def _ended(week: Week, files: Iterable[Named], end: datetime) -> Integers:
    index = _index(week)
    found = (_positions(readings, index)[readings.table[MINUTE] >= minute_of(end)] for _name, readings in files)
    return np.concatenate([[UNKNOWN], *found])


def count_changes(week: Week) -> int:
    """How many files were ever added, and withdrawn."""
    return sum(week.reference_files.aggregate(Count("pk"), Count("withdrawn_at")).values())


def stored_form(name: str, read: Conversion, kept: Mask, week: Week) -> dict[str, Any]:
    """Stores the kept rows, and gives the fields of a `ReferenceFile` that follow from them."""
    readings, fitted = read.readings.take(kept), [fitting.meter.id for fitting in week.fittings]
    sources = compress(read.sources, kept & (_positions(read.readings, _index(week)) >= 0))
    rows = json.dumps([row for rows in sources for row in rows]).encode()
    return {
        "columns_sha256": store(readings.dump()).sha256,
        "reader": reader_version(),
        "mapping": read.mapping and read.mapping.dump(),
        "sources_sha256": store(rows).sha256 if read.mapping else "",
        "rows": sum(map(len, Reference.of([(name, readings)], fitted).series.values())),
        "notes": dump(failed_read_notes(name, read.readings)),
    }


def read_references_again(week: Week) -> None:
    """Those that another version has read, or that a withdrawal has left with too few rows.

    If this version refuses a file, the rows that staff accepted stay.
    """
    standing = week.reference_files.filter(withdrawn_at=None)
    while standing.exclude(reader=reader_version()).exists():
        changes, files = count_changes(week), list(standing.all())
        earlier: list[Named] = []
        for file in files:
            if file.reader != reader_version():
                vars(file).update(_read_again(file, week, earlier))
            earlier.append((file.name, Readings.load(read_stored(file.columns_sha256))))
        with transaction.atomic():
            lock_lab(week.order.lab)
            if count_changes(week) == changes:
                standing.bulk_update(files, ["columns_sha256", "reader", "mapping", "sources_sha256", "rows", "notes"])


def _read_again(file: ReferenceFile, week: Week, earlier: list[Named]) -> dict[str, Any]:
    mappings = [ColumnMapping.load(file.mapping)] if file.mapping else []
    try:
        read = read_any(read_stored(file.sha256), file.name, mappings, week.rotation.zone)
        kept = new_in_week(read.readings, week, earlier) if file.upload_id else in_week(read.readings, week)
        return stored_form(file.name, read, kept, week)
    except UnusableFile:
        return {"reader": reader_version()}


def _index(week: Week) -> MeterIndex:
    return MeterIndex(week.rotation.meter_ids)


def _positions(readings: Readings, index: MeterIndex) -> Integers:
    return np.array([index[meter] for meter in readings.meters], np.int64)[readings.table[METER]]


def _keys(readings: Readings, index: MeterIndex) -> Integers:
    return readings.table[MINUTE] << 20 | _positions(readings, index) & 0xFFFFF
