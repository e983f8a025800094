"""The charger plans, by id, and what a campaign's terms make of one."""

from dataclasses import replace

from certification.text import Text, _
from ocpp_gateway.bench.terms import Terms
from ocpp_gateway.plans import ocpp16, pea_volta, wallbox
from ocpp_gateway.plans.manual_items import manual_case
from ocpp_gateway.plans.model import Case, Group, Plan

PLANS: dict[str, Plan] = {plan.id: plan for plan in (pea_volta.PLAN, wallbox.PLAN, ocpp16.PLAN)}
MANUAL, RETIRED = "manual", "retired"  # The groups that no published plan has.


def plan_of(terms: Terms) -> Plan:
    """With the cases that the terms froze, and their revision's own."""
    plan, revision = PLANS[terms.plan], terms.revision
    published = plan.cases
    frozen = dict.fromkeys(terms.cases or published)
    items = revision.manual_items if revision else ()
    manual = tuple(manual_case(number, item) for number, item in enumerate(items, 1))
    groups = [
        *(replace(group, cases=tuple(each for each in group.cases if each.id in frozen)) for group in plan.groups),
        Group(RETIRED, _("No longer in the plan"), tuple(retired(id) for id in frozen if id not in published)),
        Group(MANUAL, _("The lab's own items"), manual),
    ]
    order = (*(each.id for each in manual), *(id for id in plan.order if id in frozen))
    return replace(plan, groups=tuple(group for group in groups if group.cases), order=order)


def under_this_version(terms: Terms) -> Terms:
    """The same terms, with today's plan and its cases, and none of a revision's values that this plan lacks."""
    plan, revision = PLANS[terms.plan], terms.revision
    if revision:
        names = {each.name for each in plan.parameters}
        revision = replace(revision, values={name: each for name, each in revision.values.items() if name in names})
    return replace(terms, version=plan.version, cases=tuple(plan.cases), revision=revision)


def retired(id: str) -> Case:
    """It is in no order of running, and only holds the place of its results."""
    return Case(id, Text("{case}").of(case=id), lambda bench: None, "", (0, 0))
