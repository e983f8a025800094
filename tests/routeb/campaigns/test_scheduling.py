import threading
from datetime import UTC, date, timedelta

import pytest
from django.db import IntegrityError, connection, transaction
from django.urls import reverse
from django.utils import timezone
from icalendar import Calendar

from certification.models import Status
from certification.refusal import Refused
from certification.services import intake
from certification.tenancy import tenant
from routeb.bench.importing import import_bench_file
from routeb.campaigns import fitting, scheduling, setup
from routeb.models import Booking, Feed, MeterModel, Week
from routeb.weeks import terms_of
from tests.routeb.portal.lab import FEATURES, MONDAY, at, mails_to
from tests.support.cast import client_of

WEEK = timedelta(days=7)


@pytest.fixture
def weeks(lab):
    lab.set_up_bench(brands="ABC")
    return lab.scheduled()


def plan_of(week):
    return [((each.monday - MONDAY).days // 7, *each.brands) for each in Week.objects.filter(rotation=week.rotation)]


def test_scheduling_tells_the_vendor_its_weeks_meters_and_login_but_not_the_password(lab, weeks):
    box, mail = weeks[0].rotation.box, mails_to(lab.cast.vendor)[-1]
    assert (weeks[0].order.status, plan_of(weeks[0])) == (Status.SCHEDULED, [(0, "A"), (1, "B"), (2, "C")])
    assert all(fact in mail for fact in ("2026-03-16", "07100001", box.username))
    assert box.password not in mail
    path = reverse("routeb:setup", args=[weeks[0].rotation_id])
    assert [box.password in client_of(each).get(path).text for each in (lab.cast.vendor, lab.cast.auditor)] == [1, 0]


def test_the_next_campaign_is_offered_the_first_free_start_and_refused_an_earlier_one(lab, weeks):
    campaign = lab.declared(vendor=lab.cast.other_vendor)
    with pytest.raises(Refused, match="already booked in the week of 2026-03-16"):
        scheduling.schedule_rotation(campaign, actor=lab.staff, start=MONDAY + 2 * WEEK)
    assert Week.objects.count() == 3
    assert scheduling.schedule_rotation(campaign, actor=lab.staff)[0].monday == MONDAY + 3 * WEEK


def test_the_database_itself_refuses_a_double_booking(lab, weeks):
    with pytest.raises(IntegrityError), transaction.atomic():
        Booking.objects.create(lab=lab.cast.lab, week=weeks[1], monday=MONDAY, resource="panel:single-phase")


def test_of_two_people_booking_at_once_one_gets_the_bench(transactional_db, lab):
    lab.set_up_bench()
    bookers = {lab.staff: lab.declared(), lab.cast.manager: lab.declared(vendor=lab.cast.other_vendor)}
    together, results = threading.Barrier(2), []

    def book(actor, campaign):
        together.wait()
        try:
            with tenant(lab.cast.lab):
                results.append(len(scheduling.schedule_rotation(campaign, actor=actor, start=MONDAY)))
        except Refused as refusal:
            results.append(str(refusal.reason))
        finally:
            connection.close()

    threads = [threading.Thread(target=book, args=booker) for booker in bookers.items()]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert set(results) == {2, "The bench is already booked in the week of 2026-03-02."}
    assert len({week.rotation_id for week in Week.objects.all()}) == 1


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        (MONDAY + timedelta(1), "not a Monday"),
        (MONDAY - 2 * WEEK, "already begun"),
        (date(9999, 12, 27), "three years"),
    ],
)
def test_a_start_must_be_a_coming_monday(lab, start, cause):
    lab.set_up_bench()
    with pytest.raises(Refused, match=cause):
        lab.scheduled(start=start)


def test_two_brands_a_week_need_the_vendors_recorded_consent(lab):
    lab.set_up_bench(meters_per_model=2)
    campaign = lab.declared()
    with pytest.raises(Refused, match="Only the vendor"):
        scheduling.schedule_rotation(campaign, actor=lab.staff, brands_per_week=2)
    answers = {"company_id": "SIM", "addresses": "192.0.2.1, 02:00:00:00:00:01", "two_brands": "on"}
    client_of(lab.cast.vendor).post(reverse("routeb:declare", args=[campaign.pk]), answers)
    (week,) = scheduling.schedule_rotation(campaign, actor=lab.staff, brands_per_week=2)
    assert (week.brands, week.rotation.client_addresses) == (["A", "B"], ["192.0.2.1", "02:00:00:00:00:01"])
    assert any("accepted any interference" in str(entry) for entry in campaign.order.history.all())
    with pytest.raises(Refused, match="planned with two brands"):
        setup.declare_client(campaign, actor=lab.cast.vendor, company_id="SIM", addresses=["192.0.2.1"])


def test_consent_to_two_brands_does_not_cover_a_third(lab):
    lab.set_up_bench(brands="ABC", meters_per_model=2)
    week = lab.scheduled(two_brands=True)[0]
    fans = {"07100000": "A1-1", "07100001": "B1-1"}
    assert lab.fit(week, fans=fans).brands == ["A", "B"]
    correction = {"fans": {**fans, "07100002": "C1-1"}, "addresses": ["192.0.2.1"], "reason": "One more"}
    with pytest.raises(Refused, match="one brand or two"):
        fitting.correct_fitting(week, actor=lab.staff, **correction)


def test_the_planner_warns_of_holidays_and_names_what_the_bench_lacks(lab):
    lab.set_up_bench()
    staff, path = client_of(lab.staff), reverse("routeb:plan", args=[lab.declared().pk])
    assert "Labor Day" in staff.get(path, {"start": "115/04/27"}).text
    assert "Meters of model M1: 1 missing" in staff.get(path, {"brands_per_week": 2}).text


def test_future_weeks_can_be_moved_reordered_and_postponed(lab, weeks):
    change = {"actor": lab.staff, "reason": "Late delivery"}
    scheduling.move_week(weeks[2], monday=MONDAY + 4 * WEEK, **change)
    scheduling.move_week(weeks[0], monday=MONDAY + WEEK, **change)
    assert plan_of(weeks[0]) == [(0, "B"), (1, "A"), (4, "C")]
    scheduling.postpone(weeks[0], weeks=3, **change)
    assert plan_of(weeks[0]) == [(0, "B"), (4, "A"), (7, "C")]
    assert {(each.week_id, each.monday) for each in Booking.objects.all()} == {
        *Week.objects.values_list("pk", "monday")
    }
    assert "Late delivery" in mails_to(lab.cast.vendor)[-1]


def test_a_move_onto_another_campaign_or_of_a_fitted_week_changes_nothing(lab, weeks):
    lab.scheduled(start=MONDAY + 3 * WEEK, vendor=lab.cast.other_vendor)
    with pytest.raises(Refused, match="already booked"):
        scheduling.postpone(weeks[1], actor=lab.staff, weeks=1, reason="Why not")
    lab.fit(weeks[0])
    with pytest.raises(Refused, match="is fitted"):
        scheduling.move_week(weeks[1], actor=lab.staff, monday=MONDAY, reason="Why not")
    assert plan_of(weeks[0]) == [(0, "A"), (1, "B"), (2, "C")]


def test_a_missed_installation_forfeits_the_campaign_and_frees_its_weeks(lab, weeks):
    rotation = weeks[0].rotation
    lab.move_to(at(0, "11:59"))
    with pytest.raises(Refused, match="still has time"):
        fitting.forfeit_installation(rotation, actor=lab.staff, reason="Not there")
    lab.move_to(at(0, "12:30"))
    lab.work()
    lab.work()
    assert sum("begun unconfirmed" in mail for mail in mails_to(lab.staff)) == 1
    with pytest.raises(Refused, match="not ready by 12:00"):
        fitting.confirm_installation(weeks[0], actor=lab.staff, ready_at=at(0, "12:00:01"))
    with pytest.raises(Refused, match="campaign is forfeited"):
        scheduling.postpone(weeks[0], actor=lab.staff, weeks=1, reason="Another chance")
    client_of(lab.staff).post(reverse("routeb:forfeit", args=[rotation.pk]), {"reason": "Not there"})
    rotation.order.refresh_from_db()
    rotation.box.refresh_from_db()
    assert (rotation.order.status, bool(rotation.box.closed_at), Booking.objects.count()) == ("forfeited", True, 0)


def test_an_installation_on_time_may_be_confirmed_late_and_one_that_the_lab_missed_may_move(lab, weeks):
    lab.move_to(at(0, "14:00"))
    scheduling.postpone(weeks[0], actor=lab.staff, weeks=1, reason="Typhoon", caused_by_lab=True)
    lab.move_to(at(7, "14:00"))
    fitting.confirm_installation(weeks[0], actor=lab.staff, ready_at=at(7, "12:00"))
    assert weeks[0].order.status == Status.TESTING


def test_the_login_works_from_acceptance_until_the_campaign_ends(lab):
    campaign = lab.cast.prepared("route-b", FEATURES)
    box = campaign.rotation.box
    assert (box.closed_at, box.quota) == (None, 2048 * 2**20)
    password, staff = box.password, client_of(lab.staff)
    client_of(lab.cast.vendor).post(reverse("routeb:password", args=[campaign.pk]))
    staff.post(reverse("routeb:quota", args=[campaign.pk]), {"mib": 4096})
    intake.withdraw_order(campaign.order, actor=lab.cast.vendor, reason="Not ready")
    box.refresh_from_db()
    assert (box.password != password, box.quota, bool(box.closed_at)) == (True, 4096 * 2**20, True)


def test_later_edits_of_the_bench_and_the_settings_change_no_campaign(lab, weeks):
    before = terms_of(weeks[1])
    import_bench_file(lab.cast.lab, b"meter_id,meter_model,panel,position,tolerance\n9,M1,1,9,0.5", actor=lab.staff)
    MeterModel.objects.filter(name="M2").update(name="Renamed")
    form = client_of(lab.cast.manager).get(reverse("routeb:settings")).context["form"]
    client_of(lab.cast.manager).post(reverse("routeb:settings"), {**form.initial, "late_rows": "miss"})
    lab.cast.lab.refresh_from_db()
    assert lab.cast.lab.settings["route-b"]["policy"]["late_rows"] == "miss"
    lab.fit(weeks[0])
    assert terms_of(Week.objects.get(pk=weeks[1].pk)) == before
    terms = weeks[0].campaign.terms
    assert (terms["policy"]["late_rows"], terms["bench"]["meter_models"]) == ("count", ["M1", "M2"])


def test_a_country_for_the_holidays_is_offered_by_name(lab):
    page = client_of(lab.cast.manager).get(reverse("routeb:settings")).text
    assert '<option value="NZ">New Zealand (NZ)</option>' in page


@pytest.mark.parametrize(("time", "is_asked"), [("14:59", False), ("15:00", True)])
def test_home_asks_for_the_installation_only_once_it_can_be_confirmed(lab, weeks, time, is_asked):
    lab.move_to(at(-3, time))
    assert ("Confirm the installation" in client_of(lab.staff).get(reverse("home")).text) is is_asked


def test_staff_confirm_what_was_really_fitted(lab, weeks):
    lab.move_to(at(0, "11:30"))
    staff, path = client_of(lab.staff), reverse("routeb:fitting", args=[weeks[0].pk])
    facts = {"ready_at": "2026-03-02T11:20", "company_id": "SIM", "addresses": "192.0.2.9", "meter-07100000": "A1-2"}
    ticks = dict.fromkeys(fitting.PRECONDITIONS, "on")
    assert "required" in staff.post(path, facts).text
    assert "one meter only" in staff.post(path, {**facts, **ticks, "meter-07100001": "A1-2"}).text
    assert "interference" in staff.post(path, {**facts, **ticks, "meter-07100001": "B1-1"}).text
    assert staff.post(path, {**facts, **ticks}).status_code == 302
    week = Week.objects.get(pk=weeks[0].pk)
    assert [(each.meter.id, each.fan.serial) for each in week.fittings] == [("07100000", "A1-2")]
    assert (week.rotation.installed_at, terms_of(week).han_client) == (at(0, "11:20"), ("192.0.2.9",))
    sheet = " ".join(staff.get(reverse("routeb:swap_sheet", args=[weeks[1].pk])).text.split())
    assert sheet.index("A1-2") < sheet.index("B1-1") < sheet.index("B1-2")
    with pytest.raises(Refused, match="Friday before"):
        fitting.confirm_week(weeks[1], actor=lab.staff)


def test_calendar_and_feed_show_a_vendor_its_own_weeks_alone(lab, weeks, client):
    other = lab.scheduled(start=MONDAY + 3 * WEEK, vendor=lab.cast.other_vendor)[0].order

    def both(member):
        page = client_of(member).get(reverse("routeb:calendar")).text
        with tenant(member.organisation):
            path = reverse("routeb:feed", args=[Feed.objects.get(member=member).token])
        return page, client.get(path).text, path

    page, feed, path = both(lab.cast.vendor)
    assert all(weeks[0].order.number in each and other.number not in each for each in (page, feed))
    assert "Other Co" not in page + feed
    assert all(other.number in each for each in both(lab.staff)[:2])
    events = Calendar.from_ical(feed).walk("VEVENT")
    assert [event["dtstart"].dt for event in events[:3]] == [
        at(*t).astimezone(UTC) for t in [(0, "09:00"), (0, "12:00"), (4, "13:00")]
    ]
    assert len({event["uid"] for event in events}) == 9
    assert [event["summary"].split(" · ")[0] for event in events[::3]] == ["Installation", "FAN swap", "FAN swap"]

    client_of(lab.cast.vendor).post(reverse("routeb:feed_renew"))
    assert client.get(path).status_code == 404
    path = both(lab.cast.vendor)[2]
    lab.cast.vendor.removed_at = timezone.now()
    lab.cast.vendor.save()
    assert client.get(path).status_code == 404
