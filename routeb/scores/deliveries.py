"""Files that come by the bench's login: what each is, and how it finds its weeks by its times."""

import io
import posixpath
from datetime import datetime, timedelta
from typing import Any

from django.db import transaction
from django.db.models import Count

from certification.audit import lock_lab
from certification.files import MissingFile, read_stored
from certification.inbox.models import DropBox, Upload
from certification.models import Progress
from certification.text import dump
from routeb import weeks
from routeb.judging.captures.containers import PCAP_MAGICS, PCAPNG_MAGIC
from routeb.judging.captures.reader import GZIP_MAGIC, read_capture
from routeb.judging.exports import ColumnMapping
from routeb.judging.findings import UnusableFile
from routeb.judging.rows.readings import MINUTE, Readings
from routeb.judging.rows.stamps import moment_at
from routeb.judging.traffic import periods_watched
from routeb.models import Delivery, Week
from routeb.scores import references
from routeb.scores.coverage import needed_until
from routeb.scores.stored import outdate_score

COUNTS_FOLDER = "captures/"  # Counts are text, as a reference is, so only their folder tells them from one.
_LAST_MINUTE = 2**29  # In the year 2990. A damaged capture may hold any time.


def sort_new_uploads(box: DropBox) -> None:
    mappings = references.mappings_of(box.lab)
    for upload in box.uploads.filter(complete=True, delivery=None):
        found = _describe(upload, mappings)
        with transaction.atomic():
            lock_lab(box.lab)  # So ids rise in the order of their commits.
            if references.mappings_of(box.lab) != mappings:
                return
            Delivery.objects.get_or_create(upload=upload, defaults=found)


def _describe(upload: Upload, mappings: list[ColumnMapping]) -> dict[str, Any]:
    name, zone, is_capture = name_of(upload), upload.box.lab.zone, upload.path.startswith(COUNTS_FOLDER)
    try:
        content = upload.read()
        if is_capture := is_capture or content.startswith((*PCAP_MAGICS, PCAPNG_MAGIC, GZIP_MAGIC)):
            periods = periods_watched(read_capture(io.BytesIO(content), name, (), zone))
            minutes = [minute for period in periods for minute in period]
        else:
            minutes = references.read_any(content, name, mappings, zone).readings.table[MINUTE].tolist()
    except UnusableFile as unusable:
        return {"is_capture": is_capture, "problem": dump(unusable.text)}
    except MissingFile as missing:
        return {"is_capture": is_capture, "problem": dump(missing.reason)}
    if not minutes:
        return {"is_capture": is_capture}
    first, last = (moment_at(min(max(pick(minutes), 0), _LAST_MINUTE), zone) for pick in (min, max))
    return {"is_capture": is_capture, "first": first, "last": last}


def name_of(upload: Upload) -> str:
    return posixpath.basename(upload.path)[-255:]


def collect(week: Week) -> None:
    """Gives a confirmed week the files of its time, also those that came before it was confirmed."""
    weeks.refresh(week)
    terms = weeks.terms_of(week)
    gap, end = timedelta(minutes=terms.policy.reference_gap_minutes), needed_until(week, terms)
    new = Delivery.objects.filter(upload__box__lab=week.order.lab, pk__gt=week.collected_up_to)
    in_time = new.filter(last__gte=week.start - gap, first__lte=end + gap)
    for files in (week.captures.all(), week.reference_files.filter(withdrawn_at=None)):
        in_time = in_time.exclude(upload__in=files.exclude(upload=None).values("upload"))
    if not (deliveries := list(in_time.select_related("upload__box"))):
        return
    changes = _reference_changes(week)
    earlier = references.reference_files(week) if any(not each.is_capture for each in deliveries) else []
    for delivery in deliveries:
        added, problem = None, None
        try:
            added = _capture(delivery, week, end) if delivery.is_capture else _reference(delivery, week, earlier, end)
        except UnusableFile as unusable:
            problem = dump(unusable.text)
        except MissingFile as missing:  # It must not hold up the files behind it.
            problem = dump(missing.reason)
        with transaction.atomic():
            lock_lab(week.order.lab)
            running = Week.objects.filter(pk=week.pk, rotation__campaign__progress=Progress.RUNNING)
            if not (
                _reference_changes(week) == changes
                and new.filter(pk=delivery.pk).exists()
                and running.filter(collected_up_to=week.collected_up_to).update(collected_up_to=delivery.pk)
            ):
                return  # Another worker or staff came first, and the next sweep goes on from what they left.
            week.collected_up_to = delivery.pk
            Delivery.objects.filter(pk=delivery.pk).update(problem=problem)
            if added:
                _add(delivery, week, added)
        if added and not delivery.is_capture:
            earlier.append((name_of(delivery.upload), Readings.load(read_stored(added["columns_sha256"]))))
            changes += 1


def _reference_changes(week: Week) -> int:
    """How many files were ever added, and withdrawn."""
    return sum(week.reference_files.aggregate(Count("pk"), Count("withdrawn_at")).values())


def _capture(delivery: Delivery, week: Week, end: datetime) -> dict[str, Any] | None:
    if not (delivery.first and delivery.last):
        return None
    is_known = week.captures.filter(sha256=delivery.upload.sha256).exists()
    is_outside = delivery.last < week.start - timedelta(minutes=1) or delivery.first >= end
    return None if is_known or is_outside else {"size": delivery.upload.size}


def _reference(delivery: Delivery, week: Week, earlier: list[references.Named], end: datetime) -> dict[str, Any] | None:
    upload, name = delivery.upload, name_of(delivery.upload)
    # One that staff withdrew stays out, unless it went with a mapping that has been replaced since.
    mappings = references.mappings_of(week.order.lab)
    tried = list(week.reference_files.filter(sha256=upload.sha256).values_list("mapping", flat=True))
    read = references.read_any(upload.read(), name, mappings, week.rotation.zone)
    if (read.mapping and read.mapping.dump()) in tried:
        return None
    references.require_agreement(week, [*earlier, (name, read.readings.take(references.in_week(read.readings, week)))])
    kept = references.new_in_week(read.readings, week, earlier)
    is_wanted = (kept & references.is_needed(read.readings, week, earlier, end)).any()
    return references.stored_form(name, read, kept, week) if is_wanted else None


def _add(delivery: Delivery, week: Week, fields: dict[str, Any]) -> None:
    upload, name = delivery.upload, name_of(delivery.upload)
    files: Any = week.captures if delivery.is_capture else week.reference_files
    files.create(name=name, sha256=upload.sha256, upload=upload, added_by=upload.box.username, **fields)
    outdate_score(week, "routeb.delivered", actor=None, is_routine=True, name=name, sha256=upload.sha256)
