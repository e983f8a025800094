"""Holding the panels and FAN modules for a week. The database has the last word on who gets them."""

from collections.abc import Collection, Iterable, Sequence
from datetime import date, datetime, time, timedelta

from django.db import IntegrityError, transaction
from django.utils import timezone

from certification.refusal import Refused
from certification.text import _
from routeb.judging.bench import Fitting
from routeb.judging.rotation import first_free_monday, resources
from routeb.models import Booking, Rotation, Week

FURTHEST_AHEAD = timedelta(days=3 * 366)


def book(week: Week) -> None:
    """Replaces whatever the week held before."""
    week.bookings.all().delete()
    lab = week.order.lab
    held = sorted(_held(week.rotation, week.fittings))
    try:
        with transaction.atomic():
            Booking.objects.bulk_create(Booking(lab=lab, week=week, monday=week.monday, resource=each) for each in held)
    except IntegrityError:
        raise Refused(_("The bench is already booked in the week of {monday}.").of(monday=week.monday)) from None


def release(rotation: Rotation) -> None:
    """Frees all but the weeks that were held to their end."""
    for week in rotation.weeks.all():
        if week.confirmed_at is None or week.at(5, 0) > timezone.now():
            Booking.objects.filter(week=week).delete()


def first_free_start(rotation: Rotation, weeks: Sequence[Sequence[Fitting]], ignoring: Iterable[Week] = ()) -> date:
    tomorrow = timezone.localdate(timezone=rotation.zone) + timedelta(days=1)
    bookings = Booking.objects.filter(lab=rotation.order.lab, monday__gte=tomorrow).exclude(week__in=ignoring)
    booked = set(bookings.values_list("monday", "resource"))
    return first_free_monday(tomorrow, [_held(rotation, fittings) for fittings in weeks], booked)


def is_taken(rotation: Rotation, monday: date, fittings: Collection[Fitting]) -> bool:
    """Whether another campaign holds any of this."""
    bookings = Booking.objects.filter(lab=rotation.order.lab, monday=monday, resource__in=resources(fittings))
    return bookings.exclude(week__rotation=rotation).exists()


def require_bookable(rotation: Rotation, monday: date) -> None:
    if monday.weekday() != 0:
        raise Refused(_("{day} is not a Monday.").of(day=monday))
    ahead = datetime.combine(monday, time(12), rotation.zone) - timezone.now()
    if abs(ahead) > FURTHEST_AHEAD:
        raise Refused(_("{day} is more than three years away.").of(day=monday))
    # The demonstration needs weeks that are over, to import them.
    if ahead <= timedelta(0) and not rotation.order.lab.is_demonstration:
        raise Refused(_("The week of {monday} has already begun.").of(monday=monday))


def _held(rotation: Rotation, fittings: Collection[Fitting]) -> set[str]:
    # A campaign has one login, so it cannot run two weeks at once, even on different panels.
    return resources(fittings) | {f"campaign:{rotation.pk}"}
