"""A charger that is merely different passes every case that applies to it."""

from datetime import timedelta
from random import Random

import pytest

from ocpp_gateway.bench.sheet import RESTORED
from ocpp_gateway.plans.virtual import OTHER_SHAPE
from ocpp_gateway.simulator.habits import HABITS
from ocpp_gateway.simulator.habits.messages import SlowClock
from ocpp_gateway.simulator.hardware import Hardware
from tests.ocpp_gateway.plans.runs import CONFORMANCE, check, verdicts
from tests.ocpp_gateway.simulator.judged import CASES, SKIPPED_BY_KEYS, declared, judged, reasons

SHAPES = {
    f"{kind}-{connectors}": Hardware(connectors=connectors, **fields)
    for kind, fields in {"three-phase": {}, "one-phase": {"phases": 1}, "dc": {"dc": True}}.items()
    for connectors in (1, 2)
}
# Those that OCPP lets it be unfit for, though its declaration does not say so.
SKIPPED = {
    "no-remote-trigger": "A.1 A.5 B.1",
    "card-needs-cable": "TC_004_1_CS TC_004_2_CS",
    "starts-without-cable": "TC_011_2_CS",
    "few-profiles": "TC_066_CS TC_072_CS",
    "one-stack-level": "TC_072_CS",
    "reserves-only-connectors": "TC_049_CS TC_050_1_CS TC_050_2_CS TC_050_3_CS",
    "keeps-one-root": "TC_074_CS TC_087_CS",
    "only-signed-updates": "TC_044_1_CS TC_044_2_CS TC_044_3_CS",
}


def assert_passes(hardware, habits=(), cases=CASES, **options):
    outcomes, terms = (
        judged(hardware, habits=habits, cases=cases, **options),
        declared(CONFORMANCE, hardware, habits=habits)[0],
    )
    skipped = {id for habit in habits for id in SKIPPED.get(habit, "").split()}
    if len(habits) > 1:  # Another habit may take the place of the one that skips it.
        skipped = {id for id in skipped if id in outcomes and outcomes[id].verdict != "pass"}
    skipped |= {id for id, case in CONFORMANCE.cases.items() if case.exemption(terms)}
    if terms.features.reservation and "reserves-only-connectors" not in habits:
        skipped.add(SKIPPED_BY_KEYS)
    expected = {id: "skipped" if id in skipped else "pass" for id in cases}
    assert {id: reasons(outcomes[id]) for id in cases if outcomes[id].verdict != expected[id]} == {}, habits
    assert [id for id in cases if RESTORED in verdicts(outcomes[id])] == [], habits


def test_the_plans_have_155_cases():
    assert len(CASES) == 155


@pytest.mark.acceptance
@pytest.mark.parametrize("shape", SHAPES)
def test_a_conforming_charger_of_any_shape_passes(shape):
    assert_passes(SHAPES[shape])


@pytest.mark.parametrize("hand", range(len(SHAPES)))
def test_it_passes_with_all_habits_dealt_out_among_the_shapes(hand):
    deck = Random(0).sample(sorted(HABITS), len(HABITS))
    assert_passes(list(SHAPES.values())[hand], deck[hand :: len(SHAPES)])


@pytest.mark.parametrize(
    ("shape", "habits", "cases"),
    [
        ("three-phase-1", "pre-authorises starts-in-state-c", "PEA-01 PEA-08 PEA-10"),
        ("dc-1", "pre-authorises slow-start", "PEA-01 PEA-08 PEA-10"),
        ("three-phase-1", "needs-replugging late-statuses", "PEA-01 PEA-05 PEA-08 E.1 E.2 E.3"),
        ("three-phase-1", "rides-out-state-e survives-unplugging", "A.4 PEA-09"),
        ("three-phase-1", "unavailable-while-starting long-self-test", "A.1"),
        ("three-phase-1", "brief-finishing briefer-finishing", "PEA-09"),
        ("three-phase-1", "starts-without-cable minimum-status-duration", "E.1"),
        ("one-phase-2", "boots-on-the-same-socket moves-at-the-next-boot", "PEA-22"),
        ("three-phase-1", "one-value-each per-phase-samples", "PEA-08 PEA-14"),
        ("three-phase-1", "minimum-status-duration", "TC_004_2_CS TC_005_1_CS"),
        ("three-phase-1", "hangs-up-at-once slow-reconnect", "TC_073_CS TC_083_CS TC_086_CS"),
        ("three-phase-1", "restarts-twice-to-install waits-for-unplugging", "TC_012_CS TC_044_1_CS"),
    ],
)
def test_it_passes_under_habits_that_are_awkward_together(shape, habits, cases):
    assert_passes(SHAPES[shape], habits.split(), cases.split())


@pytest.mark.acceptance
@pytest.mark.parametrize("shape", ["three-phase-1", "dc-2"])
@pytest.mark.parametrize("habit", HABITS)
def test_it_passes_under_each_habit(habit, shape):
    assert_passes(SHAPES[shape], [habit])


@pytest.mark.parametrize(
    "habit",
    [
        each
        if each in ("suspended-until-authorised", "reconnects-for-ping-interval")
        else pytest.param(each, marks=pytest.mark.acceptance)
        for each in HABITS
    ],
)
def test_it_conforms_with_an_operator_in_place_of_the_rig(habit):
    assert_passes(Hardware(), [habit], CONFORMANCE.cases, rig=False, operator=True)


@pytest.mark.acceptance
@pytest.mark.parametrize("habit", HABITS)
def test_a_rehearsal_of_conformance_holds_no_habit_against_it(habit):
    outcomes = judged(OTHER_SHAPE, habits=[habit], cases=CONFORMANCE.cases, timings="rehearsal")
    assert {id: reasons(each) for id, each in outcomes.items() if each.verdict not in ("pass", "skipped")} == {}


@pytest.mark.acceptance
@pytest.mark.parametrize("seed", range(30))
def test_it_passes_under_a_seeded_mix_of_habits(seed):
    chance = Random(seed)
    assert_passes(chance.choice(list(SHAPES.values())), chance.sample(sorted(HABITS), chance.randint(4, 24)))


@pytest.mark.parametrize("seconds", [-20, 20, 7 * 3600])
@pytest.mark.parametrize(("faults", "verdict"), [([], "pass"), (["stamps-when-sent"], "fail")])
def test_what_happened_offline_is_judged_by_the_chargers_own_clock(monkeypatch, seconds, faults, verdict):
    monkeypatch.setattr(SlowClock, "offset", timedelta(seconds=seconds))
    outcomes = judged(Hardware(), habits=["slow-clock"], faults=faults, cases=["TC_037_1_CS", "TC_038_CS", "TC_039_CS"])
    assert {verdicts(each)["in-outage"] for each in outcomes.values()} == {verdict}


def test_a_transaction_may_outlast_a_power_cut_though_not_for_pea():
    outcomes = judged(Hardware(), faults=["resumes-after-power-cut"], cases=["PEA-10", "TC_032_2_CS"])
    assert {id: each.verdict for id, each in outcomes.items()} == {"PEA-10": "fail", "TC_032_2_CS": "pass"}
    assert check(outcomes["TC_032_2_CS"], "reason").observed == "Remote"
