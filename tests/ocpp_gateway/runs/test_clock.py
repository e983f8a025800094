"""The lab's clock is set while a case runs. This process is the worker."""

import pytest

from ocpp_gateway.bench.events import Event
from ocpp_gateway.journal import clock, store
from ocpp_gateway.runs import advancing
from ocpp_gateway.runs.starting import start_official_run
from tests.ocpp_gateway.runs.stand import assert_replays, ended, events, prepared, simulated_charger, verdicts

pytestmark = [pytest.mark.services("gateway"), pytest.mark.usefixtures("services")]


@pytest.mark.parametrize("step", [-2, 2])
def test_the_step_is_journalled_and_the_case_taken_again(cast, monkeypatch, step):
    campaign, true_offset = prepared(cast), clock._offset
    with simulated_charger(campaign.order, "official"):
        run = start_official_run(campaign, actor=cast.staff, cases=["PEA-12"])

        def offset():
            return true_offset() + step * any(b"ChangeConfiguration" in e.data for e in store.entries(run.charger))

        monkeypatch.setattr(clock, "_offset", offset)
        while advancing.take_step(str(run.pk)):
            continue
        assert verdicts(ended(run)) == {"PEA-12": "pass"}
    assert [each["seconds"] for each in events(run, Event.CLOCK_STEP)] == [step]
    assert events(run, Event.SPOILED)
    assert_replays(run)
