"""A form for each command, made from its schema."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import orjson
from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from certification import fields
from ocpp_gateway.protocol.actions import TO_CHARGER
from ocpp_gateway.protocol.decoding import MAX_FRAME_BYTES
from ocpp_gateway.protocol.findings import describe
from ocpp_gateway.protocol.schemas import Schema, schema_of
from ocpp_gateway.protocol.validation import command_deviations

DEFAULT_COMMAND = "GetConfiguration"
_EXAMPLE_TIME = "2026-03-02T04:00:00.000Z"
_LONG_TEXT = 1000


class Leaf(NamedTuple):
    path: str
    schema: Schema
    is_required: bool


class CommandChoice(forms.Form):
    command = forms.ChoiceField(label=_("Command"), choices=[(action, action) for action in TO_CHARGER])


class CommandForm(forms.Form):
    """Nested objects are spread over fields with dotted names. An optional one is left out while they are empty."""

    def __init__(self, action: str, data: Any = None) -> None:
        super().__init__(data, auto_id="console-%s", label_suffix="")
        self.action = action
        self.payload: dict[str, Any] = {}
        self._leaves = list(_leaves(schema_of(action)))
        self.fields.update({leaf.path: _field(leaf) for leaf in self._leaves})

    def groups(self) -> list[tuple[str, list[forms.BoundField]]]:
        """The fields of each object, under its path."""
        grouped: dict[str, list[forms.BoundField]] = {}
        for field in self:
            grouped.setdefault(field.name.rpartition(".")[0], []).append(field)
        return list(grouped.items())

    def clean(self) -> None:
        if self.errors:
            return
        for leaf in self._leaves:
            value = self.cleaned_data[leaf.path]
            if value not in (None, "") or leaf.is_required:
                *parents, name = leaf.path.split(".")
                place = self.payload
                for parent in parents:
                    place = place.setdefault(parent, {})
                place[name] = value.replace(",", " ").split() if _is_word_list(leaf.schema) else value
        for fault in command_deviations(self.action, self.payload):
            field = re.sub(r"\[.*", "", fault.path)
            self.add_error(field if field in self.fields else None, str(describe(fault)))


def _leaves(schema: Schema, prefix: str = "", is_required: bool = True) -> Iterator[Leaf]:
    for name, child in schema.get("properties", {}).items():
        required = is_required and name in schema.get("required", ())
        if "properties" in child:
            yield from _leaves(child, f"{prefix}{name}.", required)
        else:
            yield Leaf(prefix + name, child, required)


def _field(leaf: Leaf) -> forms.Field:
    schema = leaf.schema
    common: dict[str, Any] = {"label": leaf.path.rpartition(".")[2], "required": leaf.is_required}
    if "enum" in schema:
        return forms.ChoiceField(choices=[("", ""), *((name, name) for name in schema["enum"])], **common)
    if schema["type"] == "integer":
        return fields.IntegerField(**common)
    if schema["type"] == "number":
        return fields.DecimalField(max_digits=15, **common)
    if _is_word_list(schema):
        return forms.CharField(help_text=_("Separate them with commas."), **common)
    if schema["type"] == "array":
        hint = gettext("A JSON list, such as %(example)s") % {"example": json.dumps(_example(schema))}
        return JsonField(widget=forms.Textarea({"rows": 3}), help_text=hint, **common)
    if schema.get("format") == "date-time":
        return forms.CharField(widget=forms.TextInput({"placeholder": _EXAMPLE_TIME}), **common)
    is_long = schema.get("maxLength", 0) > _LONG_TEXT
    widget = forms.Textarea({"rows": 3}) if is_long else forms.TextInput({"autocomplete": "off"})
    # An empty value is how a configuration key's list is cleared.
    return forms.CharField(widget=widget, **{**common, "required": leaf.is_required and leaf.path != "value"})


class JsonField(forms.CharField):
    def clean(self, value: Any) -> Any:
        text = super().clean(value)
        if len(text) > MAX_FRAME_BYTES:
            raise forms.ValidationError(_("This is longer than a frame may be."))
        try:
            return orjson.loads(text) if text else None
        except orjson.JSONDecodeError as error:
            raise forms.ValidationError(_("This is not JSON: %(cause)s"), params={"cause": error}) from None


def _is_word_list(schema: Schema) -> bool:
    return schema["type"] == "array" and schema["items"].get("type") == "string"


def _example(schema: Schema) -> Any:
    if schema["type"] == "array":
        return [_example(schema["items"])]
    if "properties" in schema:
        return {name: _example(schema["properties"][name]) for name in schema.get("required", ())}
    return schema["enum"][0] if "enum" in schema else "…" if schema["type"] == "string" else 0
