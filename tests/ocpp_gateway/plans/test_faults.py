"""No faulty charger passes, no case fails for another case's fault, and every check can fail."""

from functools import cache

import pytest

from ocpp_gateway.bench import sheet
from ocpp_gateway.simulator.faults import FAULTS
from ocpp_gateway.simulator.hardware import Hardware
from tests.ocpp_gateway.simulator.judged import CASES, judged, reasons

# These only say why a case was not carried out, and a test below holds them to that.
NEVER_FAILING = {sheet.SET_UP, sheet.OPTION, sheet.SHORT_VALUES, sheet.CANCELLED, sheet.LAB, sheet.RESTORED}
# Items 23 and 24 judge the frames of other cases. These two draw out every kind of status and stop.
PROVOKING = ("PEA-09", "PEA-10")
# A profile that cannot be cleared gets in the way only after some case has set it.
RUN_BEFORE = {"ignores-clear": ("C.3",)}


@cache
def on_its_own_cases(name):
    fault = FAULTS[name]
    provoking = PROVOKING if any(CASES[id].closing for id in fault.fails) else ()
    return judged(fault.hardware, faults=[name], cases={*fault.fails, *provoking, *RUN_BEFORE.get(name, ())})


def surprises(name, outcomes):
    return {
        id: (str(outcome.verdict), reasons(outcome))
        for id, outcome in outcomes.items()
        if (outcome.verdict == "fail") != (id in FAULTS[name].fails)
        or any(check.verdict == "error" for check in outcome.checks)
    }


def checks_of(runs):
    return [(id, check) for outcomes in runs for id, outcome in outcomes.items() for check in outcome.checks]


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_fails_each_case_that_it_lists(name):
    assert surprises(name, on_its_own_cases(name)) == {}


def test_every_check_of_every_case_is_failed_by_some_fault():
    conforming = checks_of(judged(shape) for shape in (Hardware(), Hardware(dc=True, connectors=2)))
    faulty = checks_of(map(on_its_own_cases, FAULTS))
    made = {(id, check.id) for id, check in conforming + faulty if check.id not in NEVER_FAILING}
    failed = {(id, check.id) for id, check in faulty if check.verdict == "fail"}
    assert {id for id, _check in made} == set(CASES)
    assert sorted(made - failed) == []
    assert sorted(failed - made) == []


def test_a_charger_that_does_nothing_passes_only_what_claims_no_effect():
    outcomes = judged(Hardware(), faults=["does-nothing"])
    assert {id for id, outcome in outcomes.items() if outcome.verdict == "pass"} == {"PEA-12", "A.2", "A.3"}
    assert surprises("does-nothing", outcomes) == {}


@pytest.mark.acceptance
@pytest.mark.parametrize("name", FAULTS)
def test_in_whole_plans_a_fault_fails_its_cases_and_no_others(name):
    assert surprises(name, judged(FAULTS[name].hardware, faults=[name])) == {}
