"""The hourly digest: telling the vendor of trouble while it can still be mended."""

from datetime import timedelta
from typing import Any

from django.db import transaction

from certification.notifications import notify
from certification.text import Text, _
from routeb import weeks
from routeb.judging.terms import READING_TEST
from routeb.models import RunningScore, Week
from routeb.scores.shown import upload_id
from routeb.scores.stored import running_document
from routeb.scores.warnings import tell_staff

HOUR = timedelta(hours=1)
MOST_MISSING = 30  # A module with more minutes than this missing from an hour has missed the hour.
_UNREADABLE = ""  # Stands among the meters of a digest for rows that could not be read.
_BEHIND = " behind"  # And after a meter id, which has no space, for a module whose running rate is too low.


def send_digest(week: Week) -> None:
    """At most one mail an hour, and only about trouble that the hour before did not have. It needs no reference."""
    terms, running = weeks.terms_of(week), RunningScore.objects.filter(week=week).only("made_at").first()
    if running is None or READING_TEST not in week.tests or week.scores.exists():
        return
    grace = timedelta(minutes=terms.policy.grace_minutes)
    done = ((week.digested_until or terms.start) - terms.start) // HOUR
    due = (min(running.made_at - grace, terms.end) - terms.start) // HOUR
    if due <= done or not (document := running_document(week, blind=True)):
        return
    since, until = terms.start + done * HOUR, terms.start + due * HOUR
    modules = document["int_han_1"]["meters"]
    arrivals = weeks.uploads_of(week, terms).filter(received_at__gt=since + grace, received_at__lte=until + grace)
    arrived, lost = set(arrivals.values_list("pk", flat=True)), (f for f in document["findings"] if f["unreadable"])
    unreadable = sum(finding["count"] for finding in lost if upload_id(finding["file"]) in arrived)
    missed = _missing_an_hour(modules, done, due)
    behind = _falling_behind(modules, terms.policy.pass_percent)
    also = [meter + _BEHIND for meter in behind] + ([_UNREADABLE] if unreadable else [])
    newly_behind = [meter for meter in behind if meter not in missed and meter + _BEHIND not in week.silent_meters]
    with transaction.atomic():
        unsent = Week.objects.filter(pk=week.pk, digested_until=week.digested_until)
        is_news = newly_behind or {*missed, *([_UNREADABLE] if unreadable else [])} - set(week.silent_meters)
        silent = _missing_an_hour(modules, due - 1, due)
        if not unsent.update(digested_until=until, silent_meters=silent + also):
            return
        if len(silent) == len(modules) and not set(silent) <= set(week.silent_meters):
            advice = _("Every module missed the hour up to {until}. Look at the bench's power and network.")
            subject = _("Work order {number}: the whole bench is silent")
            tell_staff(
                week,
                subject,
                advice.of(until=weeks.lab_time(week, until)),
                _("If the lab is at fault, exclude the period."),
            )
        if is_news:
            subject = _("Work order {number}: readings are missing").of(number=week.order.number)
            period = _("This concerns the hours from {since} to {until}.")
            lines = [period.of(since=weeks.lab_time(week, since), until=weeks.lab_time(week, until))]
            lines += _trouble(modules, missed, newly_behind, unreadable)
            notify(week.order.vendor, subject, *lines, path=week.get_absolute_url())


def _missing_an_hour(modules: dict[str, Any], first: int, last: int) -> list[str]:
    return [meter for meter, module in modules.items() if max(module["hours"]["missing"][first:last]) > MOST_MISSING]


def _falling_behind(modules: dict[str, Any], pass_percent: int) -> list[str]:
    """A module that loses a few minutes of every hour never misses one, and would hear of it only on Friday."""
    return [
        meter
        for meter, module in modules.items()
        if module["so_far"] - module["successes"] > MOST_MISSING
        and module["successes"] * 100 < pass_percent * module["so_far"]
    ]


def _trouble(modules: dict[str, Any], missed: list[str], behind: list[str], unreadable: int) -> list[Text]:
    lines = []
    if missed:
        silent = _("Modules that missed an hour or more: {count} of {total}, in the meters {meters}.")
        lines.append(silent.of(count=len(missed), total=len(modules), meters=missed))
        if lost := [meter for meter in missed if not modules[meter]["reachable"]]:
            lines.append(_("These are below the pass mark as things stand: {meters}.").of(meters=lost))
    if behind:
        slipping = _("These lose so many minutes that they will not pass at this rate: {meters}.")
        lines.append(slipping.of(meters=behind))
    if any(modules[meter]["can_catch_up"] for meter in missed + behind):
        lines.append(_("Readings that your client still holds count if they arrive by the final deadline."))
    if unreadable:
        lines.append(_("Rows that could not be read: {count}. The week's page names each line.").of(count=unreadable))
    return lines
