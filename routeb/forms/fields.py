import re
from typing import Any

from django import forms

from certification.fields import plain


class ListField(forms.CharField):
    """Ids or addresses, as they are pasted: one a line, or with commas or spaces between them."""

    def __init__(self, **options: Any) -> None:
        super().__init__(max_length=10_000, widget=forms.Textarea({"rows": 3}), **options)

    def prepare_value(self, value: Any) -> Any:
        return "\n".join(value) if isinstance(value, list) else value

    def clean(self, value: Any) -> list[str]:
        return re.findall(r"[^\s,;、]+", plain(super().clean(value)))


class FilesInput(forms.FileInput):
    allow_multiple_selected = True


class FilesField(forms.FileField):
    widget = FilesInput

    def clean(self, data: Any, initial: Any = None) -> list[Any]:
        clean_one = super().clean
        return [clean_one(file, initial) for file in data or [None]]
