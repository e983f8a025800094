"""Every plan runs on one simulated charger, in virtual time."""

from dataclasses import replace

from ocpp_gateway.plans.ocpp16.declaration import guessed_from, stated_by
from ocpp_gateway.plans.registry import PLANS
from ocpp_gateway.plans.virtual import OTHER_SHAPE, charger_for, simulate, terms_for
from ocpp_gateway.simulator.variation import USUAL

CASES = {id: case for plan in PLANS.values() for id, case in plan.cases.items()}
CLAIM_NO_EFFECT = {"PEA-12", "A.2", "A.3", "TC_017_1_CS", "TC_019_CS", "TC_040_1_CS", "TC_040_2_CS", "TC_062_CS"}
# Its keys, and not the declaration, say that it is not for the usual charger.
SKIPPED_BY_KEYS = "TC_050_4_CS"


def plan_with(case):
    return next(plan for plan in PLANS.values() if case in plan.cases)


def shape_for(case):
    """One to which it applies."""
    is_exempt = CASES[case].exemption(terms_for(plan_with(case), USUAL))
    return OTHER_SHAPE if is_exempt or case == SKIPPED_BY_KEYS else USUAL


def declared(plan, hardware, timings="official", *, faults=(), habits=()):
    """The terms and the charger. Its vendor knows of a habit that takes a feature away, and of no fault."""
    terms = terms_for(plan, hardware, timings)
    charger, keys = charger_for(terms, faults=faults, habits=habits), charger_for(terms, habits=habits).configuration
    if plan.by_profile:
        folded = {name.casefold(): value for name, value in keys.stored.items()}
        stated = stated_by(folded) | ({} if guessed_from(folded)["offline_starts"] else {"offline_starts": False})
        terms = replace(terms, features=replace(terms.features, **stated))
    return terms, charger


def simulated(hardware, *, faults=(), habits=(), cases=CASES, timings="official", **options):
    """A run of each plan that has one of the cases, by the plan's id."""
    runs = {}
    for plan in PLANS.values():
        if chosen := [id for id in plan.order if id in cases]:
            terms, charger = declared(plan, hardware, timings, faults=faults, habits=habits)
            runs[plan.id] = simulate(terms, chosen, charger=charger, **options)
    return runs


def outcomes_of(runs):
    return {outcome.id: outcome for run in runs.values() for outcome in run.outcomes}


def judged(hardware, **options):
    """The outcomes by case id."""
    return outcomes_of(simulated(hardware, **options))


def reasons(outcome):
    return [f"{check.id}: {check.verdict}, {check.rendered()['observed']}" for check in outcome.deciding_checks]
