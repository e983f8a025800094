"""Telling staff what is due, and what has stopped, while the week can still be saved."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from django.db import transaction
from django.utils import timezone

from certification.audit import lock_lab
from certification.inbox.models import DropBox
from certification.models import TESTERS
from certification.notifications import notify
from certification.text import Text, Value, _, load
from routeb import weeks
from routeb.judging.rows.stamps import moment_at
from routeb.judging.terms import CUT_TEST
from routeb.models import Delivery, Week
from routeb.models.evidence import UNCOUNTED
from routeb.scores.coverage import Coverage
from routeb.scores.stored import has_running_score
from routeb.settings import BENCH_BOX, settings_of

CAPTURES, REFERENCES = "captures", "references"


def tell_staff(week: Week, subject: Text, *paragraphs: Value) -> None:
    order, subject = week.order, subject.of(number=week.order.number, monday=week.monday)
    notify(order.lab, subject, *paragraphs, path=week.get_absolute_url(), roles=TESTERS, private_in=order)


def remind(week: Week) -> None:
    """Forfeiting is left to a person, since it may be only the confirmation that is late."""
    now, is_installed = timezone.now(), week.rotation.installed_at
    if not week.confirmed_at and now > week.start:
        advice = (
            _("Confirm what was fitted, or move the week. Nothing is scored until then.")
            if is_installed
            else _("Confirm the installation if the vendor was ready by 12:00. Otherwise record the forfeit.")
        )
        _note(week, "unconfirmed", [""], _("Work order {number}: the week of {monday} has begun unconfirmed"), advice)
    elif not week.confirmed_at and now >= week.at(0, 8):
        subject = (
            _("Work order {number}: the FAN modules are swapped today")
            if is_installed
            else _("Work order {number}: the vendor installs today")
        )
        advice = _("Fit the FAN modules of {brands} by the swap sheet, and confirm the week by 12:00.")
        _note(week, "swap", [""], subject, advice.of(brands=week.brands))
    elif week.confirmed_at and CUT_TEST in week.tests and not week.power_on and week.end <= now < week.at(4, 15):
        advice = _("Begin the cut from 13:00 to 15:00, with the sniffer running, and record both times.")
        # Once more when only an hour is left.
        hours = ["12", "14"] if now >= week.at(4, 14) else ["12"]
        _note(week, "cut", hours, _("Work order {number}: the power cut is due today"), advice)


def watch_evidence(week: Week) -> None:
    """Only in a lab that has made the bench's login. Each silence is told once."""
    terms, now = weeks.terms_of(week), timezone.now()
    start = next((start for start, end in weeks.periods_of_tests(week, terms) if start <= now < end), None)
    if start is None or week.captures.filter(UNCOUNTED).exists() or not has_running_score(week):
        return
    if not DropBox.objects.filter(lab=week.order.lab, purpose=BENCH_BOX).exists():
        return
    weeks.refresh(week)
    coverage, lab = Coverage.of(week), settings_of(week.order.lab)

    def silent_since(minute: int, patience: int) -> datetime | None:
        last = max(moment_at(minute, terms.zone), start)
        return last if now - last > timedelta(minutes=patience) else None

    since = silent_since(coverage.last_packet, lab.capture_silence_minutes)
    lines = _capture_advice(week, since) if since else ()
    _note(week, CAPTURES, [""] if since else [], _("Work order {number}: the captures have stopped"), *lines)

    readings = coverage.last_readings
    stale = {meter: at for meter, last in readings.items() if (at := silent_since(last, lab.reference_silence_minutes))}
    lines = _reference_advice(week, stale, len(readings)) if stale else ()
    _note(week, REFERENCES, list(stale), _("Work order {number}: the reference readings have stopped"), *lines)


def _capture_advice(week: Week, since: datetime) -> Iterator[Value]:
    sentence = _("No capture holds a packet of the client since {time}. Check the sniffer and its uploads.")
    yield sentence.of(time=weeks.lab_time(week, since))
    yield from _latest_refusal(week, captures=True)


def _reference_advice(week: Week, stale: dict[str, datetime], total: int) -> Iterator[Value]:
    sentence = _("There is no reference reading since {time} for {meters}. Until there is, rows stay unverified.")
    meters = list(stale) if len(stale) < total else _("the whole bench")
    yield sentence.of(time=weeks.lab_time(week, max(stale.values())), meters=meters)
    yield from _latest_refusal(week, captures=False)


def _latest_refusal(week: Week, *, captures: bool) -> Iterator[Value]:
    latest = Delivery.objects.filter(upload__box__lab=week.order.lab, is_capture=captures).last()
    if latest and latest.problem:
        yield _("The latest file was refused. {cause}").of(cause=load(latest.problem))


def _note(week: Week, name: str, subjects: list[str], subject: Text, *paragraphs: Value) -> None:
    """Keeps what a warning is about just now, and tells staff if any of that is new."""
    if week.warnings.get(name, []) == subjects:
        return
    with transaction.atomic():
        lock_lab(week.order.lab)
        row = Week.objects.filter(pk=week.pk, monday=week.monday)
        for told in row.values_list("warnings", flat=True):
            week.warnings = {key: value for key, value in (told | {name: subjects}).items() if value}
            row.update(warnings=week.warnings)
            if set(subjects) - set(told.get(name, [])):
                tell_staff(week, subject, *paragraphs)
