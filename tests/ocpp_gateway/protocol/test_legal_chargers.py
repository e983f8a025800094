"""The simulator shares no reasoning with the rules, so whole plans on it show whether they accuse a legal charger."""

import pytest

from ocpp_gateway.plans.registry import PLANS
from ocpp_gateway.protocol.catalogue import Severity
from ocpp_gateway.protocol.inspector import inspect
from ocpp_gateway.simulator.habits import HABITS
from ocpp_gateway.simulator.hardware import Hardware
from tests.ocpp_gateway.simulator.judged import simulated

# Legal in 1.6, but its errata forbid them. The second reports no statuses after such a boot, against erratum 3.22.
WARNED = {"counts-ids-from-one": {"message-id-reused-after-boot"}, "boots-on-reconnect": {"status-missing-after-boot"}}


def accusations(plan, habits=(), house_rules=None):
    run = simulated(Hardware(connectors=2), habits=habits, cases=PLANS[plan].cases, timings="rehearsal")[plan]
    entries = run.entries
    assert len(entries) > 500
    return {finding.rule for finding in inspect(entries, house_rules) if finding.severity is not Severity.NOTE}


@pytest.mark.parametrize("plan", PLANS)
def test_nothing_that_a_plan_provokes_is_held_against_a_legal_charger(plan):
    assert accusations(plan, house_rules=plan) == set()


@pytest.mark.acceptance
@pytest.mark.parametrize("habit", HABITS)
def test_no_legal_habit_gets_an_error_or_a_warning(habit):
    assert set().union(*(accusations(plan, [habit]) for plan in PLANS)) == WARNED.get(habit, set())
