"""Files that come by the bench's login: what each is, and how it finds its weeks by its times."""

import io
import posixpath
import zlib
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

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
from routeb.judging.terms import WeekTerms
from routeb.judging.traffic import periods_watched
from routeb.judging.week import is_litter
from routeb.models import Delivery, Week
from routeb.scores import references
from routeb.scores.stored import outdate_score
from routeb.settings import BENCH_BOX, settings_of

COUNTS_FOLDER = "captures/"  # Counts are text, as a reference is, so only their folder tells them from one.
_LONGEST_ROTATION = timedelta(minutes=30)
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
        if is_litter(upload.path) or not content:
            minutes = []
        elif is_capture := is_capture or _holds_packets(content):
            periods = periods_watched(read_capture(io.BytesIO(content), name, (), zone))
            minutes = [minute for period in periods for minute in period]
        else:
            minutes = references.read_any(content, name, mappings, zone).readings.table[MINUTE].tolist()
    except (UnusableFile, MissingFile) as error:
        # A damaged capture may hold a second over the limit, so the week in which it came must answer for it.
        times = {"first": upload.received_at - _LONGEST_ROTATION, "last": upload.received_at} if is_capture else {}
        return {"is_capture": is_capture, "problem": _cause(error), **times}
    times = {
        key: moment_at(min(max(pick(minutes), 0), _LAST_MINUTE), zone)
        for key, pick in (("first", min), ("last", max))
        if minutes
    }
    return {"is_capture": is_capture, **times}


def _holds_packets(content: bytes) -> bool:
    if content.startswith(GZIP_MAGIC):
        with suppress(zlib.error):
            content = zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(content, 4)
    return content.startswith((*PCAP_MAGICS, PCAPNG_MAGIC))


def _cause(error: UnusableFile | MissingFile) -> Any:
    return dump(error.text if isinstance(error, UnusableFile) else error.reason)


def name_of(upload: Upload) -> str:
    return posixpath.basename(upload.path)[-255:]


def _needed_until(week: Week, terms: WeekTerms) -> datetime:
    """The last row that can count is verified by the first reading from then on."""
    return weeks.last_deadline(week, terms) + timedelta(minutes=2 * terms.policy.clock_slack_minutes + 1)


def _uncollected(week: Week, terms: WeekTerms) -> QuerySet[Delivery]:
    gap = timedelta(minutes=terms.policy.reference_gap_minutes)
    new = Delivery.objects.filter(upload__box__lab=week.order.lab, pk__gt=week.collected_up_to)
    new = new.filter(last__gte=week.start - gap, first__lte=_needed_until(week, terms) + gap)
    for files in (week.captures.all(), week.reference_files.filter(was_misread=False)):
        new = new.exclude(upload__sha256__in=files.values("sha256"))  # One that staff withdrew stays out.
    return new


def awaits_deliveries(week: Week, terms: WeekTerms) -> bool:
    """The last files come some time after the last deadline. A result without them would be replaced at once."""
    of_the_bench = Upload.objects.filter(box__lab=week.order.lab, box__purpose=BENCH_BOX, complete=True)
    if of_the_bench.filter(delivery=None).exists() or _uncollected(week, terms).exists():
        return True
    if week.scores.exists():
        return False
    lab, end = settings_of(week.order.lab), weeks.last_deadline(week, terms)
    waited = (timezone.now() - end) / timedelta(minutes=1)
    sends_captures = waited < lab.capture_silence_minutes and week.captures.exclude(upload=None).exists()
    if sends_captures and not of_the_bench.filter(delivery__is_capture=True, delivery__last__gte=end).exists():
        return True
    sends_readings = waited < lab.reference_silence_minutes and week.reference_files.exclude(upload=None).exists()
    return sends_readings and not references.all_reach(week, _needed_until(week, terms))


def collect(week: Week) -> None:
    """Gives a confirmed week the files of its time, also those that came before it was confirmed."""
    weeks.refresh(week)
    terms = weeks.terms_of(week)
    if not (deliveries := list(_uncollected(week, terms).select_related("upload__box"))):
        return
    changes, end = references.count_changes(week), _needed_until(week, terms)
    references.read_references_again(week)
    earlier = references.reference_files(week) if any(not each.is_capture for each in deliveries) else []
    for delivery in deliveries:
        added, problem = None, delivery.problem if delivery.is_capture else None
        try:
            added = _capture(delivery, week, end) if delivery.is_capture else _reference(delivery, week, earlier, end)
        except (UnusableFile, MissingFile) as error:  # It must not hold up the files behind it.
            problem = _cause(error)
        with transaction.atomic():
            lock_lab(week.order.lab)
            running = Week.objects.filter(pk=week.pk, rotation__campaign__progress=Progress.RUNNING)
            row = Delivery.objects.filter(pk=delivery.pk)
            if not (
                references.count_changes(week) == changes
                and row.exists()
                and running.filter(collected_up_to=week.collected_up_to).update(collected_up_to=delivery.pk)
            ):
                return  # Another worker or staff came first, and the next sweep goes on from what they left.
            week.collected_up_to = delivery.pk
            row.update(problem=problem)
            if added:
                _add(delivery, week, added)
        if added and not delivery.is_capture:
            earlier.append((name_of(delivery.upload), Readings.load(read_stored(added["columns_sha256"]))))
            changes += 1


def _capture(delivery: Delivery, week: Week, end: datetime) -> dict[str, Any] | None:
    if not (delivery.first and delivery.last):
        return None
    is_known = week.captures.filter(sha256=delivery.upload.sha256).exists()
    is_outside = delivery.last < week.start - timedelta(minutes=1) or delivery.first >= end
    return None if is_known or is_outside else {"size": delivery.upload.size}


def _reference(delivery: Delivery, week: Week, earlier: list[references.Named], end: datetime) -> dict[str, Any] | None:
    upload, name = delivery.upload, name_of(delivery.upload)
    read = references.read_any(upload.read(), name, references.mappings_of(week.order.lab), week.rotation.zone)
    references.require_agreement(week, [*earlier, (name, read.readings.take(references.in_week(read.readings, week)))])
    kept = references.new_in_week(read.readings, week, earlier)
    is_wanted = (kept & references.is_needed(read.readings, week, earlier, end)).any()
    return references.stored_form(name, read, kept, week) if is_wanted else None


def _add(delivery: Delivery, week: Week, fields: dict[str, Any]) -> None:
    upload, name = delivery.upload, name_of(delivery.upload)
    files: Any = week.captures if delivery.is_capture else week.reference_files
    files.create(name=name, sha256=upload.sha256, upload=upload, added_by=upload.box.username, **fields)
    outdate_score(week, "routeb.delivered", actor=None, is_routine=True, name=name, sha256=upload.sha256)
