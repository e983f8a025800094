"""The lab's own services stop in the middle of a case, and the sweep and the launcher do their part."""

import signal

import pytest

from ocpp_gateway.bench.events import Event
from ocpp_gateway.journal.writer import current_state
from ocpp_gateway.runs.starting import start_official_run, start_rehearsal
from tests.ocpp_gateway.runs.stand import (
    assert_replays,
    changing_the_heartbeat,
    draft,
    ended,
    events,
    prepared,
    simulated_charger,
    verdicts,
)
from tests.support.waiting import eventually

pytestmark = [pytest.mark.acceptance, pytest.mark.timeout(600), pytest.mark.usefixtures("services")]


@pytest.mark.parametrize(("dies", "verdict"), [(None, "fail"), ("ftp", "error"), ("web", "error")])
def test_a_missing_diagnostics_file_fails_only_if_the_inbox_was_up(cast, services, dies, verdict):
    order = draft(cast)
    order.lab.settings = {"chargers": {"upload_wait": 5, "call_timeout": 10}}
    eventually(lambda: all(child.ready for child in services.children.values()))
    with simulated_charger(order, "rehearsal", faults=["diagnostics-never-sent"]):
        run = start_rehearsal(order, actor=cast.vendor, cases=["PEA-21"], attended=False)
        if dies:
            eventually(lambda: len(events(run, Event.INBOX)) == (1 if dies == "ftp" else 2))
            services.children[dies].send(signal.SIGKILL)
        ended(run)
    assert verdicts(run) == {"PEA-21": verdict}
    assert bool(events(run, Event.INBOX_DOWN)) == bool(dies)
    assert_replays(run)


def test_a_worker_that_is_told_to_stop_leaves_its_case_to_the_next(cast, services):
    campaign = prepared(cast)
    with simulated_charger(campaign.order, "official") as charger:
        run = start_official_run(campaign, actor=cast.staff, cases=["PEA-20", "PEA-24"], rig_url=charger.rig_url)
        changing_the_heartbeat(run)
        services.children["case-worker"].send(signal.SIGTERM)
        ended(run, 300)
    assert verdicts(run) == {"PEA-20": "error", "PEA-24": "pass"}
    assert current_state(run.charger).setting("HeartbeatInterval") == "300"
    assert_replays(run)
