"""A scheme's form of declared features, as a program sees it and fills it in."""

from typing import Any, Literal

from django import forms
from django.utils.translation import gettext
from ninja import Schema

from certification.api.errors import Invalid
from certification.models import WorkOrder

Kind = Literal["boolean", "integer", "number", "string", "list"]

# Django's number fields inherit from its integer field, so they come first.
_KINDS: list[tuple[Any, Kind]] = [
    (forms.BooleanField, "boolean"),
    ((forms.FloatField, forms.DecimalField), "number"),
    (forms.IntegerField, "integer"),
    (forms.MultipleChoiceField, "list"),
]
_TYPES = {"boolean": (bool,), "integer": (int,), "number": (int, float), "string": (str,), "list": (list,)}


class Feature(Schema):
    name: str
    label: str
    help: str
    type: Kind
    required: bool


def features_of(form: forms.BaseForm) -> list[dict[str, Any]]:
    return [
        {
            "name": each.name,
            "label": str(each.label),
            "help": str(each.help_text),
            "type": _kind_of(each.field),
            "required": each.field.required,
        }
        for each in form
    ]


def declared_with(order: WorkOrder, changes: dict[str, Any], place: str) -> dict[str, Any]:
    """The order's features after these changes. A draft may leave a required one open. `place` names them."""
    form = order.scheme.features_form({**order.device.features, **changes})
    problems = {name: problem for name, value in changes.items() if (problem := _misfit(form, name, value))}
    if not problems:
        errors = form.errors.as_data().items()
        problems = {name: " ".join(found[0].messages) for name, found in errors if found[0].code != "required"}
    if problems:
        raise Invalid({f"{place}.{name}": problem for name, problem in problems.items()})
    return form.cleaned_data


def _misfit(form: forms.BaseForm, name: str, value: Any) -> str:
    """A form reads text, and would take "no" for a ticked box."""
    if name not in form.fields:
        return gettext("This plan has no such feature. It has: %(names)s.") % {"names": ", ".join(form.fields)}
    kind = _kind_of(form.fields[name])
    fits = value is None or type(value) in _TYPES[kind]
    return "" if fits else gettext("Give a value of the type “%(type)s”.") % {"type": kind}


def _kind_of(field: forms.Field) -> Kind:
    return next((kind for classes, kind in _KINDS if isinstance(field, classes)), "string")
