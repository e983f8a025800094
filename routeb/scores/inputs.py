"""Turns what the portal has stored into the inputs of scoring: the same that a week folder gives."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from itertools import islice

from django.conf import settings
from django.db.models import Max, QuerySet

from certification.files import read_stored, store
from certification.inbox.models import Rename
from certification.inbox.models import Upload as StoredUpload
from certification.verify.judge_files import installed_judge
from routeb import weeks
from routeb.judging import week as evidence
from routeb.judging.captures.counts import PacketCounts
from routeb.judging.findings import UnusableFile
from routeb.judging.meters import MeterIndex
from routeb.judging.reference import Reference, read_reference
from routeb.judging.rows.reader import read_uploads
from routeb.judging.rows.readings import MINUTE, Readings
from routeb.judging.rows.stamps import minute_of
from routeb.judging.terms import WeekTerms
from routeb.models import ParsedUpload, Rotation, Week
from routeb.settings import PLAN

_BATCH = 200


def reader_version() -> str:
    """The judge's digest, so that no change to a reader can leave its old results in use."""
    return installed_judge(settings.JUDGES[PLAN]).digest


def _upload_reader(rotation: Rotation) -> str:
    """Which rows are lost also depends on the campaign's meters, which change when it is scheduled."""
    return hashlib.sha256(repr((reader_version(), [meter.id for meter in rotation.bench.meters])).encode()).hexdigest()


def parse_new_uploads(rotation: Rotation) -> None:
    """Ids rise in the order of their commits, so everything up to the highest one parsed is done."""
    parsed = ParsedUpload.objects.filter(upload__box=rotation.box_id, reader=_upload_reader(rotation))
    done = parsed.aggregate(last=Max("upload_id"))["last"] or 0
    _parse(rotation, StoredUpload.objects.filter(box=rotation.box_id, complete=True, pk__gt=done))


def _parse(rotation: Rotation, uploads: QuerySet[StoredUpload]) -> None:
    waiting = list(uploads.order_by("pk").values_list("pk", "sha256"))
    all_readings = read_uploads((read_stored(sha256) for _id, sha256 in waiting), rotation.zone)
    reader, index = _upload_reader(rotation), MeterIndex([meter.id for meter in rotation.bench.meters])
    parsed = (
        ParsedUpload(
            upload_id=id,
            reader=reader,
            columns=readings.dump(),
            rows=len(readings) - strangers,
            unreadable=readings.unreadable + strangers,
        )
        for (id, _sha256), readings in zip(waiting, all_readings, strict=True)
        for strangers in [index.count_strangers(readings)]
    )
    while batch := list(islice(parsed, _BATCH)):
        ParsedUpload.objects.bulk_create(
            batch,
            update_conflicts=True,
            unique_fields=["upload"],
            update_fields=["reader", "columns", "rows", "unreadable"],
        )


def load_uploads(rotation: Rotation, stored: QuerySet[StoredUpload], named_at: datetime) -> list[evidence.Upload]:
    """Under the names that they had at that time, so that a later rename changes no finished week."""
    columns = ("pk", "path", "received_at", "parsed__reader", "parsed__columns")
    rows, reader = list(stored.order_by("pk").values_list(*columns)), _upload_reader(rotation)
    while any(row[-2] != reader for row in rows):
        parse_new_uploads(rotation)  # First, or it would take those outside this week to be done.
        _parse(rotation, stored.exclude(parsed__reader=reader))
        rows = list(stored.filter(pk__lte=rows[-1][0]).order_by("pk").values_list(*columns))
    renamed = dict(Rename.objects.filter(upload__in=stored, at__lte=named_at).values_list("upload_id", "path"))
    return [
        evidence.Upload(evidence.version_path(id, name), arrived, Readings.load(packed), name)
        for id, path, arrived, _reader, packed in rows
        for name in [renamed.get(id, path)]
    ]


def reference_files(week: Week) -> list[tuple[str, Readings]]:
    files = week.reference_files.filter(withdrawn_at=None)
    return [(file.name, Readings.load(read_stored(file.columns_sha256))) for file in files]


def rows_in_week(read: Readings, week: Week) -> Readings:
    inside = (minute_of(week.at(0, 0)) <= read.table[MINUTE]) & (read.table[MINUTE] < minute_of(week.at(7, 0)))
    return Readings(read.meters, read.table[:, inside], (), None if read.tails is None else read.tails[:, inside])


def read_references_again(week: Week) -> None:
    """Those that another version has read. If this one refuses a file, the rows that staff accepted stay."""
    for file in week.reference_files.filter(withdrawn_at=None).exclude(reader=reader_version()):
        with suppress(UnusableFile):
            read = read_reference(read_stored(file.sha256), file.name, week.rotation.zone)
            file.columns_sha256 = store(rows_in_week(read, week).dump()).sha256
        file.reader = reader_version()
        file.save(update_fields=["columns_sha256", "reader"])


def capture_counts(week: Week) -> Sequence[PacketCounts]:
    counted = week.captures.filter(withdrawn_at=None).exclude(counts_sha256="")
    return [PacketCounts.load(read_stored(capture.counts_sha256)) for capture in counted]


def load_week(week: Week, terms: WeekTerms, blind: bool = False, captures: bool = True) -> evidence.WeekEvidence:
    """When `blind`, the reference is not even loaded."""
    return evidence.WeekEvidence(
        terms,
        load_uploads(week.rotation, weeks.uploads_of(week, terms), weeks.last_deadline(week, terms)),
        Reference() if blind else Reference.of(reference_files(week), terms.meters),
        capture_counts(week) if captures else (),
    )
