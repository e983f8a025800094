"""Checking a revision against its plan, its file, and how it differs from the published procedure."""

import json
from collections.abc import Iterator
from dataclasses import asdict, replace
from datetime import date
from decimal import Decimal
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, ValidationError

from certification.text import Text, Value, _
from ocpp_gateway.bench.revision import ManualItem, Revision
from ocpp_gateway.bench.terms import InvalidTerms
from ocpp_gateway.plans.manual_items import limits_of, manual_case
from ocpp_gateway.plans.model import Plan

FORMAT = "gridcert-revision"
FILE_LIMIT_MIB = 1
MOST_MANUAL_ITEMS = 50
LONGEST_NAME, LONGEST_TITLE, LONGEST_INSTRUCTION, LONGEST_UNIT = 80, 120, 1000, 20
REQUIRED, IF_DECLARED, NOT_REQUIRED = _("Required"), _("Required if the vendor declares it"), _("Not required")

_Limit = Annotated[str, StringConstraints(pattern=r"^(-?[0-9]{1,12}(\.[0-9]{1,12})?)?$")]


class ManualItemInFile(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, str_strip_whitespace=True)
    title: str = Field(min_length=1, max_length=LONGEST_TITLE)
    instruction: str = Field(min_length=1, max_length=LONGEST_INSTRUCTION)
    least: _Limit = ""
    most: _Limit = ""
    unit: str = Field("", max_length=LONGEST_UNIT)
    photo: bool = False


class RevisionFile(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, str_strip_whitespace=True)
    format: Literal["gridcert-revision"]
    version: Literal[1]
    plan: str
    name: str = Field(min_length=1, max_length=LONGEST_NAME)
    date: Annotated[date, Field(strict=False)]
    values: dict[str, Any] = {}
    required: list[str] = []
    not_required: list[str] = []
    manual_items: list[ManualItemInFile] = Field([], max_length=MOST_MANUAL_ITEMS)


def revision_file(plan: str, revision: Revision) -> bytes:
    document = {"format": FORMAT, "version": 1, "plan": plan, **asdict(revision)}
    return json.dumps(document, indent=2, ensure_ascii=False).encode() + b"\n"


def read_revision(content: bytes, plan: Plan) -> Revision:
    """Raises InvalidTerms, named for the place in the file."""
    if len(content) > FILE_LIMIT_MIB * 2**20:
        raise InvalidTerms("the file", _("The file is larger than {limit} MiB.").of(limit=FILE_LIMIT_MIB))
    try:
        file = RevisionFile.model_validate(json.loads(content))
    except ValidationError as invalid:
        error = invalid.errors()[0]
        place = ".".join(map(str, error["loc"])) or "the file"
        raise InvalidTerms(place, _("It cannot be read: {cause}").of(cause=error["msg"])) from None
    except (ValueError, RecursionError) as error:
        raise InvalidTerms("the file", _("It cannot be read: {cause}").of(cause=error)) from None
    if file.plan != plan.id:
        raise InvalidTerms("plan", _("It revises {other}, and not {plan}.").of(other=file.plan[:40], plan=plan.id))
    return checked(Revision.load(file.model_dump(mode="json")), plan)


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


class Change(NamedTuple):
    subject: Text
    published: Value
    revised: Value


def changes(revision: Revision, plan: Plan) -> Iterator[Change]:
    """How it differs from the published procedure."""
    for each in plan.parameters:
        if (value := revision.values.get(each.name, each.published)) != each.published:
            published, revised = (list(one) if isinstance(one, tuple) else one for one in (each.published, value))
            yield Change(each.label, published, revised)
    named = _("{id} {title}")
    for id, case in plan.cases.items():
        if id in (*revision.required, *revision.not_required):
            requirement = REQUIRED if id in revision.required else NOT_REQUIRED
            yield Change(named.of(id=id, title=case.title), IF_DECLARED if case.option else REQUIRED, requirement)
    for number, item in enumerate(revision.manual_items, 1):
        sentence = (
            _("{instruction} Expected: {limits}, with a photo.")
            if item.photo
            else _("{instruction} Expected: {limits}.")
        )
        subject = named.of(id=manual_case(number, item).id, title=item.title)
        yield Change(subject, _("Not in it"), sentence.of(instruction=item.instruction, limits=limits_of(item)))
