"""No faulty charger passes, no case fails for another case's fault, and every check can fail."""

import re
from dataclasses import replace

import pytest

from ocpp_gateway.bench import sheet
from ocpp_gateway.bench.timings import TIMINGS
from ocpp_gateway.plans.advice import advice_for
from ocpp_gateway.plans.registry import PLANS
from ocpp_gateway.plans.steps import periods
from ocpp_gateway.plans.virtual import simulate
from ocpp_gateway.simulator.faults import FAULTS
from ocpp_gateway.simulator.hardware import Hardware
from tests.ocpp_gateway.plans import behaviour
from tests.ocpp_gateway.plans.transcripts import transcript
from tests.ocpp_gateway.simulator.judged import CASES, CLAIM_NO_EFFECT, judged, reasons

# These only say why a case was not carried out, and a test below holds them to that.
NEVER_FAILING = {
    sheet.RETAKEN,
    sheet.SET_UP,
    sheet.OPTION,
    sheet.SHORT_VALUES,
    sheet.CANCELLED,
    sheet.LAB,
    sheet.RESTORED,
}
NOTES = {("PEA-26", "schedule"), ("PEA-27", "schedule"), ("PEA-27", "schedule-lifted")}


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
    assert surprises(name, behaviour.of_fault(name).outcomes) == {}


def test_every_check_of_every_case_is_failed_by_some_fault():
    conforming = checks_of(behaviour.of_shape(name).outcomes for name in behaviour.SHAPES)
    faulty = checks_of(behaviour.of_fault(name).outcomes for name in FAULTS)
    made = {(id, check.id) for id, check in conforming + faulty if check.id not in NEVER_FAILING}
    failed = {(id, check.id) for id, check in faulty if check.verdict == "fail"}
    assert {id for id, _check in made} == set(CASES)
    assert made - failed == NOTES
    assert {check.verdict for id, check in conforming + faulty if (id, check.id) in NOTES} == {"skipped"}
    assert sorted(failed - made) == []


@pytest.mark.parametrize("plan", PLANS)
def test_a_plans_version_rises_with_any_change_to_its_behaviour(plan):
    (version, before), now = behaviour.saved(plan), behaviour.present(plan)
    if version == PLANS[plan].version and (changed := behaviour.changes(before, now)):
        pytest.fail(f"Raise the plan's version. {behaviour.described(changed)}", pytrace=False)
    assert (version, set(before)) == (PLANS[plan].version, set(now)), (
        "run: python -m tests.ocpp_gateway.plans.behaviour"
    )


def test_a_changed_step_or_tolerance_is_shown_as_the_lines_that_differ(monkeypatch):
    def heartbeats():
        return {"run": transcript(simulate(PLANS["pea-volta"].terms(), ["PEA-20"]))}

    _version, before = behaviour.from_text(
        behaviour.as_text(1, {"first": behaviour.of_shape("ac").transcripts["pea-volta"], **heartbeats()})
    )
    assert behaviour.changes(before, heartbeats()) == {}
    with monkeypatch.context() as patch:
        patch.setitem(TIMINGS, "official", replace(TIMINGS["official"], heartbeat=250))
        assert re.search(r"^\+.*key=HeartbeatInterval value=.250", behaviour.changes(before, heartbeats())["run"], re.M)
    monkeypatch.setattr(periods, "tolerance", lambda bench, period: period / 5)
    assert re.search(r"^\+heartbeat-period pass .*48", behaviour.changes(before, heartbeats())["run"], re.M)


def test_a_charger_that_does_nothing_passes_only_what_claims_no_effect():
    outcomes = judged(Hardware(), faults=["does-nothing"])
    assert {id for id, outcome in outcomes.items() if outcome.verdict == "pass"} == CLAIM_NO_EFFECT
    assert surprises("does-nothing", outcomes) == {}


@pytest.mark.acceptance
@pytest.mark.parametrize("name", FAULTS)
def test_in_whole_plans_a_fault_fails_its_cases_and_no_others(name):
    assert surprises(name, judged(FAULTS[name].hardware, faults=[name])) == {}


def test_every_failure_says_how_to_mend_it_and_none_is_a_bare_id_or_a_wait_of_no_time():
    for id, check in checks_of(behaviour.of_fault(name).outcomes for name in FAULTS):
        if check.verdict == "fail":
            shown = check.rendered()
            assert advice_for(id, check), (id, check.id)
            assert not re.search(r"within 0 s|-0 s", shown["observed"]), (id, shown)
            assert not (shown["expected"].isdigit() and shown["observed"].startswith("No ")), (id, shown)


def failed(fault, case, id):
    return next(check for check in behaviour.of_fault(fault).outcomes[case].checks if check.id == id)


def test_a_check_that_is_made_several_times_lists_each_with_its_step_and_the_failed_first():
    occasions = failed("reset-loses-energy", "PEA-10", "meter-stop").occasions
    assert (len(occasions), occasions[0].verdict, occasions[-1].verdict) == (8, "fail", "pass")
    assert str(occasions[0].sentence).startswith("After Reset (type ")
    assert failed("ignores-remote-stop", "PEA-25", "same-id").occasions == ()


def test_repeats_are_grouped_and_a_missing_message_says_what_came_instead():
    (repeated,) = failed("numbers-for-strings", "PEA-23", "schema").observed
    assert re.fullmatch(r"MeterValues: .* \(\d+ times\)", str(repeated))
    resumed = failed("charges-on-after-hard-reset", "PEA-07", "hard-stop").rendered()["observed"]
    assert re.match(r"Transaction \d+ resumed after the boot.* it sent: BootNotification", resumed)
