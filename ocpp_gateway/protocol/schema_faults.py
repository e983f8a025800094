"""Turns the schema validator's errors into faults that name a rule, a path and the values."""

from collections.abc import Iterator
from typing import Any

import jsonschema_rs

from ocpp_gateway.protocol.faults import Fault, fault, json_type, shown, shown_name
from ocpp_gateway.protocol.schemas import Schema


class Node:
    """One object of a schema, or the items of one list.

    The validator builds all its errors at once, and a large frame can hold a million. Asked about one object at a
    time, it does no more work than the caller reads.
    """

    def __init__(self, schema: Schema, draft: str) -> None:
        self._schema = schema
        properties = schema.get("properties", {})
        self._children = {
            name: ("items" in child, Node(child.get("items", child), draft))
            for name, child in properties.items()
            if "items" in child or "properties" in child
        }
        outlines = {
            name: {key: child[key] for key in ("type", "minItems") if key in child} if name in self._children else child
            for name, child in properties.items()
        }
        self.is_valid = _validator(schema, draft).is_valid
        self._own = _validator(schema | {"properties": outlines}, draft)

    def faults(self, value: Any, path: str = "") -> Iterator[Fault]:
        # Its children are only outlined to the validator, so they need not be copied into each error.
        outline = (
            value | {name: _outline(value[name]) for name in self._children if name in value}
            if self._children and type(value) is dict
            else value
        )
        if not self._children or not self._own.is_valid(outline):
            for error in self._own.iter_errors(outline):
                if steps := error.instance_path:
                    name = str(steps[0])
                    yield from _named(error, _joined(path, name), self._schema["properties"][name], value[name])
                else:
                    yield from _named(error, path, self._schema, value)
        for name, (is_list, child) in self._children.items() if type(value) is dict else ():
            inner = value.get(name)
            if is_list and type(inner) is list:
                for index, item in enumerate(inner):
                    if not child.is_valid(item):
                        yield from child.faults(item, f"{_joined(path, name)}[{index}]")
            elif not is_list and type(inner) is dict and not child.is_valid(inner):
                yield from child.faults(inner, _joined(path, name))


def _validator(schema: Schema, draft: str) -> jsonschema_rs.Validator:
    return jsonschema_rs.validator_for(schema | {"$schema": draft}, validate_formats=False)


def _outline(value: Any) -> Any:
    if type(value) is list:
        return [None] if value else []
    return {} if type(value) is dict else value


def _named(error: Any, path: str, schema: Schema, value: Any) -> Iterator[Fault]:
    match error.schema_path[-1]:
        case "required":
            yield fault("property-missing", _joined(path, error.kind.property))
        case "additionalProperties" if isinstance(value, dict):
            unknown = (name for name in value if name not in schema.get("properties", ()))
            yield from (fault("property-unknown", _joined(path, shown_name(name))) for name in unknown)
        case "type":
            # An integer beyond 64 bits is decoded as a float, and OCPP sets no width.
            if not (schema["type"] == "integer" and type(value) is float and abs(value) >= 2**63):
                yield fault("wrong-type", path, expected=schema["type"], actual=json_type(value), found=shown(value))
        case "enum" if isinstance(value, str):
            if path.endswith(".unit") and value.lower() in ("hz", "hertz"):
                yield fault("unit-for-frequency", path, found=shown(value))
            else:
                yield fault("value-not-allowed", path, found=shown(value), allowed=schema["enum"])
        case "maxLength":
            yield fault("string-too-long", path, length=len(value), limit=schema["maxLength"])
        case "minItems":
            yield fault("list-empty", path)
        case "minimum":
            yield fault("number-too-small", path, found=shown(value), minimum=schema["minimum"])
        case "multipleOf":
            yield fault("too-many-decimals", path, found=shown(value))


def _joined(path: str, name: str) -> str:
    return f"{path}.{name}" if path else name
