"""What only real time can show, with every process that a run needs."""

import signal
from contextlib import ExitStack

import pytest

from certification.records.services import review
from ocpp_gateway.credentials import credential_of, endpoint_url
from ocpp_gateway.journal.writer import current_state
from ocpp_gateway.runs.starting import start_official_run
from ocpp_gateway.services.chargers import charger_of
from ocpp_gateway.services.journals import replace_credential
from tests.ocpp_gateway.runs.stand import (
    FEATURES,
    assert_replays,
    changing_the_heartbeat,
    ended,
    fresh,
    next_prompt,
    prepared,
    simulated_charger,
    verdicts,
)
from tests.ocpp_gateway.runs.ws_cli import ws_cli
from tests.support.waiting import eventually

pytestmark = [
    pytest.mark.acceptance,
    pytest.mark.timeout(900),
    pytest.mark.services("gateway", "case-worker", "worker", "beat"),
    pytest.mark.usefixtures("services"),
]


@pytest.mark.needs("ocpp")
def test_a_worker_judges_a_third_party_charger_and_the_campaign_can_be_signed(cast):
    campaign = cast.prepared("pea-volta", FEATURES)
    charger = charger_of(campaign.order, "official")
    replace_credential(charger, actor=cast.staff, with_key=False)
    with ws_cli(endpoint_url(), credential_of(charger).identity):
        eventually(lambda: 1 in current_state(charger).connectors, 120)
        cases = ["PEA-05", "PEA-06", "PEA-23", "PEA-24"]
        run = ended(start_official_run(campaign, actor=cast.staff, cases=cases, attended=False), 400)
    assert verdicts(run) == {**dict.fromkeys(cases, "pass"), "PEA-06": "incomplete"}
    # It sends no sample after a stop, and nobody is there to see that the current has ended.
    assert [check.id for check in run.attempts.get(case="PEA-06").outcome.deciding_checks] == ["offer-ends"]
    assert_replays(run)
    review.submit_for_review(campaign, actor=cast.staff, note="Four cases only")
    signing = review.approve(campaign, actor=cast.manager, address_confirmed=True, why_incomplete="Four cases only")
    eventually(lambda: not fresh(signing).is_unfinished, 400)
    assert (signing.state, signing.findings) == ("done", [])


def test_the_sweep_finds_a_killed_worker_and_a_run_outlives_valkey(cast, services):
    campaign = prepared(cast)
    with simulated_charger(campaign.order, "official") as charger:
        run = start_official_run(campaign, actor=cast.staff, cases=["PEA-20", "PEA-24"], rig_url=charger.rig_url)
        changing_the_heartbeat(run)
        for name in ("case-worker", "valkey"):
            services.children[name].send(signal.SIGKILL)
        ended(run, 400)
    assert verdicts(run) == {"PEA-20": "error", "PEA-24": "pass"}
    assert current_state(run.charger).setting("HeartbeatInterval") == "300"
    assert_replays(run)


def test_twenty_chargers_are_under_test_at_once(cast):
    campaigns = [prepared(cast) for _charger in range(20)]
    with ExitStack() as stack:
        rigs = [stack.enter_context(simulated_charger(each.order, "official")) for each in campaigns]
        runs = [start_official_run(each, actor=cast.staff, cases=["PEA-06", "PEA-25"]) for each in campaigns]
        # Each waits for its cable, so all twenty are inside a case before any goes on.
        for run in runs:
            next_prompt(run)
        for rig in rigs:
            rig.rig("POST", "/api/set_state", {"state": "C"})
        for run in runs:
            ended(run, 600)
    for run in runs:
        assert verdicts(run) == {"PEA-06": "pass", "PEA-25": "pass"}
        assert_replays(run)
