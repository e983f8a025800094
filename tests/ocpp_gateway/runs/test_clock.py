"""The lab's clock is set while a case runs. This process is the worker."""

import time
from itertools import chain, repeat
from types import SimpleNamespace

import pytest

from ocpp_gateway.runs import advancing
from ocpp_gateway.runs.starting import start_official_run
from tests.ocpp_gateway.runs.stand import assert_replays, ended, prepared, simulated_charger, verdicts

pytestmark = [pytest.mark.services("gateway"), pytest.mark.usefixtures("services")]


@pytest.mark.parametrize("step", [-2, 2])
def test_that_case_alone_is_the_labs_error(cast, monkeypatch, step):
    steps, campaign = chain([0], repeat(step)), prepared(cast)
    clocks = SimpleNamespace(time=lambda: time.time() + next(steps), monotonic=time.monotonic)
    monkeypatch.setattr(advancing, "time", clocks)
    with simulated_charger(campaign.order, "official"):
        for expected in ("error", "pass"):
            run = start_official_run(campaign, actor=cast.staff, cases=["PEA-12"], reason="Again")
            while advancing.take_step(str(run.pk)):
                continue
            assert verdicts(ended(run)) == {"PEA-12": expected}
            assert_replays(run)
