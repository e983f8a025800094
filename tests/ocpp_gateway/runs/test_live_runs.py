"""Runs through a real gateway, Valkey and Celery worker."""

import io
import signal
from base64 import b64encode
from contextlib import closing
from datetime import timedelta
from threading import Thread

import pytest
from django.urls import reverse
from django.utils import timezone

from certification.files import read_stored
from certification.refusal import Refused
from certification.services.campaigns import change_firmware
from certification.tenancy import tenant
from ocpp_gateway.bench.events import Asking, Event, encode_event
from ocpp_gateway.bench.interruptions import Superseded
from ocpp_gateway.credentials import credential_of
from ocpp_gateway.journal import store
from ocpp_gateway.journal.writer import current_state
from ocpp_gateway.models import Run
from ocpp_gateway.protocol.journal import Kind
from ocpp_gateway.runs.advancing import take_step
from ocpp_gateway.runs.live_link import LiveLink
from ocpp_gateway.runs.prompts import answer_prompt, waiting_prompt
from ocpp_gateway.runs.starting import cancel_run, start_official_run, start_rehearsal
from ocpp_gateway.services.chargers import charger_of
from ocpp_gateway.simulator.rig import RigReply
from ocpp_gateway.simulator.rig_server import RigServer
from tests.ocpp_gateway.runs.stand import (
    assert_replays,
    changing_the_heartbeat,
    draft,
    ended,
    events,
    fresh,
    next_prompt,
    prepared,
    simulated_charger,
    verdicts,
)
from tests.support.cast import client_of
from tests.support.waiting import eventually

pytestmark = [pytest.mark.services("gateway", "case-worker", "ftp"), pytest.mark.usefixtures("services")]


def test_a_staff_click_runs_a_case_whose_result_counts_and_replays(cast):
    campaign = prepared(cast)
    with simulated_charger(campaign.order, "official") as charger:
        page = reverse("chargers:runs", args=[campaign.order_id, "official"])
        response = client_of(cast.staff).post(page, {"cases": "PEA-06", "rig_url": charger.rig_url})
        run = ended(Run.objects.get())
        assert charger.rig("GET", "/api/status").body["ev_state"] == "A"
    assert response.url == run.get_absolute_url()
    assert [(result.key, result.verdict) for result in campaign.results.all()] == [("PEA-06", "pass")]
    assert list(campaign.testers.all()) == [cast.staff]
    assert not fresh(run.charger).is_held
    assert_replays(run)


@pytest.mark.acceptance
def test_diagnostics_and_wss_work_and_leave_no_secret_in_the_journal(cast):
    order = prepared(cast).order
    with simulated_charger(order, "rehearsal") as charger:
        run = ended(start_rehearsal(order, actor=cast.staff, cases=["PEA-21", "PEA-22"], rig_url=charger.rig_url))
    assert verdicts(run) == {"PEA-21": "pass", "PEA-22": "pass"}
    assert read_stored(run.attachments.get().sha256)
    journal = b"".join(entry.data for entry in store.entries(run.charger))
    assert run.drop_box.password.encode() not in journal
    assert credential_of(run.charger).key not in journal
    assert run.drop_box.closed_at
    assert not order.campaign.results.exists()
    assert_replays(run)


def test_a_bare_http_body_counts_as_the_file_that_the_charger_named(cast, client):
    order = draft(cast)
    with simulated_charger(order, "rehearsal", faults=["diagnostics-never-sent"]):
        run = start_rehearsal(order, actor=cast.vendor, cases=["PEA-21"], attended=False)
        eventually(lambda: any(b"GetDiagnostics" in entry.data for entry in store.entries(run.charger)))
        box, folder = run.drop_box, events(run, Event.INBOX)[0]["inbox"]["folder"]
        login = {"Authorization": "Basic " + b64encode(f"{box.username}:{box.password}".encode()).decode()}
        client.post(f"{reverse('inbox:drop')}{folder}/", b"a log", "application/octet-stream", headers=login)
        ended(run)
    assert verdicts(run) == {"PEA-21": "pass"}
    assert read_stored(run.attachments.get().sha256) == b"a log"
    assert not any(box.password.encode() in entry.data for entry in store.entries(run.charger))
    assert_replays(run)


def test_the_rig_is_given_the_ca_with_either_address(cast):
    charger, asked = charger_of(draft(cast), "rehearsal"), []

    def answer(method, path, fields):
        asked.append(fields)
        return RigReply(200, {})

    with RigServer(0, answer) as rig, closing(LiveLink(charger, rig_url=rig.url)) as link:
        for secure in (True, False):
            Thread(target=rig.handle_request).start()
            link.rig("POST", "/api/action", {"action": "set_url", "secure": secure})
    assert [each["url"].partition(":")[0] for each in asked] == ["wss", "ws"]
    assert all(each["ca"].startswith("-----BEGIN CERTIFICATE") for each in asked)


def test_a_charger_that_never_falls_silent_cannot_keep_a_wait_from_being_ended(cast):
    def stop():
        raise Superseded

    with closing(LiveLink(charger_of(draft(cast), "rehearsal"), on_wait=stop)) as link:
        entry = link.append(Kind.BENCH, encode_event(Event.TIMEOUT))
        with pytest.raises(Superseded):
            link.read(entry.position - 1, timezone.now() + timedelta(hours=1))


def test_a_prompt_closes_by_itself_when_its_event_arrives(cast):
    order = draft(cast)
    with simulated_charger(order, "rehearsal") as charger, tenant(cast.vendor.organisation):
        run = start_rehearsal(order, actor=cast.vendor, cases=["PEA-25"])
        prompt = next_prompt(run)
        assert fresh(run).is_asking
        charger.rig("POST", prompt.step["path"], prompt.step["fields"])
        eventually(lambda: events(run, Event.PROMPT_CLOSED))
        assert events(run, Event.PROMPT_CLOSED)[0]["why"] == "happened"
        with pytest.raises(Refused, match="has closed"):
            answer_prompt(run, prompt.position, actor=cast.vendor)
        cancel_run(run, actor=cast.vendor)
        ended(run)


def test_an_operator_attests_what_the_display_shows_with_a_photo(cast):
    order = draft(cast)
    with simulated_charger(order, "rehearsal") as charger, tenant(cast.vendor.organisation):
        run = start_rehearsal(order, actor=cast.vendor, cases=["PEA-03"])
        prompt = next_prompt(run)
        while prompt.asking is not Asking.CHOICE:
            charger.rig("POST", prompt.step["path"], prompt.step["fields"])
            prompt = next_prompt(run, prompt.position)
        with pytest.raises(Refused, match="Choose one"):
            answer_prompt(run, prompt.position, actor=cast.vendor, value="Purple")
        photo = {"file": io.BytesIO(b"a picture"), "file_name": "display.jpg"}
        answer_prompt(run, prompt.position, actor=cast.vendor, value="Unavailable", **photo)
        next_prompt(run, prompt.position)
        cancel_run(run, actor=cast.vendor)
        ended(run)
    attested = [check for check in run.attempts.get().outcome.checks if check.attested_by]
    assert [(check.attested_by, check.verdict) for check in attested] == [("Test vendor", "pass")]
    assert read_stored(run.attachments.get().sha256) == b"a picture"
    assert {each.status for each in current_state(run.charger).connectors.values()} <= {"Available", "Preparing"}
    assert_replays(run)


def test_cancelling_stops_a_long_case_and_puts_the_settings_back(cast):
    campaign = prepared(cast)
    with simulated_charger(campaign.order, "official"):
        run = start_official_run(campaign, actor=cast.staff, cases=["PEA-20", "PEA-24"], attended=False)
        changing_the_heartbeat(run)
        cancel_run(run, actor=cast.staff)
        ended(run)
    assert verdicts(run) == {"PEA-20": "incomplete"}
    assert current_state(run.charger).setting("HeartbeatInterval") == "300"
    assert_replays(run)


@pytest.mark.acceptance
def test_the_next_run_puts_back_what_an_absent_charger_kept(cast):
    order = draft(cast)
    order.lab.settings = {"chargers": {"reboot_wait": 1}}
    with simulated_charger(order, "rehearsal") as charger:
        first = start_rehearsal(order, actor=cast.vendor, cases=["PEA-20"], timings="official", attended=False)
        changing_the_heartbeat(first)
        charger.rig("POST", "/api/action", {"action": "power_off"})
        eventually(lambda: not fresh(first.charger).is_connected)
        cancel_run(first, actor=cast.vendor)
        assert "WebSocketPingInterval" in ended(first).left_undone
        charger.rig("POST", "/api/action", {"action": "power_on"})
        eventually(lambda: fresh(first.charger).is_connected)
        second = ended(start_rehearsal(order, actor=cast.vendor, cases=["PEA-12"], attended=False))
    assert (current_state(second.charger).setting("WebSocketPingInterval"), second.left_undone) == ("60", "")
    assert_replays(second)


@pytest.mark.acceptance
def test_new_firmware_ends_the_run_of_the_abandoned_campaign(cast):
    campaign = prepared(cast)
    with simulated_charger(campaign.order, "official"):
        run = start_official_run(campaign, actor=cast.staff, cases=["PEA-20"], attended=False)
        changing_the_heartbeat(run)
        change_firmware(campaign, actor=cast.staff, firmware="2.0", reason="A fix")
        ended(run)
    assert run.attempts.get().result is None
    assert not fresh(run.charger).is_held


def test_a_rig_that_fails_is_the_labs_error(cast):
    campaign = prepared(cast)
    with simulated_charger(campaign.order, "official") as charger:
        with simulated_charger(campaign.order, "rehearsal") as stopped:
            rig_url = stopped.rig_url
        run = ended(start_official_run(campaign, actor=cast.staff, cases=["PEA-06"], rig_url=rig_url))
        assert charger.rig("GET", "/api/status").body["ev_state"] == "A"
    assert verdicts(run) == {"PEA-06": "error"}
    assert waiting_prompt(run) is None
    assert_replays(run)


def test_the_driver_page_starts_and_stops_a_transaction(cast):
    order = draft(cast)
    client, page = client_of(cast.vendor), reverse("chargers:driver", args=[order.pk, "rehearsal"])
    with simulated_charger(order, "rehearsal") as charger:
        charger.rig("POST", "/api/set_state", {"state": "C"})
        assert client.post(page, {"connector": 1, "button": "stop"}).status_code == 403
        client.post(page, {"connector": 1, "button": "start"})
        eventually(lambda: ">Charging</p>" in client.get(page).text)
        client.post(page, {"connector": 1, "button": "stop"})
        eventually(lambda: ">Finishing</p>" in client.get(page).text)
        refused = store.append_command(
            order.chargers.get(purpose="rehearsal"), "RemoteStopTransaction", {"transactionId": 7}, by="a test"
        )
        eventually(lambda: "The charger refused." in client.get(page, {"pressed": refused.position}).text)
    commands = [
        entry.details for entry in store.entries(order.chargers.get(purpose="rehearsal")) if entry.kind is Kind.COMMAND
    ]
    assert [(each["action"], each["by"]) for each in commands[:2]] == [
        ("RemoteStartTransaction", "Test vendor"),
        ("RemoteStopTransaction", "Test vendor"),
    ]


@pytest.mark.parametrize("number", [signal.SIGTERM, pytest.param(signal.SIGKILL, marks=pytest.mark.acceptance)])
def test_a_stopped_worker_gives_an_error_restores_the_charger_and_the_run_goes_on(cast, services, number):
    campaign = prepared(cast)
    with simulated_charger(campaign.order, "official"):
        run = start_official_run(campaign, actor=cast.staff, cases=["PEA-25", "PEA-12"])
        next_prompt(run)
        assert current_state(run.charger).setting("MeterValueSampleInterval") == "5"
        worker = services.children["case-worker"]
        doomed = worker.process
        worker.send(number)
        doomed.wait(60)  # The prompt alone would keep it for half an hour.
        if number == signal.SIGKILL:  # As if its lease had run out. One that is told to stop gives it up.
            Run.objects.update(due_at=timezone.now() - timedelta(seconds=1))
        assert fresh(run).due_at < timezone.now()
        while take_step(str(run.pk)):  # As the next worker would, without the seconds that it takes to start.
            continue
        ended(run)
    assert verdicts(run) == {"PEA-25": "error", "PEA-12": "pass"}
    assert current_state(run.charger).setting("MeterValueSampleInterval") == "60"
    assert_replays(run)
