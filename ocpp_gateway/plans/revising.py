"""Checking a revision against its plan, and how it differs from the published procedure."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from certification.text import Text, Value, _
from ocpp_gateway.bench.revision import ManualItem, Revision
from ocpp_gateway.bench.terms import InvalidTerms
from ocpp_gateway.plans.manual_items import limits_of, manual_case
from ocpp_gateway.plans.model import Case, Plan

MOST_MANUAL_ITEMS = 50
LONGEST_NAME, LONGEST_TITLE, LONGEST_INSTRUCTION, LONGEST_UNIT = 80, 120, 1000, 20
REQUIRED, IF_DECLARED, NOT_REQUIRED = _("Required"), _("Required if the vendor declares it"), _("Not required")


def checked(revision: Revision, plan: Plan) -> Revision:
    """With every value of the plan, so that it means the same whatever is published later. Raises InvalidTerms."""
    parameters, cases = {each.name: each for each in plan.parameters}, plan.cases
    for name in revision.values.keys() - parameters.keys():
        raise InvalidTerms("values", _("{plan} has no value {name}.").of(plan=plan.id, name=name[:80]))
    values = {name: each.checked(revision.values.get(name, each.published)) for name, each in parameters.items()}
    for name in ("required", "not_required"):
        for id in set(getattr(revision, name)) - cases.keys():
            raise InvalidTerms(name, _("{plan} has no item {id}.").of(plan=plan.id, id=id[:80]))
    if both := sorted(set(revision.required) & set(revision.not_required)):
        raise InvalidTerms("not_required", _("These are listed as required too: {items}.").of(items=both))
    if all(id in revision.not_required or (each.option and id not in revision.required) for id, each in cases.items()):
        raise InvalidTerms("not_required", _("At least one item of the procedure must stay required."))
    if revision.requires_platform and not plan.visit:
        raise InvalidTerms("requires_platform", _("{plan} uses no platform.").of(plan=plan.id))
    for number, item in enumerate(revision.manual_items):
        check_limits(item, f"manual_items.{number}.most")
    revision = replace(
        revision,
        values=values,
        required=tuple(id for id, each in cases.items() if id in revision.required and each.option),
        not_required=tuple(id for id in cases if id in revision.not_required),
    )
    plan.check_periods(plan.terms(revision=revision).official_periods)
    return revision


def check_limits(item: ManualItem, name: str) -> None:
    if item.least and item.most and Decimal(item.least) > Decimal(item.most):
        raise InvalidTerms(name, _("The upper limit must not be below the lower one."))


def usual_requirement(case: Case) -> Text:
    return IF_DECLARED if case.option or case.only_for else REQUIRED


class Change(NamedTuple):
    subject: Text
    published: Value
    revised: Value

    @property
    def summary(self) -> Text:
        return _("{subject}: {value}").of(subject=self.subject, value=self.revised)


def changes(revision: Revision, plan: Plan) -> Iterator[Change]:
    """How it differs from the published procedure."""
    for each in plan.parameters:
        if (value := revision.values.get(each.name, each.published)) != each.published:
            published, revised = (list(one) if isinstance(one, tuple) else one for one in (each.published, value))
            yield Change(each.label, published, revised)
    if revision.requires_platform:
        yield Change(_("The real platform and its app"), _("The driver page may stand in"), REQUIRED)
    named = _("{id} {title}")
    for id, case in plan.cases.items():
        if id in (*revision.required, *revision.not_required):
            requirement = REQUIRED if id in revision.required else NOT_REQUIRED
            yield Change(named.of(id=id, title=case.title), usual_requirement(case), requirement)
    for number, item in enumerate(revision.manual_items, 1):
        sentence = (
            _("{instruction} Expected: {limits}, with a photo.")
            if item.photo
            else _("{instruction} Expected: {limits}.")
        )
        subject = named.of(id=manual_case(number, item).id, title=item.title)
        yield Change(subject, _("Not in it"), sentence.of(instruction=item.instruction, limits=limits_of(item)))
