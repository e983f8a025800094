"""A lab's bays, and booking work orders into them."""

from datetime import datetime, timedelta
from typing import Any
from urllib.parse import urlsplit

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from certification.access import orders_of, require_role
from certification.audit import audit, lock_lab
from certification.models import TESTERS, Bay, Booking, Member, Organisation, Status, WorkOrder
from certification.notifications import notify
from certification.refusal import Refused
from certification.services.status import require_status
from certification.text import Text, _

BOOKABLE = (Status.ACCEPTED, Status.SAMPLES_RECEIVED, Status.SCHEDULED, Status.TESTING)
LONGEST_BOOKING = timedelta(days=90)
LEEWAY = timedelta(days=1)
FURTHEST_AHEAD = timedelta(days=3 * 366)


def bays_of(lab: Organisation) -> QuerySet[Bay]:
    return Bay.objects.filter(lab=lab, is_retired=False)


def visible_bookings(member: Member) -> QuerySet[Booking]:
    bookings = Booking.objects.filter(orders_of(member, "order"))
    return bookings.select_related("bay", "order__lab", "order__vendor", "order__device")


def overlapping(bookings: QuerySet[Booking], start: datetime, end: datetime) -> QuerySet[Booking]:
    return bookings.filter(ends_at__gt=start, starts_at__lt=end)


@transaction.atomic
def save_bay(bay: Bay, *, actor: Member) -> None:
    require_role(actor, bay.lab, *TESTERS)
    lock_lab(bay.lab)
    if bay.rig_url and not _is_http(bay.rig_url):
        raise Refused(_("A rig's address looks like http://HOST:PORT."))
    if Bay.objects.filter(lab=bay.lab, name__iexact=bay.name).exclude(pk=bay.pk).exists():
        raise Refused(_("Another bay has this name."))
    if bay.is_retired and bay.bookings.filter(ends_at__gt=timezone.now()).exists():
        raise Refused(_("Cancel this bay's bookings first."))
    bay.save()
    if bay.is_retired:
        bay.instruments.update(bay=None)
    audit(bay.lab, "bay.retired" if bay.is_retired else "bay.saved", actor=actor, bay=bay, rig=bay.rig_url or "—")


def _is_http(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False


@transaction.atomic
def book_bay(order: WorkOrder, *, actor: Member, bay: Bay, starts_at: datetime, ends_at: datetime) -> Booking:
    """The lab's lock puts two bookings at once in an order, so the second sees the first."""
    require_role(actor, order, *TESTERS)
    require_status(order, *BOOKABLE)
    if not order.scheme.takes_bay:
        raise Refused(_("This test is not carried out in a bay."))
    if not bays_of(order.lab).filter(pk=bay.pk).exists():
        raise Refused(_("This bay is no longer in use."))
    if not starts_at < ends_at <= starts_at + LONGEST_BOOKING:
        raise Refused(_("A booking ends after it starts, and lasts {days} days at most.").of(days=LONGEST_BOOKING.days))
    if not timezone.now() < ends_at < timezone.now() + FURTHEST_AHEAD:
        raise Refused(_("A booking ends between now and three years from now."))
    for others in (bay.bookings.all(), order.bookings.all()):
        if clash := overlapping(others, starts_at, ends_at).first():
            raise Refused(_("{bay} is booked for work order {number} from {start} to {end}.").of(**_facts(clash)))
    booking = Booking.objects.create(order=order, bay=bay, starts_at=starts_at, ends_at=ends_at)
    _announce(booking, "bay.booked", _("Work order {number} will be tested from {start} to {end}"), actor)
    return booking


@transaction.atomic
def cancel_booking(booking: Booking, *, actor: Member) -> None:
    """The runs that were made in it keep their instruments."""
    require_role(actor, booking.order, *TESTERS)
    require_status(booking.order, *BOOKABLE, Status.IN_REVIEW)
    if Booking.objects.filter(pk=booking.pk).delete()[0]:
        _announce(booking, "bay.released", _("The booking of work order {number} from {start} was cancelled"), actor)


def release_bays(order: WorkOrder) -> None:
    now = timezone.now()
    order.bookings.filter(starts_at__gte=now).delete()
    order.bookings.filter(ends_at__gt=now).update(ends_at=now)


def nearest_booking(order: WorkOrder) -> Booking | None:
    """A test may begin a little early or overrun, and the sample then stands in that bay all the same."""
    now, bookings = timezone.now(), order.bookings.filter(bay__is_retired=False).select_related("bay")
    near = overlapping(bookings, now - LEEWAY, now + LEEWAY)
    return min(near, key=lambda each: max(each.starts_at - now, now - each.ends_at), default=None)


def bay_for(order: WorkOrder, rig_url: str = "") -> Bay | None:
    """Where a test that begins now takes place. It must be known, or its instruments would go unrecorded."""
    if not (bays := bays_of(order.lab)):
        return None
    if (booking := nearest_booking(order)) is None:
        raise Refused(_("Book a bay for today first, so that the run records its instruments."))
    now, bay = timezone.now(), booking.bay
    if holder := bay.bookings.filter(starts_at__lte=now, ends_at__gt=now).exclude(order=order).first():
        reason = _("{bay} is held by work order {number} until {end}. Book the bay in which this sample stands.")
        raise Refused(reason.of(**_facts(holder)))
    owners = [each for each in bays if is_same_rig(each.rig_url, rig_url)]
    if rig_url and bay not in owners and (bay.rig_url or owners):
        raise Refused(_("This is not the rig of {bay}.").of(bay=bay))
    return bay


def is_same_rig(one: str, other: str) -> bool:
    return one.rstrip("/").casefold() == other.rstrip("/").casefold()


def _announce(booking: Booking, action: str, subject: Text, actor: Member) -> None:
    order, facts = booking.order, _facts(booking)
    audit(order, action, actor=actor, **facts)
    zone = _("Times are those of the lab ({zone}).").of(zone=order.lab.timezone)
    notify(order.vendor, subject.of(**facts), zone, path=order.get_absolute_url())


def _facts(booking: Booking) -> dict[str, Any]:
    start, end = (
        f"{at.astimezone(booking.order.lab.zone):%Y-%m-%d %H:%M}" for at in (booking.starts_at, booking.ends_at)
    )
    return {"bay": booking.bay.name, "number": booking.order.number, "start": start, "end": end}
