import re
from datetime import datetime
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from certification.fields import DateTimeField, plain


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


class ListField(forms.CharField):
    """Ids or addresses, as they are pasted: one a line, or with commas or spaces between them."""

    def __init__(self, **options: Any) -> None:
        super().__init__(max_length=10_000, widget=forms.Textarea({"rows": 3}), **options)

    def prepare_value(self, value: Any) -> Any:
        return "\n".join(value) if isinstance(value, list) else value

    def clean(self, value: Any) -> list[str]:
        return re.findall(r"[^\s,;、]+", plain(super().clean(value)))


def text_field(label: Any, **options: Any) -> forms.CharField:
    return forms.CharField(label=label, max_length=2000, widget=forms.Textarea({"rows": 3}), **options)


class FilesInput(forms.FileInput):
    allow_multiple_selected = True


class FilesField(forms.FileField):
    widget = FilesInput

    def clean(self, data: Any, initial: Any = None) -> list[Any]:
        clean_one = super().clean
        return [clean_one(file, initial) for file in data or [None]]
