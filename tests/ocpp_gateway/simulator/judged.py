"""Both plans run on one simulated charger, in virtual time at official timings."""

from ocpp_gateway.bench.terms import Device
from ocpp_gateway.plans.registry import PLANS
from ocpp_gateway.plans.virtual import charger_for, features_of, simulate

CASES = {id: case for plan in PLANS.values() for id, case in plan.cases.items()}


def judged(hardware, *, faults=(), habits=(), cases=CASES):
    """The outcomes by case id."""
    device = Device(hardware.vendor, hardware.model, hardware.serial, hardware.firmware)
    outcomes = {}
    for plan in PLANS.values():
        if chosen := [id for id in cases if id in plan.cases]:
            terms = plan.terms(features=features_of(hardware), device=device)
            run = simulate(terms, chosen, charger=charger_for(terms, faults=faults, habits=habits))
            outcomes |= {outcome.id: outcome for outcome in run.outcomes}
    return outcomes


def reasons(outcome):
    return [f"{check.id}: {check.verdict}, {check.rendered()['observed']}" for check in outcome.deciding_checks]
