"""Route B weeks and bookings of bays on one calendar, as a page and as a feed. A vendor's holds only its own."""

from collections import defaultdict
from datetime import UTC, date, datetime, timedelta
from itertools import pairwise
from typing import Any

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils import timezone, translation

from certification.access import one_or_404
from certification.days import start_of
from certification.models import Bay, Member, WorkOrder
from certification.network.public_address import public_url
from certification.pages import MemberRequest, post_only, signed_in
from certification.services.bays import bays_of, overlapping, visible_bookings
from certification.tenancy import every_tenant, tenant
from certification.text import Text, _
from routeb.access import visible_weeks
from routeb.campaigns.holidays import Holidays
from routeb.judging.rotation import WEEK
from routeb.judging.terms import CUT_TEST, READING_TEST
from routeb.models import Feed, Meter, Panel, Week
from routeb.models.rotations import UNDER_WAY, new_token

WEEKS_SHOWN = 16


def booked_weeks(member: Member) -> QuerySet[Week]:
    under_way = Q(rotation__campaign__progress__in=UNDER_WAY)
    return visible_weeks(member).filter(under_way | Q(confirmed_at__isnull=False))


@signed_in
def calendar(request: MemberRequest) -> HttpResponse:
    member, today = request.member, timezone.localdate()
    this_monday = today - timedelta(days=today.weekday())
    first = _monday(request.GET.get("from", ""), this_monday - 2 * WEEK)
    mondays = [first + index * WEEK for index in range(WEEKS_SHOWN)]
    held = defaultdict(list)
    for week in booked_weeks(member).filter(monday__in=mondays):
        for panel in {fitting.meter.panel for fitting in week.fittings}:
            held[week.monday, panel].append(week)
    holidays = None if member.is_vendor else Holidays(member.organisation)
    token = Feed.objects.get_or_create(member=member)[0].token
    bays, booked = _bays_by_week(member, mondays)
    has_panels = bool(held) or not bays or (not member.is_vendor and Meter.objects.exists())
    panels = list(Panel) if has_panels else []
    rows = [
        (
            day,
            [booked[day, bay] for bay in bays],
            [held[day, each] for each in panels],
            holidays and holidays.in_week(day),
        )
        for day in mondays
    ]
    context = {"bays": bays, "panels": [each.label for each in panels], "rows": rows, "this_monday": this_monday}
    context |= {"earlier": first - WEEKS_SHOWN * WEEK, "later": first + WEEKS_SHOWN * WEEK}
    return render(
        request, "routeb/calendar.html", {**context, "feed": public_url(reverse("routeb:feed", args=[token]))}
    )


def _bays_by_week(member: Member, mondays: list[date]) -> tuple[list[Bay], dict[tuple[date, Bay], list[Any]]]:
    """A vendor learns only of the bays that it has booked."""
    starts = [start_of(day) for day in (*mondays, mondays[-1] + WEEK)]
    booked = defaultdict(list)
    for booking in overlapping(visible_bookings(member), starts[0], starts[-1]):
        for start, end in pairwise(starts):
            if booking.starts_at < end and start < booking.ends_at:
                booked[start.date(), booking.bay].append(booking)
    return sorted({*bays_of(member.organisation), *(bay for _day, bay in booked)}, key=str), booked


def _monday(typed: str, default: date) -> date:
    try:
        day = date.fromisoformat(typed)
    except ValueError:
        return default
    return day - timedelta(days=day.weekday()) if 2000 < day.year < 2100 else default


@signed_in
@post_only
def renew_feed(request: MemberRequest) -> HttpResponse:
    Feed.objects.filter(member=request.member).update(token=new_token())
    return redirect("routeb:calendar")


def feed(request: HttpRequest, token: str) -> HttpResponse:
    """Calendar programs cannot sign in, so the address is the credential."""
    from icalendar import Calendar

    with every_tenant():
        feeds = Feed.objects.filter(member__removed_at=None, member__user__is_active=True)
        member = one_or_404(feeds, token=token).member
    document = Calendar({"prodid": "-//Gridcert//Calendar//EN", "version": "2.0"})
    with tenant(member.organisation), translation.override(member.user.language):
        document.add("x-wr-calname", f"Gridcert · {member.organisation}")
        earlier = Week.objects.filter(rotation=OuterRef("rotation"), monday__lt=OuterRef("monday"))
        recent = booked_weeks(member).filter(monday__gte=timezone.localdate() - 53 * WEEK)
        for week in recent.annotate(is_first=~Exists(earlier)):
            about = _("FAN modules of {brands}").of(brands=week.brands)
            for name, (title, start, end) in _appointments(week, week.is_first).items():
                # The swap is on Monday morning, so it is also announced before the weekend.
                alarms = (1, 66) if name == "fitting" else (1,)
                document.add_component(_event(week, f"{week.pk}-{name}", title, about, start, end, alarms))
        for each in visible_bookings(member).filter(ends_at__gte=timezone.now() - 53 * WEEK):
            about = _("{product}, in {bay}").of(product=each.order.device, bay=each.bay)
            title = each.order.scheme.title
            document.add_component(_event(each.order, str(each.pk), title, about, each.starts_at, each.ends_at, (1,)))
    return HttpResponse(document.to_ical(), content_type="text/calendar; charset=utf-8")


def _appointments(week: Week, is_first: bool) -> dict[str, tuple[Text, datetime, datetime]]:
    appointments = {
        "fitting": (_("Installation") if is_first else _("FAN swap"), week.at(0, 9), week.start),
        READING_TEST: (_("INT-HAN-1: reading the meters"), week.start, week.end),
        CUT_TEST: (_("INT-HAN-2: power cut"), week.at(4, 13), week.at(4, 15)),
    }
    return {name: each for name, each in appointments.items() if name in ("fitting", *week.tests)}


def _event(
    of: Week | WorkOrder, id: str, title: Text, about: Text, start: datetime, end: datetime, alarms: tuple[int, ...]
) -> Any:
    from icalendar import Alarm, Event

    order, event = of.order if isinstance(of, Week) else of, Event()
    event.add("uid", f"{id}@gridcert")  # It survives a move, so calendars update the entry.
    event.add("dtstamp", timezone.now())
    event.add("dtstart", start.astimezone(UTC))
    event.add("dtend", end.astimezone(UTC))
    event.add("summary", f"{title} · {order.number} · {order.vendor.name}")
    event.add("description", str(about))
    event.add("location", order.lab.name)
    event.add("url", public_url(of.get_absolute_url()))
    for hours in alarms:
        alarm = Alarm({"action": "DISPLAY", "description": event["summary"]})
        alarm.add("trigger", timedelta(hours=-hours))
        event.add_component(alarm)
    return event
