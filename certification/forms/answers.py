"""A form's answers in its own words, for pages, reports and the history."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.utils import translation
from django.utils.choices import flatten_choices
from django.utils.translation import gettext_lazy as _

from certification import text


def declared_values(form: forms.BaseForm, values: dict[str, Any]) -> list[tuple[str, str]]:
    """Stored answers to a form, under its labels and in its words."""
    rows = []
    for name, field in form.fields.items():
        value = values.get(name)
        if isinstance(field, forms.BooleanField):
            value = _("Yes") if value else _("No")
        elif isinstance(field, forms.ChoiceField):
            choices: Any = field.choices
            pairs: Iterable[tuple[object, object]] = flatten_choices(choices)
            labels = {str(key): str(label) for key, label in pairs}
            value = ", ".join(labels.get(str(key), "") for key in (value if isinstance(value, list) else [value]))
        elif isinstance(value, list):
            value = ", ".join(map(str, value))
        if value not in (None, ""):
            rows.append((str(form[name].label), str(value)))
    return rows


def changes_in(form: forms.BaseForm) -> list[text.Text]:
    """Each changed answer, for a reader in any language. English labels and choices are their own message ids."""
    changes = []
    with translation.override("en"):
        answers = dict(declared_values(form, form.cleaned_data))
        for name in form.changed_data:
            field, label = form.fields[name], form[name].label
            answer = answers.get(str(label), "—")
            value = text.Text(answer) if isinstance(field, forms.BooleanField | forms.ChoiceField) else answer
            named = label if isinstance(label, text.Text) else text.Text(str(label))
            changes.append(text._("“{name}” is now {value}").of(name=named, value=value))
    return changes
