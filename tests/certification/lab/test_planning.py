"""Who does what, and when."""

import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
import time_machine
from django.db import connection
from django.urls import reverse
from django.utils import timezone
from icalendar import Calendar

from certification.models import Booking, WorkOrder
from certification.refusal import Refused
from certification.services import bays, campaigns, intake, people
from certification.services.settings import change_settings
from certification.tenancy import tenant
from ocpp_gateway.models import Purpose
from ocpp_gateway.runs.starting import cancel_as_manager, start_official_run
from tests.certification.lab.making import DAY, bay, book, charger_order, sheets, told
from tests.ocpp_gateway.runs import stand
from tests.support.cast import client_of


def test_acceptance_gives_an_assignee_and_a_due_date_from_the_labs_turnaround(cast):
    change_settings(cast.lab, "offers", {"turnarounds": {"plugs": 12}}, actor=cast.manager)
    order = cast.prepared().order
    assert (order.assignee, order.due_on) == (cast.staff, cast.lab.today + 12 * DAY)
    assert f"The report is due by {order.due_on}." in told(cast.vendor)

    later = order.due_on + DAY
    step = reverse("order_step", args=[order.pk, "assign"])
    client_of(cast.staff).post(step, {"assignee": cast.manager.pk, "due_on": later})
    assert WorkOrder.objects.values_list("assignee", "due_on").get() == (cast.manager.pk, later)
    assert f"has a new due date The report is due by {later}." in told(cast.vendor)
    assert "was assigned to you" in told(cast.manager)


def test_only_whoever_is_authorised_tests_or_is_assigned_and_a_manager_can_still_cancel(cast):
    order = charger_order(cast)
    stand.as_if_connected(order, Purpose.OFFICIAL)
    run = start_official_run(order.campaign, actor=cast.staff, cases=["PEA-01"])
    client_of(cast.manager).post(reverse("member_authorise", args=[cast.manager.pk]), {"plans": ["wallbox"]})
    cast.manager.refresh_from_db()
    with pytest.raises(Refused, match="not authorised"):
        campaigns.take_part(order.campaign, cast.manager)
    with pytest.raises(Refused, match="may not carry out"):
        intake.assign_order(order, actor=cast.staff, assignee=cast.manager, due_on=order.due_on)
    cancel_as_manager(run, actor=cast.manager)
    run.refresh_from_db()
    assert run.cancelled_at

    people.authorise(cast.manager, ["wallbox", "pea-volta"], actor=cast.manager)
    campaigns.take_part(order.campaign, cast.manager)


@pytest.mark.parametrize(
    ("start", "end", "clashes"), [(0, 2, False), (1, 3, True), (3, 4, True), (1, 9, True), (6, 9, False)]
)
def test_a_bay_takes_one_order_at_a_time_and_an_order_one_bay(cast, start, end, clashes):
    with time_machine.travel(timezone.now(), tick=False):
        first, second, one, other = charger_order(cast), charger_order(cast), bay(cast), bay(cast, "Bay 2")
        book(cast, first, one, 2, 6)
        for order, place in ((second, one), (first, other)):
            if clashes:
                with pytest.raises(Refused, match=f"Bay 1 is booked for work order {first.number}"):
                    book(cast, order, place, start, end)
            else:
                book(cast, order, place, start, end)
    assert Booking.objects.count() == (1 if clashes else 3)


def test_two_people_who_book_one_bay_at_once_get_one_booking(cast, transactional_db):
    orders, place, ready = [charger_order(cast), charger_order(cast)], bay(cast), threading.Barrier(2)

    def attempt(order, actor, day):
        hours = {"starts_at": start + day * DAY, "ends_at": start + (day + 0.5) * DAY}
        try:
            with tenant(cast.lab):
                ready.wait()
                return bays.book_bay(order, actor=actor, bay=place, **hours)
        except Refused:
            return None
        finally:
            connection.close()

    start = timezone.now()
    with ThreadPoolExecutor(2) as pool:
        for day in range(10):
            assert sum(map(bool, pool.map(attempt, orders, (cast.staff, cast.manager), (day, day)))) == 1
    assert Booking.objects.count() == 10


def test_a_booking_is_on_the_calendar_the_feed_and_home_for_the_lab_and_its_own_vendor_alone(cast):
    order = charger_order(cast)
    booking = book(cast, order, bay(cast, rig_url="http://127.0.0.1:1"))
    assert f"{order.number} will be tested from" in told(cast.vendor)
    for member, sees in ((cast.staff, True), (cast.vendor, True), (cast.other_vendor, False), (cast.other_lab, False)):
        client = client_of(member)
        page = client.get(reverse("routeb:calendar"))
        events = Calendar.from_ical(client.get(page.context["feed"]).content).events
        assert [event.start for event in events] == [booking.starts_at.replace(microsecond=0)] * sees
        assert ("Bay 1" in page.text, "Bay 1: " in client.get("/").text) == (sees, sees)
        assert "127.0.0.1:1" not in page.text


def test_a_run_takes_its_bays_rig_unless_another_order_holds_the_bay(cast):
    place, early, holder = bay(cast, rig_url="http://127.0.0.1:1"), charger_order(cast), charger_order(cast)
    book(cast, early, place, 20, 30)
    book(cast, holder, place)
    for order in (early, holder):
        stand.as_if_connected(order, Purpose.OFFICIAL)
    with pytest.raises(Refused, match=f"held by work order {holder.number}"):
        start_official_run(early.campaign, actor=cast.staff)
    assert (
        'name="rig_url"' not in client_of(cast.staff).get(reverse("chargers:runs", args=[holder.pk, "official"])).text
    )
    assert start_official_run(holder.campaign, actor=cast.staff).rig_url == "http://127.0.0.1:1"


def test_in_a_lab_with_bays_a_run_needs_a_near_booking_its_own_rig_and_the_bay_to_itself(cast):
    place, _other = bay(cast), bay(cast, "Bay 2", rig_url="http://127.0.0.1:2")
    first, second = charger_order(cast), charger_order(cast)
    for order in (first, second):
        stand.as_if_connected(order, Purpose.OFFICIAL)
    book(cast, first, place, 48, 50)
    with pytest.raises(Refused, match="Book a bay for today"):
        start_official_run(first.campaign, actor=cast.staff)
    book(cast, first, place, 1, 2)
    book(cast, second, place, 3, 4)
    with pytest.raises(Refused, match="not the rig of Bay 1"):
        start_official_run(first.campaign, actor=cast.staff, rig_url="http://127.0.0.1:2/")
    start_official_run(first.campaign, actor=cast.staff)
    with pytest.raises(Refused, match="Another run is in progress in Bay 1"):
        start_official_run(second.campaign, actor=cast.staff)


def test_an_order_that_ends_frees_its_bays(cast):
    order, place = charger_order(cast), bay(cast)
    book(cast, order, place)
    book(cast, order, place, 24, 30)
    intake.withdraw_order(order, actor=cast.vendor, reason="No time")
    assert not Booking.objects.filter(ends_at__gt=timezone.now()).exists()


def test_home_shows_what_is_overdue_and_how_long_things_have_waited(cast):
    late, _waiting = cast.prepared().order, cast.submitted()
    assert "Overdue" not in client_of(cast.staff).get("/").text
    with time_machine.travel(timezone.now() + timedelta(days=32)):
        home = client_of(cast.staff).get("/")
    assert (list(home.context["overdue"]), home.text.count(">32 days<")) == ([late], 2)


def test_work_orders_filter_by_assignee_test_and_date_and_export_as_text(cast):
    plugs, charger = cast.submitted(name="=1+1"), charger_order(cast)
    staff, day = client_of(cast.staff), cast.lab.today

    def found(**query):
        return set(staff.get(reverse("orders"), query).context["page"])

    assert found(assignee=cast.staff.pk) == found(plan="pea-volta") == found(q="volta") == {charger}
    assert found(since=day, until=day) == {plugs, charger}
    assert found(since=day + DAY) == found(until=day - DAY) == found(status="overdue") == set()
    header, row = sheets(staff.get(reverse("orders_export"), {"plan": "plugs"}))["Work orders"]
    assert (dict(zip(header, row, strict=True))["Product name"], row[0]) == ("=1+1", plugs.number)
