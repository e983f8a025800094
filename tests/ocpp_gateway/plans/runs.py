"""Simulated runs that several tests look at, made once."""

from functools import cache

from ocpp_gateway.bench.events import event_of
from ocpp_gateway.plans.registry import PLANS
from ocpp_gateway.plans.rejudging import rejudge
from ocpp_gateway.plans.virtual import charger_for, firmware_of, simulate
from ocpp_gateway.simulator.variation import USUAL

PEA, WALLBOX, CONFORMANCE = PLANS["pea-volta"], PLANS["wallbox"], PLANS["ocpp16"]
REHEARSAL = PEA.terms("rehearsal")
BY_HAND = {"rig": False, "operator": True}


def usual_terms(plan, timings="official"):
    return PLANS[plan].terms(timings, firmware=firmware_of(USUAL))


@cache
def whole_run(plan, timings="official", attended=False):
    return simulate(usual_terms(plan, timings), rig=not attended, operator=attended)


def run(*cases, terms=None, faults=(), habits=(), **options):
    terms = terms or (REHEARSAL if cases[0].startswith("PEA") else WALLBOX.terms("rehearsal"))
    options.setdefault("charger", charger_for(terms, faults=faults, habits=habits))
    simulation = simulate(terms, cases, **options)
    assert replayed(simulation.entries, terms) == simulation.outcomes
    return simulation


def replayed(entries, terms):
    return [attempt.outcome for attempt in rejudge(entries, terms)]


def verdicts(outcome):
    return {check.id: check.verdict for check in outcome.checks}


def check(outcome, id):
    return next(each for each in outcome.checks if each.id == id)


def why_retaken(outcome):
    return next((each.rendered()["observed"] for each in outcome.checks if each.id == "retaken"), "")


def not_passed(simulation):
    return [(outcome.id, each.rendered()) for outcome in simulation.outcomes for each in outcome.deciding_checks]


def events(entries, event):
    return [entry for entry in entries if event_of(entry) == event]


def commands(entries, action):
    asked = (entry.details for entry in entries if entry.kind == "command")
    return [details["payload"] for details in asked if details["action"] == action]


def when(condition, action):
    """A `prepare` for `simulate`: acts on the link once, just after the first entry that meets the condition."""

    def prepare(link):
        append = link.append

        def watching(kind, data):
            entry = append(kind, data)
            if condition(entry):
                link.append = append
                action(link)
            return entry

        link.append = watching

    return prepare


def asks(action):
    return lambda entry: entry.kind == "command" and entry.details["action"] == action
