"""The kinds of value that requests and replies are made of."""

from datetime import date, datetime
from typing import Annotated, Any

from django.utils.translation import gettext
from pydantic import AfterValidator, AwareDatetime, BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints
from pydantic_core import PydanticCustomError

from certification.text import load, render

_YEARS = range(2000, 2100)


class Input(BaseModel):
    """A request's body. A key that we do not know is refused, since it is most likely a slip."""

    model_config = ConfigDict(extra="forbid")


def text(longest: int, shortest: int = 0) -> StringConstraints:
    """Without NUL, which PostgreSQL cannot store."""
    return StringConstraints(strip_whitespace=True, min_length=shortest, max_length=longest, pattern=r"^[^\x00]*$")


def _written_out(value: Any) -> Any:
    if not isinstance(value, str) or "-" not in value[1:]:  # A number would be read as Unix time.
        raise PydanticCustomError("date_type", "{detail}", {"detail": gettext("Write it as in ISO 8601.")})
    return value


def _of_our_time(value: date) -> date:
    if value.year not in _YEARS:
        raise PydanticCustomError("year", "{detail}", {"detail": gettext("The year must lie from 2000 to 2099.")})
    return value


Day = Annotated[date, BeforeValidator(_written_out), AfterValidator(_of_our_time)]
Moment = Annotated[datetime, AwareDatetime, BeforeValidator(_written_out), AfterValidator(_of_our_time)]
Reason = Annotated[str, text(2000, 1)]
Switch = Annotated[bool, Field(strict=True)]

# A text, or a value that holds texts, in the member's language.
Words = Annotated[str, BeforeValidator(render)]
StoredWords = Annotated[str, BeforeValidator(lambda stored: render(load(stored)))]
