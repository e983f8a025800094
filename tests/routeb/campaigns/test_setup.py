import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse
from icalendar import Calendar

from certification.inbox.receiving import receive
from certification.refusal import Refused
from routeb.campaigns import fitting, setup
from routeb.evidence import supplying
from tests.routeb.portal.lab import at
from tests.support.cast import client_of


def test_the_trial_shows_both_sides_a_swapped_column_and_then_its_mending(lab, week):
    path, box = reverse("routeb:trial", args=[week.rotation_id]), week.rotation.box
    staff, vendor = client_of(lab.staff), client_of(lab.cast.vendor)
    receive(box, "a.csv", b"20260302_10:30;07100000;20.5;3000.1;400\n", received_at=at(0, "10:35"))
    reading = {"meter": "07100000", "read_at": "2026-03-02T10:30", "sell": "3,000.1", "buy": "20.5", "kvarh": "400"}
    assert vendor.post(path, reading).status_code == 403
    staff.post(path, reading)
    assert all("The columns hold kwh_buy, kwh_sell" in each.get(path).text for each in (staff, vendor))
    receive(box, "a.csv", b"20260302_10:30;07100000;3000.1;20.5;400\n", received_at=at(0, "10:50"))
    assert vendor.get(path).context["trial"].verdict == "pass"
    lab.move_to(at(0, "12:30"))
    assert "morning of 2026-03-02, before 12:00" in staff.post(path, {**reading, "read_at": "2026-03-02T12:00"}).text


def test_the_check_page_says_what_was_read_and_names_each_lost_line(cast):
    content = b"20260302_12:00;071;1;2;3\n20260302_12:01;071;<b>;2;3\n"
    files = [SimpleUploadedFile("2026030212_071_1.csv", content), SimpleUploadedFile("empty.csv", b"")]
    page = client_of(cast.vendor).post(reverse("routeb:check"), {"chosen": files})
    assert [check.rows for check in page.context["checks"]] == [1, 0]
    assert "Line 2" in page.text
    assert "<b>" not in page.text


def test_a_file_fills_in_where_the_modules_sit_and_names_its_bad_rows(lab):
    lab.set_up_bench()
    week = lab.scheduled()[0]
    staff, path = client_of(lab.staff), reverse("routeb:modules", args=[week.rotation_id])
    file = SimpleUploadedFile("m.csv", b"Meter ID;Module\n7100000;HAN-1\n999;HAN-2\n")
    preview = staff.post(path, {"from_file": "", "file": file}).text
    assert 'value="HAN-1"' in preview
    assert "Row 3: The meter “999” is not on the bench" in preview
    assert "one meter only" in staff.post(path, {"meter-07100000": "HAN-1", "meter-07100001": "HAN-1"}).text
    staff.post(path, {"meter-07100000": "HAN-1"})
    lab.fit(week)
    setup.place_modules(week.campaign, actor=lab.staff, modules={"07100001": "HAN-2"})
    with pytest.raises(Refused, match="give a reason to change these: 07100000"):
        setup.place_modules(week.campaign, actor=lab.staff, modules={"07100000": "HAN-3"})


@pytest.mark.parametrize(
    ("declaration", "cause"),
    [
        ({"company_id": "A/B"}, "A CompanyID has"),
        ({"addresses": []}, "from 1 to"),
        ({"addresses": ["eth0"]}, "neither"),
    ],
)
def test_a_declaration_that_could_not_be_used_is_refused(lab, declaration, cause):
    with pytest.raises(Refused, match=cause):
        lab.declared(**declaration)


def test_an_uploads_lines_are_shown_as_text_from_the_page_that_holds_the_one_asked_for(lab, week):
    content = b"\n" * 300 + b"<script>\x1b[2J\n"
    upload = receive(week.rotation.box, "<i>.csv", content, received_at=at(0, "10:00"))
    vendor, arguments = client_of(lab.cast.vendor), [week.rotation_id, upload.pk]
    page = vendor.get(reverse("routeb:upload", args=arguments), {"line": 301}).text
    assert '<tr id="line-301" aria-current="true">' in page
    assert "&lt;script&gt;\\x1b[2J" in page
    assert "<i>" not in page + vendor.get(reverse("routeb:uploads", args=arguments[:1]), {"q": "<i>"}).text
    assert vendor.get(reverse("routeb:upload_original", args=arguments)).getvalue() == content


def test_an_installation_a_year_early_is_refused_and_what_staff_correct_is_what_the_vendor_sees(lab):
    lab.set_up_bench(brands="A")
    week = lab.scheduled()[0]
    lab.move_to(at(0, "11:00"))
    with pytest.raises(Refused, match="between the Friday before"):
        fitting.confirm_installation(week, actor=lab.staff, ready_at=at(-365, "11:00"))
    fans = {f"meter-{each.meter.id}": each.fan.serial for each in lab.fit(week).fittings}
    form = {**fans, "addresses": "192.0.2.77", "company_id": "NEW", "reason": "Misread", "ready_at": "2025-03-02T10:00"}
    staff, path = client_of(lab.staff), reverse("routeb:fitting", args=[week.pk])
    assert "between the Friday before" in staff.post(path, form).text
    staff.post(path, form | {"ready_at": "2026-03-02T10:00"})
    page = client_of(lab.cast.vendor).get(reverse("routeb:setup", args=[week.rotation_id])).text
    assert [each in page for each in ("192.0.2.77", "NEW_", "2026-03-02 10:00", "192.0.2.1<")] == [True] * 3 + [False]
    assert "SIM → NEW" in str(week.order.history.get(action="routeb.installation_corrected").sentence)


def test_a_power_cut_is_corrected_only_with_a_reason(lab, week):
    week = lab.hold(week)
    times = {"actor": lab.staff, "off": at(4, "13:00"), "on": at(4, "13:06")}
    with pytest.raises(Refused, match="reason"):
        supplying.record_power_cut(week, **times)
    supplying.record_power_cut(week, reason="The clock was misread", **times)
    assert "misread" in str(week.order.history.get(action="routeb.power_cut_corrected").sentence)


def test_each_calendar_event_has_an_alarm_and_the_swap_one_before_the_weekend(lab, week):
    staff = client_of(lab.staff)
    events = Calendar.from_ical(staff.get(staff.get(reverse("routeb:calendar")).context["feed"]).content).events
    assert [[alarm.trigger for alarm in event.alarms.times] for event in events] == [
        [at(0, "08:00"), at(-3, "15:00")],
        [at(0, "11:00")],
        [at(4, "12:00")],
    ]
