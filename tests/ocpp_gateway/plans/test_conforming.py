from datetime import timedelta
from pathlib import Path

import pytest

from ocpp_gateway.bench.terms import Features
from ocpp_gateway.plans import PLAN_IDS
from ocpp_gateway.plans.manual import page
from ocpp_gateway.plans.registry import PLANS
from ocpp_gateway.plans.virtual import charger_for, features_of, simulate
from ocpp_gateway.protocol.inspector import inspect
from ocpp_gateway.protocol.validation import command_deviations
from ocpp_gateway.simulator.hardware import Hardware
from tests.ocpp_gateway.plans.runs import PEA, check, events, not_passed, replayed, run, whole_run
from tests.support.outside import CHECKOUT

EVERY_CASE = [(plan.id, id) for plan in PLANS.values() for id in plan.cases]
each_plan = pytest.mark.parametrize("plan", PLANS)


def test_the_plans_have_their_53_cases_and_run_each_once():
    assert tuple(PLANS) == PLAN_IDS
    assert list(PEA.cases) == [f"PEA-{number:02}" for number in range(1, 28)]
    sizes = {"A": 5, "B": 1, "C": 3, "D": 6, "E": 11}
    assert list(PLANS["wallbox"].cases) == [f"{group}.{n + 1}" for group, size in sizes.items() for n in range(size)]
    assert all(sorted(plan.order) == sorted(plan.cases) for plan in PLANS.values())


@each_plan
@pytest.mark.parametrize(("timings", "attended"), [("official", False), ("rehearsal", False), ("official", True)])
def test_the_conforming_charger_passes_a_whole_plan_and_the_replay_agrees(plan, timings, attended):
    simulation = whole_run(plan, timings, attended)
    assert not_passed(simulation) == []
    assert len(simulation.outcomes) == len(PLANS[plan].cases)
    assert replayed(simulation.entries, PLANS[plan].terms(timings)) == simulation.outcomes


@pytest.mark.parametrize(("plan", "case"), EVERY_CASE)
def test_each_case_passes_alone_and_leaves_the_charger_as_it_was(plan, case):
    terms = PLANS[plan].terms()
    links = []
    simulation = run(case, terms=terms, prepare=links.append)
    assert not_passed(simulation) == []
    assert all(each.evidence for each in simulation[case].checks if each.verdict == "pass")
    used, new = links[0].charger, charger_for(terms)
    assert used.configuration.stored == new.configuration.stored
    assert not used.profiles.installed
    assert [(each.ev_state, each.transaction, each.permit) for each in used.connectors.values()] == [("A", None, None)]
    assert not links[0].state.steering.rules


@each_plan
@pytest.mark.parametrize("hardware", [Hardware(dc=True, connectors=2), Hardware(phases=1)], ids=["dc", "one-phase"])
def test_other_shapes_of_charger_pass(plan, hardware):
    assert not_passed(simulate(PLANS[plan].terms("rehearsal", features=features_of(hardware)))) == []


@each_plan
def test_the_bench_sends_only_valid_commands_and_provokes_no_finding(plan):
    entries = whole_run(plan).entries
    asked = [entry.details for entry in entries if entry.kind == "command"]
    assert [fault for each in asked for fault in command_deviations(each["action"], each["payload"])] == []
    assert [(each.rule, each.position) for each in inspect(entries, plan) if each.severity != "note"] == []


@each_plan
def test_a_rehearsal_takes_under_five_minutes(plan):
    assert whole_run(plan, "rehearsal").seconds < 300


def test_an_official_pea_run_takes_about_three_hours_and_the_operator_leaves_within_half_an_hour():
    simulation = whole_run("pea-volta", "official", True)
    assert 2.5 * 3600 < simulation.seconds < 3.5 * 3600
    assert events(simulation.entries, "prompt")[-1].at - simulation.entries[0].at < timedelta(minutes=30)


@each_plan
@pytest.mark.parametrize("timings", ["official", "rehearsal"])
def test_the_stated_durations_are_those_of_virtual_time(plan, timings):
    stated = PLANS[plan].durations(PLANS[plan].terms(timings), PLANS[plan].order)
    assert stated == pytest.approx(whole_run(plan, timings).durations, rel=0.2, abs=10)


def test_an_observation_runs_once_and_its_cases_cite_the_same_frames():
    simulation = whole_run("pea-volta")
    names = [entry.details["name"] for entry in events(simulation.entries, "observing")]
    assert len(names) == len(set(names)) == 7
    assert check(simulation["PEA-11"], "attempts") == check(simulation["PEA-17"], "attempts")
    counts = check(simulation["PEA-17"], "attempts").observed
    assert [str(count) for count in counts] == ["Sendings in all: 3", "Sendings in all: 10"]


def test_undeclared_options_are_skipped_without_a_word_to_the_charger():
    terms = PEA.terms(features=Features(time_of_use=False, smart_charging=False))
    simulation = run("PEA-15", "PEA-16", "PEA-26", "PEA-27", terms=terms)
    assert {outcome.verdict for outcome in simulation.outcomes} == {"skipped"}
    assert not [entry for entry in simulation.entries if entry.kind == "command"]
    assert simulation.verdict == "incomplete"


@each_plan
def test_the_manual_is_made_from_the_cases(plan):
    stored = Path(CHECKOUT, "docs", "reference", f"{plan}.md").read_text(encoding="utf-8")
    assert stored == page(PLANS[plan]), "run: python -m ocpp_gateway.plans.manual docs/reference"
