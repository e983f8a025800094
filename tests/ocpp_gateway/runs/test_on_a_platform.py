"""Runs through the real gateway and worker, relayed to central systems that others wrote."""

import threading
import time

import pytest

from certification.services.settings import change_settings
from ocpp_gateway.journal import store
from ocpp_gateway.journal.writer import current_state
from ocpp_gateway.protocol.journal import Kind
from ocpp_gateway.runs.prompts import waiting_prompt
from ocpp_gateway.runs.starting import cancel_run, start_official_run
from portal.demo.platform import attend
from tests.ocpp_gateway.runs.stand import assert_replays, demonstrating, fresh, simulated_charger, verdicts
from tests.ocpp_gateway.runs.test_platforms import enrolled
from tests.support.platforms.others import KINDS, OtherPlatform
from tests.support.waiting import eventually

pytestmark = [
    pytest.mark.acceptance,
    pytest.mark.services("gateway", "case-worker", "ftp", "web"),
    pytest.mark.usefixtures("services"),
]


def run_on(cast, platform, cases, *, at_prompt=lambda run, number: None, **variations):
    """Takes the run to its end, with an operator who does as each prompt says."""
    campaign, prompts, sent = enrolled(demonstrating(cast), platform.address), [], []

    def has_ended():
        if (prompt := waiting_prompt(fresh(run))) and prompt.position not in prompts:
            prompts.append(prompt.position)
            at_prompt(run, len(prompts))
            attend(run, platform, cast.staff)
        return run.ended_at

    def watch(event, text):
        if event == "sent":
            sent.append(text.encode())

    with simulated_charger(campaign.order, "official", watch=watch, **variations) as charger:
        run = start_official_run(campaign, actor=cast.staff, cases=cases, rig_url=charger.rig_url, timings="rehearsal")
        eventually(has_ended, 1500, pause=0.1)
        state = current_state(run.charger)
        assert (state.platform, state.connected, state.was_relayed(state.position)) == ("", True, False)
    assert_replays(run)
    return run, sent


def troubles(run):
    return [(each.case, check.rendered()) for each in run.attempts.all() for check in each.outcome.deciding_checks]


@pytest.mark.timeout(1800)
@pytest.mark.parametrize("kind", KINDS)
def test_the_whole_plan_passes(cast, kind):
    with OtherPlatform(kind) as platform:
        run, _sent = run_on(cast, platform, [])
        assert (troubles(run), run.verdict, len(verdicts(run)), platform.transaction) == ([], "pass", 27, None)
    assert store.stored(run.charger).filter(kind=Kind.RELAY).count() == 2


@pytest.mark.timeout(900)
@pytest.mark.parametrize("kind", KINDS)
def test_a_charger_that_ignores_the_platforms_stop_fails_items_6_and_10(cast, kind):
    change_settings(cast.lab, "chargers", {"call_timeout": 5}, actor=cast.manager)
    with OtherPlatform(kind) as platform:
        run, _sent = run_on(cast, platform, ["PEA-05", "PEA-06", "PEA-10"], faults=["ignores-remote-stop"])
        assert platform.transaction is None
    assert verdicts(run) == {"PEA-05": "pass", "PEA-06": "fail", "PEA-10": "fail"}
    assert {case for case, check in troubles(run) if check["id"] == "app"} == {"PEA-06", "PEA-10"}


def test_a_cancellation_ends_the_platforms_transaction(cast):
    def cancel(run, number):
        if number == 2:
            assert platform.transaction
            cancel_run(run, actor=cast.staff)

    with OtherPlatform("ocpp") as platform:
        run, _sent = run_on(cast, platform, ["PEA-14"], at_prompt=cancel)
        assert (run.verdict, platform.transaction) == ("incomplete", None)


def stall(platform):
    platform.stall()
    threading.Timer(12, platform.resume).start()


def restart(platform):
    platform.kill()
    time.sleep(2)
    platform.restart()


@pytest.mark.timeout(900)
@pytest.mark.parametrize("step", range(1, 11))  # Six statuses, two values, the start and the stop.
@pytest.mark.parametrize("trouble", [OtherPlatform.kill, stall, restart])
def test_trouble_with_the_platform_at_a_prompt_fails_nothing_and_loses_no_frame(cast, trouble, step):
    waits = {"call_timeout": 5, "status_wait": 5, "reboot_wait": 20}
    change_settings(cast.lab, "chargers", waits, actor=cast.manager)
    troubled = []

    def at_prompt(_run, number):
        if number == step:
            troubled.append(trouble(platform))

    with OtherPlatform("ocpp") as platform:
        run, sent = run_on(cast, platform, ["PEA-06", "PEA-09", "PEA-14"], at_prompt=at_prompt)
    assert troubled
    assert set(verdicts(run).values()) <= ({"error"} if trouble is OtherPlatform.kill else {"pass", "error"}), troubles(
        run
    )
    stored = {entry.data for entry in store.entries(run.charger) if entry.kind is Kind.IN}
    assert [frame for frame in sent if frame not in stored] == []
