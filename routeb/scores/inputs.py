"""Turns what the portal has stored into the inputs of scoring: the same that a week folder gives."""

import hashlib
from collections.abc import Sequence
from datetime import datetime
from itertools import islice
from typing import Any

import numpy as np
from django.db.models import Max, OuterRef, Q, QuerySet, Subquery
from django.db.models.functions import Coalesce

from certification.files import read_each, read_stored
from certification.inbox.models import Rename
from certification.inbox.models import Upload as StoredUpload
from routeb import weeks
from routeb.judging import week as evidence
from routeb.judging.captures.counts import PacketCounts
from routeb.judging.meters import MeterIndex, bare_id
from routeb.judging.reference import Reference
from routeb.judging.rows.reader import read_uploads
from routeb.judging.rows.readings import METER, Readings
from routeb.judging.terms import WeekTerms
from routeb.models import ParsedUpload, Rotation, Week
from routeb.scores.references import reader_version, reference_files

_BATCH = 200


def _upload_reader(rotation: Rotation) -> str:
    """Which rows are lost also depends on the campaign's meters, which change when it is scheduled."""
    return hashlib.sha256(repr((reader_version(), rotation.meter_ids)).encode()).hexdigest()


def parse_new_uploads(rotation: Rotation) -> None:
    """Ids rise in the order of their commits, so everything up to the highest one parsed is done."""
    parsed = ParsedUpload.objects.filter(upload__box=rotation.box_id, reader=_upload_reader(rotation))
    done = parsed.aggregate(last=Max("upload_id"))["last"] or 0
    _parse(rotation, StoredUpload.objects.filter(box=rotation.box_id, complete=True, pk__gt=done))


def _parse(rotation: Rotation, uploads: QuerySet[StoredUpload]) -> None:
    waiting = list(uploads.order_by("pk").values_list("pk", "sha256"))
    all_readings = read_uploads((read_stored(sha256) for _id, sha256 in waiting), rotation.zone)
    reader, index = _upload_reader(rotation), MeterIndex(rotation.meter_ids)
    parsed = (
        ParsedUpload(
            upload_id=id,
            reader=reader,
            sole_meter=_sole_meter(readings, index),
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
            update_fields=["reader", "sole_meter", "columns", "rows", "unreadable"],
        )


def _sole_meter(readings: Readings, index: MeterIndex) -> str:
    return bare_id(readings.meters[0]) if len(readings.meters) == 1 and index[readings.meters[0]] >= 0 else ""


def named_uploads(stored: QuerySet[StoredUpload], named_at: datetime, *columns: str) -> list[Any]:
    """Each one's id, name and arrival, and then `columns`.

    The name is the one that it had at that time, so that a later rename changes no finished week.
    """
    renames = Rename.objects.filter(upload=OuterRef("pk"), at__lte=named_at).order_by("-pk")
    name = Coalesce(Subquery(renames.values("path")[:1]), "path")
    return list(stored.order_by("pk").values_list("pk", name, "received_at", *columns))


def as_evidence(id: int, name: str, arrived: datetime, readings: Readings) -> evidence.Upload:
    return evidence.Upload(evidence.version_path(id, name), arrived, readings, name)


def load_uploads(rotation: Rotation, stored: QuerySet[StoredUpload], named_at: datetime) -> list[evidence.Upload]:
    columns = ("parsed__reader", "parsed__columns")
    rows, reader = named_uploads(stored, named_at, *columns), _upload_reader(rotation)
    while any(row[-2] != reader for row in rows):
        parse_new_uploads(rotation)  # First, or it would take those outside this week to be done.
        _parse(rotation, stored.exclude(parsed__reader=reader))
        rows = named_uploads(stored.filter(pk__lte=rows[-1][0]), named_at, *columns)
    return [as_evidence(id, name, arrived, Readings.load(packed)) for id, name, arrived, _reader, packed in rows]


def capture_counts(week: Week) -> Sequence[PacketCounts]:
    counted = week.captures.filter(withdrawn_at=None).exclude(counts_sha256="")
    return list(map(PacketCounts.load, read_each(list(counted.values_list("counts_sha256", flat=True)))))


def load_week(week: Week, terms: WeekTerms) -> evidence.WeekEvidence:
    uploads = load_uploads(week.rotation, weeks.uploads_of(week, terms), weeks.last_deadline(week, terms))
    return with_lab_evidence(week, terms, uploads)


def with_lab_evidence(
    week: Week, terms: WeekTerms, uploads: Sequence[evidence.Upload], blind: bool = False
) -> evidence.WeekEvidence:
    """When `blind`, the reference is not even loaded."""
    reference = Reference() if blind else Reference.of(reference_files(week), terms.meters)
    return evidence.WeekEvidence(terms, uploads, reference, capture_counts(week))


def load_module(week: Week, terms: WeekTerms, meter: str, blind: bool) -> evidence.WeekEvidence:
    """As much of the week as `judging.details` needs for one meter."""
    bare = bare_id(meter)
    is_anothers = Q(parsed__reader=_upload_reader(week.rotation)) & ~Q(parsed__sole_meter__in=("", bare))
    uploads = weeks.uploads_of(week, terms).exclude(is_anothers)
    files = [] if blind else [(name, _rows_of(bare, readings)) for name, readings in reference_files(week)]
    return evidence.WeekEvidence(
        terms, load_uploads(week.rotation, uploads, weeks.last_deadline(week, terms)), Reference.of(files, terms.meters)
    )


def _rows_of(bare: str, readings: Readings) -> Readings:
    is_wanted = np.array([bare_id(written) == bare for written in readings.meters], bool)
    return readings.take(is_wanted[readings.table[METER]])
