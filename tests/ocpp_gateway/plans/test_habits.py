"""A charger that is merely different passes all 53 cases."""

from random import Random

import pytest

from ocpp_gateway.simulator.habits import HABITS
from ocpp_gateway.simulator.hardware import Hardware
from tests.ocpp_gateway.simulator.judged import CASES, judged, reasons

SHAPES = {
    f"{kind}-{connectors}": Hardware(connectors=connectors, **fields)
    for kind, fields in {"three-phase": {}, "one-phase": {"phases": 1}, "dc": {"dc": True}}.items()
    for connectors in (1, 2)
}
SKIPPED = {"no-remote-trigger": ("A.1", "A.5", "B.1")}


def assert_passes(hardware, habits=(), cases=CASES):
    outcomes = judged(hardware, habits=habits, cases=cases)
    skipped = {id for habit in habits for id in SKIPPED.get(habit, ())}
    expected = {id: "skipped" if id in skipped else "pass" for id in cases}
    assert {id: reasons(outcomes[id]) for id in cases if outcomes[id].verdict != expected[id]} == {}, habits


def test_the_plans_have_53_cases():
    assert len(CASES) == 53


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
    ],
)
def test_it_passes_under_habits_that_are_awkward_together(shape, habits, cases):
    assert_passes(SHAPES[shape], habits.split(), cases.split())


@pytest.mark.acceptance
@pytest.mark.parametrize("shape", ["three-phase-1", "dc-2"])
@pytest.mark.parametrize("habit", HABITS)
def test_it_passes_under_each_habit(habit, shape):
    assert_passes(SHAPES[shape], [habit])


@pytest.mark.acceptance
@pytest.mark.parametrize("seed", range(30))
def test_it_passes_under_a_seeded_mix_of_habits(seed):
    chance = Random(seed)
    assert_passes(chance.choice(list(SHAPES.values())), chance.sample(sorted(HABITS), chance.randint(4, 24)))
