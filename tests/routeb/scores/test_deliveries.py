"""The lab's captures and references arrive by the bench's login, and staff hear when they stop."""

import base64
import gzip
import html
import json
import re
from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from certification.console import UnusableInput
from certification.inbox.models import DropBox, Upload
from certification.inbox.receiving import receive
from certification.models import Member, Notification, Role
from certification.records.services import review
from certification.refusal import Refused
from certification.tenancy import tenant
from certification.text import load
from certification.verify.judging import Terms
from routeb import tasks
from routeb.campaigns.standing import blockers_of
from routeb.evidence import sources, supplying
from routeb.judging.rejudge import judge
from routeb.models import Delivery, ExportFormat, Week
from routeb.records.bundle import evidence_files
from routeb.scores import references
from routeb.scores.coverage import Coverage
from routeb.scores.shown import ShownWeek
from tests.routeb.portal.lab import as_export, files_of, mails_to
from tests.support.cast import client_of

SECRET = "Another customer"


@pytest.fixture
def send(lab):
    box = sources.renew_login(lab.cast.lab, actor=lab.staff)

    def send(name, content, at=None):
        if at:
            lab.move_to(at)
        receive(box, name, content, received_at=timezone.now())
        lab.work()

    return send


def told(lab, words):
    subjects = Notification.objects.filter(member=lab.staff).values_list("subject", flat=True)
    return sum(words in str(load(subject)) for subject in subjects)


def fresh(week):
    return Week.objects.get(pk=week.pk)


def verdicts(week):
    return [ShownWeek.of(fresh(week), for_vendor=False).verdict(test) for test in week.tests]


def cut_at(lab, week, simulation):
    lab.deliver(week, files_of(simulation))
    lab.move_to(week.at(4, 14))
    supplying.record_power_cut(week, actor=lab.staff, off=simulation.outage[0], on=simulation.outage[1])


def map_export(lab, content, **choices):
    """As staff do it: the sample, the choices by their labels, the preview, and then Save."""
    staff = client_of(lab.staff)
    path = staff.post(reverse("routeb:format_add"), {"sample": SimpleUploadedFile("export.csv", content)}).url
    keys = {
        html.unescape(label): key
        for key, label in re.findall(r'value="([^"]+)"[^>]*>([^<]+)</option', staff.get(path).text)
    }
    chosen = {
        "meter": "電錶",
        "time": "時間",
        "sell": "kWh_delivered",
        "buy": "kWh_received",
        "kvarh": "kvarh",
        "value": "讀值",
    }
    data = {"unit": "Wh", "stamp": "start", "interval": 15} | {name: keys[label] for name, label in chosen.items()}
    preview = staff.post(path, data | choices)
    seen = re.search(r'name="save" value="([^"]+)"', preview.text)[1]
    assert staff.post(path, data | choices | {"save": seen, "interval": 30, "stamp": "start"}).status_code == 200
    return preview.text, staff.post(path, data | choices | {"save": seen})


def test_files_find_their_week_and_it_is_scored_once_the_last_have_come(lab, week, send):
    simulation, entries = lab.simulate(week), week.order.history.count()
    cut_at(lab, week, simulation)
    send("early.pcap", simulation.capture(week.at(4, 14)))
    send("early.csv", simulation.reference_csv(week.at(4, 14)))
    lab.move_to(week.at(4, 15) + timedelta(minutes=10))
    lab.work()
    assert not week.scores.exists()
    assert "when the lab's last captures" in html.unescape(client_of(lab.staff).get(week.get_absolute_url()).text)
    assert week.order.history.count() == entries + 1  # The power cut.

    send("late.pcap", simulation.capture(since=week.at(4, 14)), week.at(4, 15) + timedelta(minutes=15))
    rows = simulation.reference_csv(timezone.now()).splitlines(keepends=True)
    send("one-meter.csv", b"".join(row for row in rows if b"07100000" in row))
    assert not week.scores.exists()
    send("all-again.csv", b"".join(rows))
    send("later.csv", simulation.reference_csv(), week.at(4, 16))
    assert (verdicts(week), week.scores.count()) == (["pass", "pass"], 1)
    assert (week.reference_files.count(), week.reference_files.get(name="all-again.csv").rows) == (3, 5)
    assert "Hours with a gap: 0 in the captures, 0 in the" in client_of(lab.staff).get(week.get_absolute_url()).text


def test_a_week_that_is_confirmed_late_gets_what_came_before_and_no_other_weeks(lab, send):
    lab.set_up_bench(brands="AB")
    lab.inbox_is_up()
    first, second = lab.scheduled()
    lab.fit(first)
    send("captures/counts.csv", lab.simulate(second).capture(second.at(0, 14), as_counts=True), second.at(0, 14))
    assert "No confirmed week needs it" in client_of(lab.staff).get(reverse("routeb:sources")).text
    lab.fit(second)
    lab.move_to(second.at(0, 14))
    lab.work()
    assert (first.captures.count(), Coverage.of(fresh(second)).captured[:3]) == (0, [60, 60, 0])


def test_staff_are_told_once_and_within_the_hour_when_captures_or_one_meters_readings_stop(lab, week, send):
    simulation, stop = lab.simulate(week), week.at(1, 10)
    lab.deliver(week, files_of(simulation))
    send("a.pcap", simulation.capture(stop))
    send("a.csv", simulation.reference_csv(stop), stop)
    for minutes, expected in ((45, 0), (55, 1), (200, 1)):
        rows = simulation.reference_csv(stop + timedelta(minutes=minutes), since=stop).splitlines(keepends=True)
        send(
            f"{minutes}.csv", b"".join(row for row in rows if b"07100001" not in row), stop + timedelta(minutes=minutes)
        )
        assert (told(lab, "captures have stopped"), told(lab, "readings have stopped")) == (expected, expected)
    assert any("since 2026-03-03 10:00 for 07100001." in mail for mail in mails_to(lab.staff))
    assert "The captures have stopped" in client_of(lab.staff).get(reverse("home")).text
    assert "stopped" not in client_of(lab.cast.vendor).get(week.get_absolute_url()).text

    send("b.pcap", simulation.capture(week.at(1, 14), since=week.at(1, 13)), week.at(1, 14))
    assert "captures" not in fresh(week).warnings
    assert "3 in the captures" in client_of(lab.staff).get(week.get_absolute_url()).text
    send("damaged.pcap", simulation.capture(week.at(1, 15))[:30] + bytes([255]) * 99, week.at(1, 15))
    assert told(lab, "captures have stopped") == 2


def test_a_lab_that_supplies_its_files_by_hand_is_reminded_only_of_the_swap_and_the_cut(lab):
    lab.set_up_bench(brands="A")
    lab.inbox_is_up()
    week = lab.scheduled()[0]
    for hour in (7, 8, 9):
        lab.move_to(week.at(0, hour))
        lab.work()
        assert told(lab, "installs today") == (hour > 7)
    lab.deliver(lab.fit(week), files_of(lab.simulate(week)))
    for hour, expected in ((11, 0), (12, 1), (13, 1), (14, 2), (16, 2)):
        lab.move_to(week.at(4, hour))
        lab.work()
        assert (told(lab, "power cut is due"), told(lab, "stopped"), told(lab, "silent")) == (expected, 0, 0)


@pytest.mark.parametrize(("silent", "expected"), [([], 1), (["07100000"], 0)])
def test_staff_hear_of_a_silent_bench_but_not_of_one_silent_module(lab, week, silent, expected):
    lab.deliver(week, lab.simulate(week, dropout=silent).files())
    for hour in (9, 10, 11):
        lab.move_to(week.at(2, hour) + timedelta(minutes=20))
        lab.work()
    assert told(lab, "the whole bench is silent") == expected


def test_a_contradicting_file_is_refused_and_gets_in_once_the_wrong_one_is_withdrawn(lab, week, send):
    good = lab.simulate(week).reference_csv(week.at(0, 14))
    send("wrong.csv", b"20260302_13:00;07100000;1;1;1\n", week.at(0, 14))
    send("good.csv", good)
    assert "for the same minute" in client_of(lab.staff).get(reverse("routeb:sources"), {"refused": "on"}).text
    assert "Files refused: 1" in client_of(lab.staff).get(week.get_absolute_url()).text
    supplying.withdraw(week.reference_files.get(), actor=lab.staff, reason="A test")
    lab.work()
    assert [file.name for file in week.reference_files.filter(withdrawn_at=None)] == ["good.csv"]
    assert not Delivery.objects.filter(problem__isnull=False).exists()


def test_rows_that_a_later_file_repeated_stay_when_the_earlier_is_withdrawn(lab, week, send):
    for hour in (14, 15):
        send(f"{hour}.csv", lab.simulate(week).reference_csv(week.at(0, hour)), week.at(0, hour))
    supplying.withdraw(week.reference_files.get(name="14.csv"), actor=lab.staff, reason="A test")
    lab.work()
    assert Coverage.of(fresh(week)).referenced[:2] == [60, 60]


def test_an_export_is_mapped_once_corrected_with_a_reason_and_checked_from_the_bundle(lab, week, send):
    simulation = lab.simulate(week)
    cut_at(lab, week, simulation)
    export = as_export(simulation.reference_csv() + b"20260303_12:00;99999999;7;8;9\n", remark=SECRET)
    send("week.pcap", simulation.capture(), week.at(4, 17))
    send("export.csv", export)
    assert Delivery.objects.get(is_capture=False).problem

    map_export(lab, export, unit="kWh")
    lab.work()
    assert verdicts(week) == ["fail", "fail"]
    assert "Give a reason" in map_export(lab, export)[1].text
    preview, _saved = map_export(lab, export, reason="It is in Wh")
    lab.work()
    assert ("Meters of the bench: 2 of 2" in preview, ExportFormat.objects.count()) == (True, 1)
    assert verdicts(week) == ["pass", "pass"]
    for unit, expected in (("kWh", "fail"), ("Wh", "pass")):
        map_export(lab, export, unit=unit, reason="There and back")
        tasks.update_week(str(week.pk))  # Before the files have been looked at again.
        lab.work()
        assert verdicts(week) == [expected] * 2
    assert "incomplete" not in [result.verdict for result in week.campaign.results.all()[2:]]

    evidence = {file.path: file.content for file in evidence_files(fresh(week).rotation)}
    path, terms = f"weeks/{week.monday}/conversions/1.json", Terms("route-b", "2", {}, week.campaign.terms)
    assert not any(secret.encode() in content for secret in (SECRET, "99999999") for content in evidence.values())
    assert judge(terms, evidence, lambda _share: None).verdict == "pass"
    conversion = json.loads(evidence[path])
    conversion["mapping"]["minutes_later"] = 0
    with pytest.raises(UnusableInput, match="differs from the week's reference"):
        judge(terms, evidence | {path: json.dumps(conversion).encode()}, lambda _share: None)


def test_a_mapped_export_can_be_added_by_hand_too(lab, week):
    export = as_export(lab.simulate(week).reference_csv())
    map_export(lab, export, unit="kWh")
    supplying.add_reference(week, "export.csv", export, actor=lab.staff)
    map_export(lab, export, reason="It is in Wh")
    files = week.reference_files.order_by("withdrawn_because")
    assert [(file.mapping["unit"], file.withdrawn_because) for file in files] == [("Wh", ""), ("kWh", "It is in Wh")]


def test_the_login_takes_http_and_is_beyond_every_vendor(lab, week, send):
    cast, box = lab.cast, sources.login_of(lab.cast.lab)
    login = {"Authorization": "Basic " + base64.b64encode(f"{box.username}:{box.password}".encode()).decode()}
    assert Client().put("/inbox/reference.csv", b"20260302_13:00;07100000;1;1;1\n", headers=login).status_code == 200
    lab.work()
    assert week.reference_files.count() == 1
    with tenant(cast.vendor.organisation):
        assert (DropBox.objects.get(), Upload.objects.count(), Delivery.objects.count()) == (week.rotation.box, 0, 0)
    Member.objects.create(user=cast.staff.user, organisation=cast.other_vendor.organisation, role=Role.VENDOR)
    assert box.password not in client_of(cast.staff).get(reverse("routeb:sources")).text
    with pytest.raises(Refused, match="You belong to a vendor"):
        sources.renew_login(cast.lab, actor=cast.staff)


def test_a_week_that_closes_without_its_reference_blames_no_module_and_asks_for_the_evidence(lab, week):
    cut_at(lab, week, lab.simulate(week))
    lab.move_to(week.at(4, 17))
    lab.work()
    staff = client_of(lab.staff)
    assert verdicts(week) == ["incomplete", "incomplete"]
    assert not any("0.0%" in staff.get(path).text for path in (week.get_absolute_url(), week.path_to("07100000")))
    campaign = staff.get(week.rotation.get_absolute_url()).text
    assert ("Supply the evidence" in campaign, "Book the re" in campaign) == (True, False)
    assert "Settle any retests" not in staff.get(reverse("home")).text


def test_a_sniffer_that_never_delivers_is_noticed_on_monday(lab, week, send):
    send("reference.csv.gz", gzip.compress(b"a,b,c,d"), week.at(0, 13))
    assert (told(lab, "captures have stopped"), Delivery.objects.get().is_capture) == (1, False)


def test_a_damaged_capture_blocks_signing_until_it_is_withdrawn(lab, week, send):
    send("damaged.pcap", lab.simulate(week).capture(week.at(0, 13))[:30] + bytes([255]) * 99, week.at(0, 13))
    week = lab.hold(week)
    assert ["cannot be read" in str(each) for each in blockers_of(week)] == [True]


def test_a_correction_is_held_against_every_file_that_repeated_the_wrong_row(lab, week, send):
    for hour in (14, 15):
        send(
            f"{hour}.csv",
            f"20260302_13:00;07100000;1;1;1\n20260302_{hour}:00;07100000;9;9;9".encode(),
            week.at(0, hour),
        )
    send("fixed.csv", b"20260302_13:00;07100000;2;2;2")
    for name, standing in (("14.csv", "15.csv"), ("15.csv", "fixed.csv")):
        supplying.withdraw(week.reference_files.get(name=name), actor=lab.staff, reason="Wrong")
        lab.work()
        assert week.reference_files.get(withdrawn_at=None).name == standing


def test_a_withdrawal_during_a_worker_s_reading_loses_no_rows(lab, week, send, monkeypatch):
    for hour in (14, 15, 16):
        send(f"{hour}.csv", lab.simulate(week).reference_csv(week.at(0, hour)), week.at(0, hour))
    read_again, left = references._read_again, ["15.csv"]

    def interrupted(file, *arguments):
        if left and file.name == "16.csv":
            supplying.withdraw(week.reference_files.get(name=left.pop()), actor=lab.staff, reason="A test")
        return read_again(file, *arguments)

    monkeypatch.setattr(references, "_read_again", interrupted)
    supplying.withdraw(week.reference_files.get(name="14.csv"), actor=lab.staff, reason="A test")
    lab.work()
    assert Coverage.of(fresh(week)).referenced[:3] == [60, 60, 60]


def test_a_mapping_is_not_replaced_under_a_campaign_in_review(lab, week):
    export = as_export(lab.simulate(week).reference_csv())
    map_export(lab, export)
    supplying.add_reference(week, "export.csv", export, actor=lab.staff)
    review.submit_for_review(lab.hold(week).campaign, actor=lab.staff, note="")
    assert "Send it back first" in map_export(lab, export, unit="kWh", reason="A slip")[1].text
    assert ExportFormat.objects.get().mapping["unit"] == "Wh"
