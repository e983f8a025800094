"""Turns what the portal has stored into the inputs of scoring: the same that a week folder gives."""

import hashlib
from collections.abc import Sequence
from datetime import datetime
from itertools import islice

from django.db.models import Max, QuerySet

from certification.files import read_each, read_stored
from certification.inbox.models import Rename
from certification.inbox.models import Upload as StoredUpload
from routeb import weeks
from routeb.judging import week as evidence
from routeb.judging.captures.counts import PacketCounts
from routeb.judging.meters import MeterIndex
from routeb.judging.reference import Reference
from routeb.judging.rows.reader import read_uploads
from routeb.judging.rows.readings import Readings
from routeb.judging.terms import WeekTerms
from routeb.models import ParsedUpload, Rotation, Week
from routeb.scores.references import reader_version, reference_files

_BATCH = 200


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


def capture_counts(week: Week) -> Sequence[PacketCounts]:
    counted = week.captures.filter(withdrawn_at=None).exclude(counts_sha256="")
    return list(map(PacketCounts.load, read_each(list(counted.values_list("counts_sha256", flat=True)))))


def load_week(week: Week, terms: WeekTerms, blind: bool = False, captures: bool = True) -> evidence.WeekEvidence:
    """When `blind`, the reference is not even loaded."""
    return evidence.WeekEvidence(
        terms,
        load_uploads(week.rotation, weeks.uploads_of(week, terms), weeks.last_deadline(week, terms)),
        Reference() if blind else Reference.of(reference_files(week), terms.meters),
        capture_counts(week) if captures else (),
    )
