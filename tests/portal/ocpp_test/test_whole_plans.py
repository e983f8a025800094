"""Whole plans in real time. They mostly wait, so they can run side by side."""

import subprocess
from contextlib import contextmanager

import pytest

from ocpp_gateway.plans.registry import PLANS
from ocpp_gateway.simulator.faults import FAULTS
from portal.launcher.ports import free_addresses
from tests.ocpp_gateway.runs.ws_cli import ws_cli
from tests.portal.ocpp_test.invoking import ocpp_test, verdicts
from tests.support.command import GRIDCERT

pytestmark = [pytest.mark.acceptance, pytest.mark.timeout(1800)]
each_checklist = pytest.mark.parametrize("plan", ["pea-volta", "wallbox"])

# Model-labelled from its frames. It fails every other case: it ignores configuration and profiles, stamps no status,
# gives Local for a remote stop, drops a transaction on reset, answers GetDiagnostics with a status, and boots again
# after 10 s whatever the interval. What is incomplete needs a card, a cable or a display, or somebody to see that
# the current ends after a stop.
WS_CLI = {
    "pea-volta": {"pass": "PEA-05 PEA-24 PEA-25", "incomplete": "PEA-01 PEA-03 PEA-06 PEA-08 PEA-21 PEA-22"},
    "wallbox": {"pass": "A.1 A.3 E.9", "incomplete": "A.4 C.2 E.2 E.3 E.8"},
}


@contextmanager
def against_the_simulator(folder, plan, *options):
    rig_port = free_addresses().ports["web"]
    arguments = ["--plan", plan, "--rig", f"http://127.0.0.1:{rig_port}", "--unattended", "--json"]
    with ocpp_test(folder, *arguments) as invocation:
        command = [*GRIDCERT, "simulate_charger", f"{invocation.endpoint}/SIM", "--rig-port", str(rig_port), *options]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as charger:
            try:
                yield invocation
            finally:
                charger.terminate()


def minutes(results):
    return sum(case["seconds"] for case in results["cases"]) / 60


@each_checklist
def test_the_simulator_passes_every_case_in_under_six_minutes(plan, tmp_path):
    with against_the_simulator(tmp_path, plan) as invocation:
        results = invocation.results()
    assert verdicts(results) == dict.fromkeys(PLANS[plan].cases, "pass")
    assert (results["verdict"], invocation.process.returncode) == ("pass", 0)
    invocation.assert_replays()
    assert minutes(results) < 6


def test_with_no_option_the_simulator_passes_80_conformance_cases_and_skips_the_rest(tmp_path):
    with against_the_simulator(tmp_path, "ocpp16") as invocation:
        results = invocation.results()
    found = list(verdicts(results).values())
    assert (len(found), set(found), invocation.process.returncode) == (102, {"pass", "skipped"}, 0)
    assert found.count("pass") >= 80
    invocation.assert_replays()
    assert minutes(results) < 15


@each_checklist
def test_a_charger_that_only_says_yes_passes_no_effect_within_fifteen_minutes(plan, tmp_path):
    with against_the_simulator(tmp_path, plan, "--fault", "does-nothing") as invocation:
        results = invocation.results()
    found = verdicts(results)
    assert "error" not in found.values()
    assert not [id for id in FAULTS["does-nothing"].fails if found.get(id) == "pass"]
    assert (results["verdict"], invocation.process.returncode) == ("fail", 1)
    invocation.assert_replays()
    assert minutes(results) < 15


# After some 13 minutes of charging its battery is full, and it ends each transaction at once. So one plan is split.
@pytest.mark.needs("ocpp")
@pytest.mark.parametrize(("plan", "groups"), [("pea-volta", ""), ("wallbox", "ABCE"), ("wallbox", "D")])
def test_a_third_party_charger_gets_the_verdicts_that_its_frames_deserve(plan, groups, tmp_path):
    with (
        ocpp_test(
            tmp_path, "--plan", plan, "--unattended", "--json", *(f"--case={each}" for each in groups)
        ) as invocation,
        ws_cli(invocation.endpoint, "CP1"),
    ):
        results = invocation.results()
    invocation.assert_replays()
    expected = {id: verdict for verdict, ids in WS_CLI[plan].items() for id in ids.split()}
    assert verdicts(results) == {id: expected.get(id, "fail") for id in PLANS[plan].run_order(groups)}
