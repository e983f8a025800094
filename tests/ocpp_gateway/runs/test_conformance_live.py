"""Conformance cases through a worker and the gateway, on a charger that logs in with a key."""

import re

import pytest

from certification import files
from ocpp_gateway.credentials import credential_of
from ocpp_gateway.journal import store
from ocpp_gateway.plans.registry import PLANS
from ocpp_gateway.plans.virtual import firmware_of
from ocpp_gateway.runs.advancing import take_step
from ocpp_gateway.runs.starting import open_run
from ocpp_gateway.services.chargers import charger_of
from ocpp_gateway.simulator.hardware import Hardware
from ocpp_gateway.simulator.maker import release
from tests.ocpp_gateway.runs.stand import assert_replays, draft, fresh, simulated_charger, verdicts

pytestmark = [pytest.mark.services("gateway", "ftp", "web"), pytest.mark.usefixtures("services")]

PLAN = PLANS["ocpp16"]
LONG = (pytest.mark.acceptance, pytest.mark.timeout(600))


@pytest.mark.parametrize(
    "cases",
    [
        ["TC_044_3_CS"],
        pytest.param(["security"], marks=LONG),
        pytest.param(["firmware", "TC_036_CS", "TC_037_3_CS", "TC_039_CS"], marks=LONG),
    ],
    ids=lambda cases: cases[0],
)
def test_the_cases_pass_and_leave_the_credential_as_it_was_and_out_of_the_journal(cast, cases):
    order = draft(cast)
    charger = charger_of(order, "rehearsal")
    credential, terms = credential_of(charger), PLAN.terms("rehearsal", firmware=firmware_of(Hardware()))
    files.store(release(Hardware().firmware).image)
    with simulated_charger(order, "rehearsal") as sample:
        run = open_run(charger, terms, PLAN.run_order(cases), actor=cast.staff, rig_url=sample.rig_url, attended=False)
        while take_step(str(run.pk)):
            pass
        assert verdicts(run) == dict.fromkeys(run.cases, "pass")
        assert (fresh(charger).is_connected, charger.is_secure, fresh(run).left_undone) == (True, False, "")
    assert credential_of(charger) == credential
    journal = b"".join(entry.data for entry in store.entries(charger))
    assert not re.search(rb'"key": ?"AuthorizationKey", ?"value": ?"[^*]', journal)
    assert credential.key not in journal
    assert run.drop_box.password.encode() not in journal
    assert_replays(run)
