"""A revision as the file that vendors download, and that `ocpp_test --revision` reads."""

import json
from dataclasses import asdict
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, ValidationError

from certification.decoding import encoding_of
from certification.text import _
from ocpp_gateway.bench.revision import Revision
from ocpp_gateway.bench.terms import InvalidTerms
from ocpp_gateway.plans.model import Plan
from ocpp_gateway.plans.revising import (
    LONGEST_INSTRUCTION,
    LONGEST_NAME,
    LONGEST_TITLE,
    LONGEST_UNIT,
    MOST_MANUAL_ITEMS,
    checked,
)

FORMAT = "gridcert-revision"
FILE_LIMIT_MIB = 1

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
    requires_platform: bool = False


def revision_file(plan: str, revision: Revision) -> bytes:
    document = {"format": FORMAT, "version": 1, "plan": plan, **asdict(revision)}
    return json.dumps(document, indent=2, ensure_ascii=False).encode() + b"\n"


def read_revision(content: bytes, plan: Plan) -> Revision:
    """Raises InvalidTerms, named for the place in the file."""
    if len(content) > FILE_LIMIT_MIB * 2**20:
        raise InvalidTerms("the file", _("The file is larger than {limit} MiB.").of(limit=FILE_LIMIT_MIB))
    try:
        file = RevisionFile.model_validate(json.loads(content.decode(encoding_of(content, otherwise="utf-8"))))
    except ValidationError as invalid:
        error = invalid.errors()[0]
        place = ".".join(map(str, error["loc"])) or "the file"
        raise InvalidTerms(place, _("It cannot be read: {cause}").of(cause=error["msg"])) from None
    except (ValueError, RecursionError) as error:
        raise InvalidTerms("the file", _("It cannot be read: {cause}").of(cause=error)) from None
    if file.plan != plan.id:
        raise InvalidTerms("plan", _("It revises {other}, and not {plan}.").of(other=file.plan[:40], plan=plan.id))
    return checked(Revision.load(file.model_dump(mode="json")), plan)
