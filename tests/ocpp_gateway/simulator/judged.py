"""Both plans run on one simulated charger, in virtual time."""

from ocpp_gateway.bench.terms import Device
from ocpp_gateway.plans.registry import PLANS
from ocpp_gateway.plans.virtual import charger_for, features_of, simulate

CASES = {id: case for plan in PLANS.values() for id, case in plan.cases.items()}


def simulated(hardware, *, faults=(), habits=(), cases=CASES, timings="official"):
    """A run of each plan that has one of the cases, by the plan's id."""
    device = Device(hardware.vendor, hardware.model, hardware.serial, hardware.firmware)
    runs = {}
    for plan in PLANS.values():
        if chosen := [id for id in cases if id in plan.cases]:
            terms = plan.terms(timings, features=features_of(hardware), device=device)
            runs[plan.id] = simulate(terms, chosen, charger=charger_for(terms, faults=faults, habits=habits))
    return runs


def outcomes_of(runs):
    return {outcome.id: outcome for run in runs.values() for outcome in run.outcomes}


def judged(hardware, **options):
    """The outcomes by case id."""
    return outcomes_of(simulated(hardware, **options))


def reasons(outcome):
    return [f"{check.id}: {check.verdict}, {check.rendered()['observed']}" for check in outcome.deciding_checks]
