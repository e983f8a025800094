import io
import shutil
from dataclasses import replace
from datetime import timedelta
from functools import partial
from pathlib import Path

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse
from django.utils import timezone

from certification.inbox import names
from certification.inbox.models import Uptime
from certification.inbox.receiving import receive
from certification.models import Organisation
from certification.records.services import review
from certification.refusal import Refused
from routeb import weeks
from routeb.bench import importing
from routeb.campaigns import fitting, follow_ups
from routeb.campaigns.standing import blockers_of, tally_of
from routeb.evidence import answers, folders, supplying
from routeb.judging.campaign import State
from routeb.models import Week
from routeb.scores import inputs, stored, updating
from routeb.scores.shown import ShownWeek
from routeb.scores.stored import current_score
from routeb.simulator.folder import write_week_folder
from routeb.weeks import downtime_subject, open_downtime
from tests.routeb.judging.test_captures import MAC, SENT_FRAME, ethernet, written
from tests.routeb.judging.test_counting import tcp
from tests.routeb.portal.lab import at, mails_to
from tests.support.cast import client_of

FIRST, SECOND = "07100000", "07100001"


def results(week):
    return [(result.key[:9], result.attempt, result.verdict) for result in week.campaign.results.all()]


def blockers(week):
    return [str(blocker) for blocker in blockers_of(Week.objects.get(pk=week.pk))]


def test_the_sweep_closes_each_window_when_its_deadline_has_passed(lab, week):
    simulation = lab.simulate(week, gaps=[FIRST])
    lab.deliver(week, simulation.files())
    supplying.add_reference(week, "reference.csv", simulation.reference_csv(), actor=lab.staff)

    def verdicts(moment):
        lab.move_to(moment)
        lab.work()
        return [ShownWeek.of(week, for_vendor=False).verdict(test, FIRST) for test in week.tests]

    assert verdicts(at(4, "12:14")) == [None, None]
    assert verdicts(at(4, "12:16")) == ["fail", None]
    lab.move_to(at(4, "13:10"))
    supplying.record_power_cut(week, actor=lab.staff, off=at(4, "13:00"), on=at(4, "13:05"))
    assert (verdicts(at(4, "15:04")), results(week)) == (["fail", None], [])
    assert blockers(week) == ["The week of 2026-03-02 is still running."]
    assert verdicts(at(4, "15:05:01")) == ["fail", "pass"]
    assert results(week) == [("INT-HAN-1", 1, "fail"), ("INT-HAN-2", 1, "incomplete")]


def test_until_there_is_a_reference_staff_see_the_rows_received(lab, week):
    lab.deliver(week, lab.simulate(week, silent=[SECOND]).files(at(0, "14:20")))
    lab.move_to(at(0, "14:20"))
    lab.work()
    modules = ShownWeek.of(week, for_vendor=False).modules
    assert [(each.reading["rate"], each.reading["can_lose"]) for each in modules] == [("100.0", 288), ("0.0", 168)]


def test_each_tests_card_names_the_modules_that_are_lost(lab, week):
    def named():
        tests = client_of(lab.staff).get(week.get_absolute_url()).context["tests"]
        return [[module.meter for module in test["troubled"]] for test in tests]

    simulation = lab.simulate(week, dropout=[FIRST], no_rejoin=[SECOND])
    lab.deliver(week, simulation.files())
    lab.move_to(at(4, "09:00"))
    lab.work()
    assert named() == [[FIRST], []]
    lab.move_to(at(4, "17:00"))
    lab.supply(week, simulation)
    lab.work()
    assert named() == [[FIRST], [SECOND]]


def test_the_sweep_catches_up_after_weeks_of_downtime_and_a_dead_workers_lease(lab):
    lab.set_up_bench()
    lab.inbox_is_up()
    both = [lab.fit(week) for week in lab.scheduled()]
    Week.objects.update(worker="dead", leased_until=at(20, "00:02"))
    lab.move_to(at(20, "00:00"))
    lab.work()
    assert results(both[0]) == []
    lab.move_to(at(20, "00:03"))
    lab.work()
    lab.work()
    assert [week.scores.count() for week in both] == [1, 1]
    assert [verdict for _key, _attempt, verdict in results(both[0])] == ["fail", "incomplete"] * 2


def test_any_change_scores_again_keeps_the_earlier_result_and_blocks_signing_meanwhile(lab, week):
    week = lab.hold(week, dropout=[FIRST])
    exclusion = supplying.add_exclusion(
        week, actor=lab.staff, start=at(2, "00:00"), end=at(2, "19:00"), reason="Dead meter", meters=[FIRST]
    )
    with pytest.raises(Refused, match="is being scored"):
        review.submit_for_review(week.campaign, actor=lab.staff, note="Hurry")
    lab.work()
    assert week.order.scheme.standing(week.campaign).verdict == "pass"
    supplying.withdraw(exclusion, actor=lab.staff, reason="It was the module")
    lab.work()
    reading = [(attempt, verdict) for key, attempt, verdict in results(week) if key == "INT-HAN-1"]
    assert (reading, len(results(week))) == ([(1, "fail"), (2, "pass"), (3, "fail")], 4)
    vendor = client_of(lab.cast.vendor)
    assert "withdrew the exclusion" in vendor.get(week.get_absolute_url()).text
    assert "5340 / 5760" in vendor.get(reverse("routeb:score", args=[week.scores.first().pk])).text


def test_a_score_is_dropped_if_its_evidence_changed_while_it_was_made(lab, week, monkeypatch):
    lab.move_to(at(5, "01:00"))
    real, calls = updating.score_week, []

    def interrupted(*arguments):
        if not calls:
            supplying.add_exclusion(week, actor=lab.staff, start=at(0, "12:00"), end=at(2, "12:00"), reason="Blackout")
        calls.append(arguments)
        return real(*arguments)

    monkeypatch.setattr(updating, "score_week", interrupted)
    lab.work()
    assert (len(calls), week.scores.count(), results(week)[0]) == (2, 1, ("INT-HAN-1", 1, "error"))


def test_an_upload_stored_just_after_the_close_counts_but_a_later_one_or_a_rename_changes_nothing(lab, week):
    lab.move_to(at(5, "01:00"))
    lab.work()
    box, row = week.rotation.box, f"20260306_11:59;{FIRST};1;2;3\n".encode()
    receive(box, "in-time.csv", row, received_at=at(4, "12:15"))
    assert current_score(week) is None
    lab.work()
    receive(box, "late.csv", row, received_at=timezone.now())
    receive(box, "broken.csv", row, received_at=at(4, "12:00"), complete=False)
    names.rename(box, "in-time.csv", "renamed.csv")
    assert current_score(week).number == 2
    assert [upload.name for upload in inputs.load_week(week, weeks.terms_of(week)).uploads] == ["in-time.csv"]


def test_a_flag_blocks_signing_until_answered_and_an_answer_may_fail_a_module(lab, week):
    week = lab.hold(week, late=[])
    assert blockers(week) == ["Unanswered flags in the week of 2026-03-02: 2."]
    staff, path = client_of(lab.staff), reverse("routeb:flag", args=[week.pk, "INT-HAN-1", "mostly-late"])
    assert "Answer the week&#x27;s flags" in staff.get("/").text
    refused = staff.post(path, {"subjects": [f"m:{FIRST}"], "failed": [SECOND], "text": "No"})
    assert "only the modules that it covers" in refused.text
    staff.post(path, {"subjects": [f"m:{FIRST}", f"m:{SECOND}"], "failed": [SECOND], "text": "Sent by hand"})
    lab.work()
    states = [tally_of(week.rotation).state_of(each.combination) for each in week.fittings]
    assert (blockers(week), states) == ([], [State.PASSED, State.AWAITING_RETEST])
    assert lab.sign(week.campaign, why_incomplete="The vendor gave up.").record.verdict == "incomplete"
    with pytest.raises(Refused, match="is signed"):
        answers.answer_flag(week, "INT-HAN-1", "mostly-late", actor=lab.staff, text="Second thoughts")


def test_inbox_downtime_is_a_flag_until_it_is_excluded_or_explained(lab, week):
    Uptime.objects.all().delete()
    for since, until in [
        ((-1, "00:00"), (1, "03:00:20")),
        ((1, "04:00:20"), (2, "03:00")),
        ((2, "03:01"), (9, "00:00")),
    ]:
        lab.inbox_is_up(at(*since), at(*until))
    week = lab.hold(week, silent=[])
    assert blockers(week) == ["Downtime of the inbox in the week of 2026-03-02 is neither excluded nor explained."]
    long, short = map(downtime_subject, open_downtime(week, weeks.terms_of(week)))
    staff, path = client_of(lab.staff), reverse("routeb:exclusion", args=[week.pk], query={"downtime": long})
    offer = staff.get(path).text
    assert 'value="2026-03-03T03:00"' in offer
    assert 'value="2026-03-03T04:01"' in offer
    staff.post(path, {"start": "2026-03-03T03:00", "end": "2026-03-03T04:01", "reason": "Server down"})
    staff.post(reverse("routeb:downtime", args=[week.pk], query={"downtime": short}), {"reason": "One minute only"})
    lab.work()
    assert blockers(week) == []
    assert ShownWeek.of(week, for_vendor=True).modules[0].reading["expected"] == 5760 - 61


def test_staff_supply_the_evidence_through_the_pages_and_one_bad_file_costs_no_other(lab, week):
    lab.move_to(at(4, "16:00"))
    staff, simulation = client_of(lab.staff), lab.simulate(week)

    def post(page, **fields):
        return staff.post(reverse(f"routeb:{page}", args=[week.pk]), fields)

    files = [SimpleUploadedFile("bad.csv", b"%PDF"), SimpleUploadedFile("r.csv", simulation.reference_csv())]
    assert "Files added: 1 of 2. bad.csv" in post("reference", chosen=files).text
    post("capture", chosen=SimpleUploadedFile("c.csv", simulation.capture(as_counts=True)))
    times = {"off": "2026-03-06T13:00:10", "on": "2026-03-06T13:05:10"}
    assert post("power_cut", **times).status_code == 200
    post("power_cut", **times, working="on", unaided="on")
    lab.work()
    week.refresh_from_db()
    cut = ShownWeek.of(week, for_vendor=True).test("INT-HAN-2")
    assert (cut["deadline"], cut["packet_rate"]["verdict"]) == ("2026-03-06T15:05:10+08:00", "pass")


def test_a_reference_that_contradicts_another_or_misses_the_week_is_refused(lab, week):
    def add(row):
        return supplying.add_reference(week, "r.csv", row.encode(), actor=lab.staff)

    first = add(f"20260302_12:00;{FIRST};1;2;3")
    for row, cause in [
        (f"20260302_12:00;{FIRST};1;2;3", "has that file already"),
        (f"20260302_12:00;{FIRST};1;2;4", "for the same minute"),
        (f"20260309_12:00;{FIRST};1;2;4", "stamped in this week"),
        (f"20260302_12:00;{FIRST};1;2;3\n20260302_12:15;{FIRST};1;-2;3", "r.csv, line 2"),
    ]:
        with pytest.raises(Refused, match=cause):
            add(row)
    supplying.withdraw(first, actor=lab.staff, reason="Wrong export")
    assert add(f"20260302_12:00;{FIRST};1;2;4").rows == 1


def test_the_page_of_a_withdrawal_says_what_it_withdraws(lab, week):
    reference = supplying.add_reference(week, "r.csv", f"20260302_12:00;{FIRST};1;2;3".encode(), actor=lab.staff)
    capture = supplying.add_capture(week, "c.pcap", io.BytesIO(b"packets"), actor=lab.staff)
    exclusion = supplying.add_exclusion(week, actor=lab.staff, start=at(1, "03:00"), end=at(1, "04:00"), reason="Dark")
    staff = client_of(lab.staff)
    for kind, item, button, subject in [
        ("reference", reference, "Withdraw this reference file", "“r.csv” is kept"),
        ("capture", capture, "Withdraw this capture", "“c.pcap” is kept"),
        ("exclusion", exclusion, "Withdraw this exclusion", "from 2026-03-03 03:00 to 2026-03-03 04:00 counts again"),
    ]:
        path = reverse("routeb:withdraw", args=[kind, item.pk])
        page = staff.get(path).text
        assert (f"{button}</button>" in page, subject in page) == (True, True)
        assert staff.post(path, {"reason": "A slip"}).url == week.get_absolute_url()
        item.refresh_from_db()
        assert item.withdrawn_because == "A slip"


def test_staff_are_told_which_rows_and_meters_the_reference_lacks(lab, week):
    rows = f"20260302_12:00;{FIRST};1;2;3\n20260302_12:15;{FIRST};;;\n20260302_12:00;O7100001;1;2;3\n"
    supplying.add_reference(week, "r.csv", rows.encode(), actor=lab.staff)
    lab.work()
    staff, vendor = (client_of(member).get(week.get_absolute_url()).text for member in (lab.staff, lab.cast.vendor))
    for note in ("the first on line 2", f"no reference for these meters: {SECOND}", "not on the bench: O7100001"):
        assert (note in staff, note in vendor) == (True, False)


def test_a_power_cut_lies_on_friday_afternoon(lab, week):
    lab.move_to(at(4, "16:00"))
    for off, on, cause in [
        ("12:59:59", "13:05", "from 13:00 to 15:00"),
        ("15:00", "15:05", "from 13:00 to 15:00"),
        ("13:05", "13:00", "must return after"),
        ("14:58", "16:03", "still to come"),
    ]:
        with pytest.raises(Refused, match=cause):
            supplying.record_power_cut(week, actor=lab.staff, off=at(4, off), on=at(4, on))


def test_a_capture_is_counted_again_when_the_clients_address_is_corrected_and_a_broken_one_blocks(lab, week):
    simulation, fans = lab.simulate(week), {each.meter.id: each.fan.serial for each in week.fittings}
    fitting.correct_fitting(week, actor=lab.staff, fans=fans, addresses=["192.0.2.200"], reason="A slip")
    capture = supplying.add_capture(week, "a.pcap", io.BytesIO(simulation.capture(at(0, "13:00"))), actor=lab.staff)
    broken = supplying.add_capture(week, "b.pcap", io.BytesIO(b"%PDF"), actor=lab.staff)
    lab.move_to(at(5, "01:00"))
    lab.work()
    capture.refresh_from_db()
    assert (capture.packets, blockers(week)) == (
        0,
        ["A capture of the week of 2026-03-02 cannot be read. Withdraw it."],
    )
    supplying.withdraw(broken, actor=lab.staff, reason="Wrong file")
    fitting.correct_fitting(week, actor=lab.staff, fans=fans, addresses=simulation.han_client, reason="Mended")
    lab.work()
    capture.refresh_from_db()
    assert (capture.packets, blockers(week)) == (120, [])


def test_uploads_to_this_server_are_left_out_and_staff_can_correct_its_address(lab, week, settings):
    settings.PUBLIC_HOST, settings.FTP_PUBLIC_ADDRESS = "127.0.0.1", "192.0.2.10"
    frames = [SENT_FRAME, *[tcp("192.0.2.1", "192.0.2.10")] * 20, *[tcp("192.0.2.1", "192.0.2.11")] * 30]
    capture = supplying.add_capture(week, "a.pcap", io.BytesIO(written((0, f) for f in frames)), actor=lab.staff)

    def counted():
        lab.work()
        capture.refresh_from_db()
        week.refresh_from_db()
        return capture.packets, weeks.terms_of(week).dump()["inbox"]

    assert counted() == (31, ["192.0.2.10"])
    settings.FTP_PUBLIC_ADDRESS = "192.0.2.12"
    fans = {each.meter.id: each.fan.serial for each in week.fittings}
    correct = partial(fitting.correct_fitting, week, actor=lab.staff, fans=fans, reason="Behind NAT")
    correct(addresses=[*week.client_addresses, "00:12:4b:00:01:02:03:04", "0x0001"])
    assert counted() == (31, ["192.0.2.10"])
    with pytest.raises(Refused, match="not an IP address"):
        correct(addresses=week.client_addresses, inbox=["ftp.example"])
    correct(addresses=week.client_addresses, inbox=["192.0.2.10", "192.0.2.11"])
    assert counted() == (1, ["192.0.2.10", "192.0.2.11"])


def test_an_undeclared_mac_address_blocks_signing_until_it_is_declared(lab, week):
    fans = {each.meter.id: each.fan.serial for each in week.fittings}
    correct = partial(fitting.correct_fitting, week, actor=lab.staff, fans=fans, reason="As found")
    correct(addresses=["192.0.2.1"])
    capture = written([(0, SENT_FRAME), *[(1.5, ethernet(MAC, 0x88CC, b""))] * 11])
    supplying.add_capture(week, "a.pcap", io.BytesIO(capture), actor=lab.staff)
    week = lab.hold(week)
    assert [flag.flag for flag in stored.open_flags(week)] == ["undeclared-address"]
    assert blockers(week)
    correct(addresses=["192.0.2.1", MAC.hex(":")])
    lab.work()
    assert (stored.open_flags(week), week.scores.last().summary["tests"]["INT-HAN-1"]["packets"]) == ([], "fail")


def test_a_void_test_is_repeated_alone_and_that_is_not_the_retest(lab, week):
    week = lab.hold(week, short_cut=[])
    repeat = follow_ups.schedule_follow_up(week.campaign, "A", actor=lab.staff)
    assert (repeat.kind, repeat.tests, repeat.fittings) == ("repeat", ["INT-HAN-2"], week.fittings)
    with pytest.raises(Refused, match="Nothing of A awaits"):
        follow_ups.schedule_follow_up(week.campaign, "A", actor=lab.staff)
    lab.hold(repeat, no_rejoin=[FIRST])
    (proposal,) = follow_ups.propose_follow_ups(week.rotation)
    assert (proposal.kind, proposal.fittings) == ("retest", week.fittings[:1])
    ruling = {"party": "device", "reason": "So", "held_on": repeat.friday, "attendees": "All"}
    with pytest.raises(Refused, match="has not failed twice"):
        follow_ups.record_ruling(week.campaign, week.fittings[0].combination, actor=lab.staff, **ruling)


def test_a_packet_failure_is_retested_with_the_whole_bench_and_the_devices_fault_fails_the_campaign(lab, week):
    week, staff = lab.hold(week, flood=[]), client_of(lab.staff)
    staff.post(reverse("routeb:follow_up", args=[week.rotation_id], query={"brand": "A"}), {"monday": "2026-03-09"})
    retest = week.rotation.weeks.last()
    assert (retest.kind, retest.tests, retest.fittings) == ("retest", ["INT-HAN-1"], week.fittings)
    lab.hold(retest, flood=[])
    (line,) = staff.get(week.rotation.get_absolute_url()).context["troubled"]
    staff.post(
        line["ruling_path"], {"party": "device", "reason": "Bursts", "held_on": "2026-03-13", "attendees": "All"}
    )
    assert week.order.scheme.standing(week.campaign).verdict == "fail"


def test_a_combination_left_out_gets_a_week_of_its_own_where_the_repeat_has_no_room_for_it(lab):
    lab.set_up_bench(meter_models=1, brands="A", fan_models=2)
    importing.import_bench_file(lab.cast.lab, b"fan_serial,fan_brand,fan_model\nspare,A,F1", actor=lab.staff)
    lab.inbox_is_up()
    week = lab.fit(lab.scheduled()[0], fans={FIRST: "A1-1", SECOND: "spare"})
    lab.move_to(at(5, "01:00"))
    lab.work()
    proposals = follow_ups.propose_follow_ups(week.rotation)
    assert [[each.fan.model for each in proposal.fittings] for proposal in proposals] == [["F1", "F1"], ["F2"]]


def test_only_the_demonstration_lab_imports_a_week_and_only_one_that_fits(lab, week, tmp_path):
    simulation = lab.simulate(week, gaps=[FIRST])
    write_week_folder(simulation, tmp_path / "week", capture="counts")
    other = replace(simulation, monday=week.monday + timedelta(7), meters=[FIRST])
    write_week_folder(other, tmp_path / "other", as_of=other.moment(0), capture="none")
    lab.move_to(at(5, "09:00"))
    staff, path = client_of(lab.staff), reverse("routeb:import", args=[week.pk])

    def post(name, client=staff):
        packed = Path(shutil.make_archive(tmp_path / "packed", "zip", tmp_path, name)).read_bytes()
        return client.post(path, {"folder": SimpleUploadedFile("week.zip", packed)})

    with pytest.raises(Refused, match="Only the demonstration lab"):
        folders.import_week(week, tmp_path / "week", actor=lab.staff)
    assert (post("week").status_code, path in staff.get(week.get_absolute_url()).text) == (404, False)
    Organisation.objects.filter(pk=lab.cast.lab.pk).update(is_demonstration=True)
    assert path in staff.get(week.get_absolute_url()).text
    assert post("week", client_of(lab.cast.vendor)).status_code == 403
    assert "not a readable zip file" in staff.post(path, {"folder": SimpleUploadedFile("week.zip", b"text")}).text
    assert "it has no week.json" in post("week/captures").text
    assert "does not fit this week in: monday, meters" in post("other").text
    assert post("week").status_code == 302
    lab.work()
    assert results(week) == [("INT-HAN-1", 1, "fail"), ("INT-HAN-2", 1, "pass")]
    assert "has uploads already" in post("week").text


def test_sixty_silent_modules_send_one_digest_and_no_more_until_something_new_goes_wrong(lab):
    lab.set_up_bench(meter_models=10, brands="A", fan_models=6)
    week = lab.fit(lab.scheduled()[0])

    def digests(clock):
        lab.move_to(at(0, clock))
        lab.work()
        return [mail for mail in mails_to(lab.cast.vendor) if "readings are missing" in mail]

    assert digests("13:14") == []
    assert ["60 of 60" in mail for mail in digests("13:16")] == [True]
    assert len(digests("13:30")) == len(digests("14:16")) == 1
    assert "Readings are missing" in client_of(lab.cast.vendor).get("/").text
    lab.deliver(week, lab.simulate(week).files(at(0, "15:15")))
    assert len(digests("15:16")) == 1
    assert "Readings are missing" not in client_of(lab.cast.vendor).get("/").text
    assert len(digests("19:20")) == 2


def test_a_module_that_loses_a_little_of_every_hour_is_mailed_once_its_rate_tells(lab, week):
    def digests(hour):
        lost = {FIRST: 12, SECOND: 3}
        rows = [f"20260302_{hour}:{minute:02};{meter};1;2;3" for meter in lost for minute in range(lost[meter], 60)]
        receive(week.rotation.box, f"{hour}.csv", "\n".join(rows).encode(), received_at=at(0, f"{hour + 1}:05"))
        lab.move_to(at(0, f"{hour + 1}:16"))
        lab.work()
        return [mail for mail in mails_to(lab.cast.vendor) if "readings are missing" in mail]

    assert [len(digests(hour)) for hour in (12, 13, 14, 15)] == [0, 0, 1, 1]
    assert f"will not pass at this rate: {FIRST}." in digests(16)[0]
