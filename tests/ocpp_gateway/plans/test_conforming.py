from copy import deepcopy
from datetime import timedelta
from pathlib import Path

import pytest

from ocpp_gateway.bench.simulated_equipment import URL
from ocpp_gateway.bench.terms import Features
from ocpp_gateway.plans import PLAN_IDS
from ocpp_gateway.plans.manual import page
from ocpp_gateway.plans.model import verdict_of
from ocpp_gateway.plans.registry import PLANS
from ocpp_gateway.plans.virtual import OTHER_SHAPE, charger_for, simulate, terms_for
from ocpp_gateway.protocol.inspector import inspect
from ocpp_gateway.protocol.validation import command_deviations
from ocpp_gateway.simulator.hardware import Hardware
from ocpp_gateway.simulator.variation import USUAL
from tests.ocpp_gateway.plans.runs import (
    CONFORMANCE,
    PEA,
    check,
    events,
    not_passed,
    replayed,
    run,
    usual_terms,
    whole_run,
)
from tests.ocpp_gateway.simulator.judged import SKIPPED_BY_KEYS, shape_for
from tests.support.outside import CHECKOUT

EVERY_CASE = [(plan.id, id) for plan in PLANS.values() for id in plan.cases]
RIGHT = (("pass", USUAL), ("skipped", OTHER_SHAPE))  # For the usual charger, by the shape that a case is for.
CORE_ALONE = Hardware(profiles=(), security_profiles=(), card_reader=False, cache=False, offline_starts=False)
each_plan = pytest.mark.parametrize("plan", PLANS)


def test_the_plans_have_their_cases_and_run_each_once():
    assert tuple(PLANS) == PLAN_IDS
    assert list(PEA.cases) == [f"PEA-{number:02}" for number in range(1, 28)]
    sizes = {"A": 5, "B": 1, "C": 3, "D": 6, "E": 11}
    assert list(PLANS["wallbox"].cases) == [f"{group}.{n + 1}" for group, size in sizes.items() for n in range(size)]
    assert len(CONFORMANCE.cases) == 102
    assert all(sorted(plan.order) == sorted(plan.cases) for plan in PLANS.values())


@each_plan
@pytest.mark.parametrize(("timings", "attended"), [("official", False), ("rehearsal", False), ("official", True)])
def test_the_conforming_charger_passes_a_whole_plan_and_the_replay_agrees(plan, timings, attended):
    simulation = whole_run(plan, timings, attended)
    assert [each.id for each in simulation.outcomes if (each.verdict, shape_for(each.id)) not in RIGHT] == []
    assert len(simulation.outcomes) == len(PLANS[plan].cases)
    assert replayed(simulation.entries, usual_terms(plan, timings)) == simulation.outcomes


def holdings(charger):
    link = charger.link
    return {
        "keys": charger.configuration.stored,
        "profiles": charger.profiles.installed,
        "list": charger.authorisation.local_list,
        "roots": (link.roots, charger.roots.of_manufacturers),
        "connection": (link.url, link.key, link.profile()),
        "firmware": charger.firmware,
        "connectors": [
            (each.ev_state, each.transaction, each.permit, each.reservation, each.operative, each.jammed)
            for each in charger.connectors.values()
        ],
    }


@pytest.mark.parametrize(("plan", "case"), EVERY_CASE)
def test_each_case_passes_alone_and_leaves_the_charger_as_it_was(plan, case):
    terms = terms_for(PLANS[plan], shape_for(case))
    links = []
    simulation = run(case, terms=terms, prepare=links.append)
    assert (simulation[case].verdict, not_passed(simulation)) == ("pass", [])
    assert all(each.evidence for each in simulation[case].checks if each.verdict == "pass")
    used = links[0].charger
    used.link.url = URL if case == "PEA-22" else used.link.url  # That item lets it stay on wss.
    assert holdings(used) == holdings(charger_for(terms))
    assert not used.reservations.floating
    assert not links[0].state.steering.rules
    if plan == CONFORMANCE.id:  # No card of the lab's, and no refusal, is left for it to go by.
        cached = used.authorisation.cache.items()
        assert [tag for tag, info in cached if not tag.startswith("GC") or info != {"status": "Accepted"}] == []


@pytest.mark.parametrize("case", CONFORMANCE.run_order(["security"]))
@pytest.mark.parametrize("profile", [1, 2])
def test_a_charger_that_comes_secured_keeps_its_profile_key_and_address(profile, case):
    terms, before = terms_for(CONFORMANCE, USUAL), {}
    charger = charger_for(terms)

    def secure(link):
        fields = {"action": "set_security", "profile": profile, "secure": profile > 1, "keyed": True}
        link.by_hand("POST", "/api/action", fields)
        link.run_for(5)
        before.update(deepcopy(holdings(charger)))

    assert run(case, terms=terms, charger=charger, prepare=secure).verdict == "pass"
    assert holdings(charger) == before


@each_plan
@pytest.mark.parametrize("hardware", [Hardware(dc=True, connectors=2), Hardware(phases=1)], ids=["dc", "one-phase"])
def test_other_shapes_of_charger_pass(plan, hardware):
    simulation = simulate(terms_for(PLANS[plan], hardware, "rehearsal"))
    assert simulation.verdict == "pass"
    assert {each.verdict for each in simulation.outcomes if not PLANS[plan].by_profile} <= {"pass"}


@pytest.mark.parametrize("hardware", [OTHER_SHAPE, Hardware(card_reader=False, security_profiles=(2, 3)), CORE_ALONE])
def test_a_charger_with_fewer_features_passes_what_applies_to_it(hardware):
    terms = terms_for(CONFORMANCE, hardware)
    outcomes = simulate(terms).outcomes
    applying = [each for each in outcomes if not CONFORMANCE.cases[each.id].exemption(terms)]
    assert {each.id for each in applying if each.verdict != "pass"} <= {SKIPPED_BY_KEYS}
    assert verdict_of(outcomes) == "pass"


@each_plan
def test_the_bench_sends_only_valid_commands_and_provokes_no_finding(plan):
    entries = whole_run(plan).entries
    asked = [entry.details for entry in entries if entry.kind == "command"]
    invalid = [each for each in asked if command_deviations(each["action"], each["payload"])]
    on_purpose = [("RemoteStartTransaction", 0)] if plan == CONFORMANCE.id else []
    assert [(each["action"], each["payload"].get("connectorId")) for each in invalid] == on_purpose
    assert [(each.rule, each.position) for each in inspect(entries, plan) if each.severity != "note"] == []


@each_plan
def test_a_rehearsal_takes_minutes(plan):
    assert whole_run(plan, "rehearsal").seconds < (600 if plan == CONFORMANCE.id else 300)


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


def test_a_rehearsal_of_conformance_gives_a_refused_boot_the_official_interval():
    """So a charger that boots again after a fixed 10 s fails there too."""
    entries = run("TC_001_CS", "TC_002_CS", terms=usual_terms("ocpp16", "rehearsal")).entries
    answers = [each.frame.payload for each in entries if each.kind == "out" and b'"interval"' in each.data]
    assert [each["interval"] for each in answers if each["status"] != "Accepted"] == [30, 30]
