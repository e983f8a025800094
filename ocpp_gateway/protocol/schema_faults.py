"""Finds where a payload breaks its schema, as faults that name a rule, a path and the values."""

from typing import Any

import jsonschema_rs

from ocpp_gateway.protocol.faults import Fault, fault, json_type, shown, shown_name
from ocpp_gateway.protocol.schemas import Schema

MAX_FAULTS = 1000  # In one frame.

_KEYWORDS = ("type", "enum", "maxLength", "minItems", "minimum", "multipleOf")


class Node:
    """One value of a schema.

    The validator is only asked yes or no, of one keyword at a time. Its own errors take several times as long to
    build, and it builds them all at once, though a large frame can hold a million.
    """

    def __init__(self, schema: Schema, draft: str) -> None:
        self._schema = schema
        self._properties = {name: Node(child, draft) for name, child in schema.get("properties", {}).items()}
        self._items = Node(schema["items"], draft) if "items" in schema else None
        self._required = schema.get("required", ())
        self._is_closed = schema.get("additionalProperties") is False
        self._keywords = [(key, _validator({key: schema[key]}, draft).is_valid) for key in _KEYWORDS if key in schema]
        self.is_valid = _validator(schema, draft).is_valid

    def add_faults(self, value: Any, path: str, found: list[Fault]) -> None:
        """For a value that is not valid."""
        if type(value) is dict and self._schema["type"] == "object":
            self._add_faults_of_object(value, f"{path}." if path else "", found)
        elif type(value) is list and value and (item_node := self._items):
            is_valid = item_node.is_valid
            for index, item in enumerate(value):
                if not is_valid(item) and len(found) < MAX_FAULTS:
                    item_node.add_faults(item, f"{path}[{index}]", found)
        else:
            for keyword, holds in self._keywords:
                if not holds(value) and (named := _named(keyword, path, self._schema, value)):
                    found.append(named)

    def _add_faults_of_object(self, value: dict[str, Any], prefix: str, found: list[Fault]) -> None:
        properties = self._properties
        for name, inner in value.items():
            node = properties.get(name)
            if node is None:
                if self._is_closed and len(found) < MAX_FAULTS:
                    found.append(fault("property-unknown", prefix + shown_name(name)))
            elif not node.is_valid(inner):
                node.add_faults(inner, prefix + name, found)
        for name in self._required:
            if name not in value:
                found.append(fault("property-missing", prefix + name))


def _validator(schema: Schema, draft: str) -> jsonschema_rs.Validator:
    return jsonschema_rs.validator_for(schema | {"$schema": draft}, validate_formats=False)


def _named(keyword: str, path: str, schema: Schema, value: Any) -> Fault | None:
    match keyword:
        # An integer beyond 64 bits is decoded as a float, and OCPP sets no width.
        case "type" if not (schema["type"] == "integer" and type(value) is float and abs(value) >= 2**63):
            return fault("wrong-type", path, expected=schema["type"], actual=json_type(value), found=shown(value))
        case "enum" if isinstance(value, str):
            if path.endswith(".unit") and value.lower() in ("hz", "hertz"):
                return fault("unit-for-frequency", path, found=shown(value))
            return fault("value-not-allowed", path, found=shown(value), allowed=schema["enum"])
        case "maxLength":
            return fault("string-too-long", path, length=len(value), limit=schema["maxLength"])
        case "minItems":
            return fault("list-empty", path)
        case "minimum":
            return fault("number-too-small", path, found=shown(value), minimum=schema["minimum"])
        case "multipleOf":
            return fault("too-many-decimals", path, found=shown(value))
    return None
