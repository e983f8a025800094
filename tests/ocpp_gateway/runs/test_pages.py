"""The pages around runs, for each role and for strangers."""

import io
import subprocess
from datetime import timedelta

import pytest
from django.urls import reverse
from django.utils import timezone

from certification.refusal import Refused
from certification.text import _, dump
from ocpp_gateway.bench.events import Event, encode_event
from ocpp_gateway.journal import store
from ocpp_gateway.models import Charger, Run
from ocpp_gateway.protocol.journal import Kind, encode_details
from ocpp_gateway.runs.progress import progress_of
from ocpp_gateway.runs.prompts import answer_prompt
from ocpp_gateway.runs.simulating import simulate_run
from ocpp_gateway.runs.starting import cancel_run, start_official_run, start_rehearsal
from ocpp_gateway.runs.terms import lab_settings
from ocpp_gateway.services.chargers import hold
from tests.ocpp_gateway.runs.stand import as_if_connected, demonstrating, draft, events, fresh, prepared
from tests.support.cast import client_of


@pytest.fixture
def failed_run(cast):
    campaign = prepared(demonstrating(cast))
    return simulate_run(campaign, actor=cast.staff, cases=["PEA-01", "PEA-06"], faults=["denies-remote-stop"])


def asking(run, kind, **details):
    """Journals a prompt, as a case does."""
    prompt = {"text": dump(_("<i>Look</i>")), "choices": {}, "unit": "W", "seconds": 60, "step": {}, **details}
    Run.objects.filter(pk=run.pk).update(is_asking=True, has_asked=True)
    return store.append(run.charger, Kind.BENCH, encode_event(Event.PROMPT, asking=kind, **prompt)).position


def official_run(cast, **options):
    campaign = prepared(cast)
    as_if_connected(campaign.order, "official")
    return start_official_run(campaign, actor=cast.staff, **options)


def test_cancelling_says_why_it_waits_while_the_charger_is_away(cast):
    run = official_run(cast)
    cancel_run(run, actor=cast.staff)
    assert "are being put back" in client_of(cast.staff).get(run.get_absolute_url()).text
    Charger.objects.filter(pk=run.charger_id).update(connection="")
    assert "waits up to 5 min for the charger" in client_of(cast.staff).get(run.get_absolute_url()).text


def test_the_notice_of_settings_not_put_back_lasts_until_a_run_has_put_them_back(cast):
    first, client = official_run(cast), client_of(cast.staff)
    Run.objects.update(ended_at=timezone.now(), verdict="incomplete", left_undone='{"key A": {}}')
    hold(first.charger, False)
    second = start_official_run(fresh(first.campaign), actor=cast.staff)
    assert "not put back" in client.get(first.get_absolute_url()).text
    Run.objects.filter(pk=second.pk).update(ended_at=timezone.now())
    assert "not put back" not in client.get(first.get_absolute_url()).text


def test_failures_come_first_and_link_to_their_frames(cast, failed_run):
    page = client_of(cast.vendor).get(failed_run.get_absolute_url()).text
    check = failed_run.attempts.get(case="PEA-06").outcome.deciding_checks[0]
    assert page.index("Remote stop") < page.index("Authorize")
    assert f'href="{failed_run.get_absolute_url()}cases/PEA-06/#entry-{check.evidence[0]}"' in page
    assert "Accepted" in page
    assert "Rejected" in page


def test_an_auditor_goes_from_a_verdict_to_its_check(cast, failed_run):
    campaign, outcome = failed_run.campaign, failed_run.attempts.get(case="PEA-06").outcome
    path, anchor = campaign.order.scheme.outcome_path(campaign, outcome, outcome.checks[0]).split("#")
    page = client_of(cast.auditor).get(path).text
    assert f'id="{anchor}"' in page
    assert "Run this case again" not in page


def test_the_standing_lists_every_case_and_asks_staff_for_a_reason(cast, failed_run):
    path = reverse("chargers:runs", args=[failed_run.charger.order_id, "official"])
    for member in (cast.staff, cast.vendor, cast.auditor):
        page = client_of(member).get(path).text
        assert page.count("It has not been run.") == 25
        assert ("Reason for running a failed case again" in page) == (member == cast.staff)
    assert client_of(cast.vendor).post(path, {"timings": "official"}).status_code == 403


def test_strangers_get_404_at_every_address(cast):
    run = official_run(cast)
    answer_prompt(run, asking(run, "file"), actor=cast.staff, file=io.BytesIO(b"log"), file_name="a.log")
    order, position = run.charger.order_id, run.attachments.get().position
    paths = [
        *(reverse(f"chargers:{name}", args=[order, "official"]) for name in ("runs", "driver")),
        *(reverse(f"chargers:run{name}", args=[run.pk]) for name in ("", "_progress", "_cancel", "_report", "_answer")),
        reverse("chargers:address_flag", args=[order]),
        reverse("chargers:attempt", args=[run.pk, "PEA-01"]),
        reverse("chargers:attachment", args=[run.pk, position]),
    ]
    for client in map(client_of, (cast.other_vendor, cast.other_lab)):
        assert {send(path).status_code for path in paths for send in (client.get, client.post)} == {404}
    assert b"".join(client_of(cast.staff).get(paths[-1]).streaming_content) == b"log"


def test_the_lab_cannot_see_the_rehearsal_of_a_draft(cast):
    order = draft(cast)
    as_if_connected(order, "rehearsal")
    run = start_rehearsal(order, actor=cast.vendor)
    assert client_of(cast.staff).get(run.get_absolute_url()).status_code == 404
    assert not order.history.exists()


def test_a_vendor_neither_sees_nor_inherits_the_labs_rig(cast):
    order = prepared(cast).order
    as_if_connected(order, "rehearsal")
    run = start_rehearsal(order, actor=cast.staff, rig_url="http://127.0.0.1:1")
    Run.objects.update(ended_at=timezone.now(), verdict="pass")
    order.chargers.update(is_held=False)
    vendor, path = client_of(cast.vendor), reverse("chargers:runs", args=[order.pk, "rehearsal"])
    assert "127.0.0.1:1" in client_of(cast.staff).get(path).text
    assert "127.0.0.1:1" not in vendor.get(path).text + vendor.get(run.get_absolute_url()).text
    vendor.post(path, {"timings": "rehearsal", "rig_url": "http://127.0.0.1:1"})
    assert Run.objects.get(number=2).rig_url == ""


def test_a_prompt_shows_as_text_on_the_run_page_and_the_home_page_and_only_testers_answer_it(cast):
    run = official_run(cast)
    position, staff = asking(run, "value"), client_of(cast.staff)
    assert "&lt;i&gt;Look&lt;/i&gt;" in staff.get(run.get_absolute_url()).text
    assert "A run waits for your answer" in staff.get("/").text
    answer = reverse("chargers:run_answer", args=[run.pk])
    for member in (cast.vendor, cast.auditor):
        assert client_of(member).post(answer, {"prompt": position, "value": "1"}).status_code == 403
    client_of(cast.manager).post(answer, {"prompt": position, "value": "７.4"})
    staff.post(answer, {"prompt": position, "value": "2"})
    assert [(each["by"], each["value"]) for each in events(run, Event.ANSWER)] == [("Test manager", "7.4")]
    assert cast.manager in run.campaign.testers.all()


def test_the_report_gives_the_operators_remarks(cast):
    run = official_run(cast)
    answer_prompt(run, asking(run, "value"), actor=cast.staff, value="1", remark="The lid was open")
    section = run.charger.order.scheme.report_section(run.campaign, run.charger.order.scheme.standing(run.campaign))
    rows = [row for block in section.appendix for row in getattr(block, "rows", ())]
    assert [row[2:] for row in rows if "The lid was open" in row] == [["Test staff", "The lid was open"]]


@pytest.mark.parametrize("typed", ["", "7,400", "NaN", "Infinity", "1e999", "seven"])
def test_a_value_that_is_not_plainly_a_number_is_refused(cast, typed):
    run = official_run(cast)
    with pytest.raises(Refused, match="Give a number"):
        answer_prompt(run, asking(run, "value"), actor=cast.staff, value=typed)


def test_an_unchanged_prompt_is_not_sent_again(cast):
    run = official_run(cast)
    position, path = asking(run, "instruction"), reverse("chargers:run_progress", args=[run.pk])
    staff = client_of(cast.staff)
    assert "Look" in staff.get(path, {"prompt": 0, "cases": "0-"}).text
    assert "hx-swap-oob" not in staff.get(path, {"prompt": position, "cases": "0-"}).text


def test_progress_says_for_how_long_a_person_is_needed(cast):
    run = official_run(cast)
    progress = progress_of(run)
    assert 0 < progress.person_seconds < 3600 < progress.seconds_left
    run.case, run.case_started_at = run.cases[0], timezone.now() - timedelta(hours=9)
    assert 0 < progress.seconds_left - progress_of(run).seconds_left <= progress.lines[0].seconds
    run.rig_url = "http://127.0.0.1:1"
    assert str(progress_of(run).person) == "Not needed"


def test_another_address_blocks_signing_until_staff_confirm_the_sample(cast):
    campaign = prepared(cast)
    charger, scheme = as_if_connected(campaign.order, "official"), campaign.order.scheme

    def connects(peer):
        store.append(charger, Kind.CONNECTED, encode_details(connection=peer, peer=peer, credential="official"))

    connects("127.0.0.8")  # While it was being set up.
    connects("127.0.0.1")
    run = start_official_run(campaign, actor=cast.staff)
    for peer in ("127.0.0.1", "127.0.0.2", "127.0.0.2"):
        connects(peer)
    Run.objects.update(ended_at=timezone.now(), last_position=store.head(charger), verdict="pass")
    assert ["127.0.0.2" in str(each) for each in scheme.standing(campaign).blockers] == [True]
    path, answer = reverse("chargers:address_flag", args=[charger.order_id]), {"peer": "127.0.0.2", "reason": "DHCP"}
    assert client_of(cast.vendor).post(path, answer).status_code == 403
    assert "it was the sample: DHCP" in client_of(cast.staff).post(path, answer, follow=True).text
    standing = scheme.standing(run.campaign)
    assert standing.blockers == ()
    assert "DHCP" in str(scheme.report_section(run.campaign, standing).deviations[-1])


@pytest.mark.needs("pdftotext")
def test_a_rehearsal_gives_a_report_that_says_what_it_is(cast):
    order = draft(cast)
    as_if_connected(order, "rehearsal")
    run = start_rehearsal(order, actor=cast.vendor, cases=["PEA-06"])
    vendor, path = client_of(cast.vendor), reverse("chargers:run_report", args=[run.pk])
    assert vendor.get(path).status_code == 404
    cancel_run(run, actor=cast.vendor)
    Run.objects.update(ended_at=timezone.now(), verdict="incomplete")
    pdf = b"".join(vendor.get(path).streaming_content)
    text = subprocess.run(["pdftotext", "-", "-"], input=pdf, capture_output=True, check=True).stdout.decode()
    assert "This rehearsal covered 1 of the plan's 27 cases." in text.replace("’", "'")
    assert "rehearsal timings" in text


def test_a_manager_changes_the_labs_settings_within_their_bounds(cast):
    path, manager = reverse("chargers:settings"), client_of(cast.manager)
    assert {client_of(member).get(path).status_code for member in (cast.staff, cast.vendor)} == {403}
    values = {name: value for name, value in manager.get(path).context["form"].initial.items() if value}
    assert "between the low and the high" in manager.post(path, values | {"medium_amps": 20}).text
    manager.post(path, values | {"reboot_wait": "１２０", "card_a": "04AA"})
    assert fresh(cast.lab).settings["chargers"] == {"reboot_wait": 120, "card_a": "04AA"}
    assert lab_settings(cast.lab).reboot_wait == 120
