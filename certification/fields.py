"""Form fields that read what people in Taiwan and Thailand really type. Use them instead of Django's."""

import re
import unicodedata
from datetime import datetime
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

ROC_OFFSET = 1911
BUDDHIST_OFFSET = 543
_YEAR_FIRST = re.compile(r"(?:民國)?\s*(\d{3,4})\s*[-/.年]\s*(\d{1,2})\s*[-/.月]\s*(\d{1,2})\s*日?(.*)")
# Day first is clear only with a Buddhist-era year, since that is how Thai dates are written.
_THAI = re.compile(r"(\d{1,2})\s*[-/.]\s*(\d{1,2})\s*[-/.]\s*(?:พ\.?ศ\.?\s*)?(2[5-6]\d\d)\b(.*)")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")


def plain(typed: str) -> str:
    """With full-width characters and Thai numerals as ASCII, and no stray spaces."""
    narrow = unicodedata.normalize("NFKC", typed)
    return " ".join(re.sub(r"\d", lambda digit: str(int(digit[0])), narrow).split())


def iso_date(typed: str) -> str:
    """Rewrites a leading date as ISO 8601, with an ROC or Buddhist-era year in the common era."""
    text = plain(typed)
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day, rest = match.groups()
    elif match := _THAI.fullmatch(text):
        day, month, year, rest = match.groups()
    else:
        return text
    return f"{_common_era(int(year)):04d}-{int(month):02d}-{int(day):02d} {rest.lstrip(' T')}".strip()


def _common_era(year: int) -> int:
    if 100 <= year < 200:
        return year + ROC_OFFSET
    return year - BUDDHIST_OFFSET if 2500 <= year < 2700 else year


class _ReadsDates:
    def to_python(self, value: Any) -> Any:
        if isinstance(value, str) and (value := iso_date(value)) and not re.match(r"(19|20|21)\d\d-", value):
            raise forms.ValidationError(_("Write the year first, such as 2026-03-02 or 115/03/02."), code="invalid")
        return super().to_python(value)  # type: ignore[misc]


class _ReadsNumbers:
    def to_python(self, value: Any) -> Any:
        if isinstance(value, str):
            value = plain(value)
            value = value.replace(",", "") if _THOUSANDS.fullmatch(value) else value
        return super().to_python(value)  # type: ignore[misc]


class EmailField(forms.EmailField):
    def __init__(self, **options: Any) -> None:
        super().__init__(max_length=254, **options)  # What a column for one holds.

    def to_python(self, value: Any) -> str:
        return plain(value or "").lower()


class DateInput(forms.DateInput):
    input_type = "date"

    def __init__(self) -> None:
        super().__init__(format="%Y-%m-%d")


class DateField(_ReadsDates, forms.DateField):
    widget = DateInput


class DateTimeField(_ReadsDates, forms.DateTimeField):
    pass


class MomentField(DateTimeField):
    """A time by the lab's clock, which the view has made the current one."""

    def __init__(self, *, seconds: bool = False, **options: Any) -> None:
        spelling = "%Y-%m-%dT%H:%M:%S" if seconds else "%Y-%m-%dT%H:%M"
        widget = forms.DateTimeInput({"type": "datetime-local", "step": 1 if seconds else 60}, format=spelling)
        super().__init__(widget=widget, **options)

    def to_python(self, value: Any) -> datetime | None:
        if isinstance(value, str) and value.strip() and ":" not in plain(value):
            raise forms.ValidationError(_("Give the time of day as well."), code="invalid")
        return super().to_python(value)


# Text boxes, because a browser's number box throws full-width digits away.
class IntegerField(_ReadsNumbers, forms.IntegerField):
    widget = forms.TextInput({"inputmode": "numeric"})


class DecimalField(_ReadsNumbers, forms.DecimalField):
    widget = forms.TextInput({"inputmode": "decimal"})


class FloatField(_ReadsNumbers, forms.FloatField):
    widget = forms.TextInput({"inputmode": "decimal"})


def text_field(label: Any, limit: int = 2000, **options: Any) -> forms.CharField:
    return forms.CharField(label=label, max_length=limit, widget=forms.Textarea({"rows": 3}), **options)
