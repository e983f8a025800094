"""Checks a payload against its schema, and names every deviation."""

import re
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, TypeAlias

import jsonschema_rs

from ocpp_gateway.protocol.actions import ACTIONS, TO_CHARGER
from ocpp_gateway.protocol.deviations import Deviation, deviation, json_type, shown, shown_name
from ocpp_gateway.protocol.frames import Call, Payload, encode_call, parse_frame
from ocpp_gateway.protocol.schemas import Schema, fields, schema_of
from ocpp_gateway.protocol.timestamps import Form, read_timestamp

Finder: TypeAlias = Callable[[Payload], list[tuple[str, Any]]]

_LONGEST_CI_STRING = 500  # Longer strings are certificates, which have line ends.
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")
_FREE_TEXTS = ("info", "techInfo", "value")  # They may be meant for people: a key's value can be a display's greeting.
_URI = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:[^\s\x00-\x1f]+")
_TIMESTAMP_RULES = {
    Form.OFFSET: "timestamp-offset",
    Form.NO_ZONE: "timestamp-no-zone",
    Form.OTHER_ISO: "timestamp-not-rfc3339",
    Form.INVALID: "timestamp-invalid",
}
MAX_DEVIATIONS = 1000  # In one frame.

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

    def add_deviations(self, value: Any, path: str, found: list[Deviation]) -> None:
        """For a value that is not valid."""
        if type(value) is dict and self._schema["type"] == "object":
            self._add_deviations_of_object(value, f"{path}." if path else "", found)
        elif type(value) is list and value and (item_node := self._items):
            is_valid = item_node.is_valid
            for index, item in enumerate(value):
                if not is_valid(item) and len(found) < MAX_DEVIATIONS:
                    item_node.add_deviations(item, f"{path}[{index}]", found)
        else:
            for keyword, holds in self._keywords:
                if not holds(value) and (named := _named(keyword, path, self._schema, value)):
                    found.append(named)

    def _add_deviations_of_object(self, value: dict[str, Any], prefix: str, found: list[Deviation]) -> None:
        properties = self._properties
        for name, inner in value.items():
            node = properties.get(name)
            if node is None:
                if self._is_closed and len(found) < MAX_DEVIATIONS:
                    found.append(deviation("property-unknown", prefix + shown_name(name)))
            elif not node.is_valid(inner):
                node.add_deviations(inner, prefix + name, found)
        for name in self._required:
            if name not in value:
                found.append(deviation("property-missing", prefix + name))


def _validator(schema: Schema, draft: str) -> jsonschema_rs.Validator:
    return jsonschema_rs.validator_for(schema | {"$schema": draft}, validate_formats=False)


def _named(keyword: str, path: str, schema: Schema, value: Any) -> Deviation | None:
    match keyword:
        # An integer beyond 64 bits is decoded as a float, and OCPP sets no width.
        case "type" if not (schema["type"] == "integer" and type(value) is float and abs(value) >= 2**63):
            return deviation("wrong-type", path, expected=schema["type"], actual=json_type(value), found=shown(value))
        case "enum" if isinstance(value, str):
            if path.endswith(".unit") and value.lower() in ("hz", "hertz"):
                return deviation("unit-for-frequency", path, found=shown(value))
            return deviation("value-not-allowed", path, found=shown(value), allowed=schema["enum"])
        case "maxLength":
            return deviation("string-too-long", path, length=len(value), limit=schema["maxLength"])
        case "minItems":
            return deviation("list-empty", path)
        case "minimum":
            return deviation("number-too-small", path, found=shown(value), minimum=schema["minimum"])
        case "multipleOf":
            return deviation("too-many-decimals", path, found=shown(value))
    return None


class PayloadChecker:
    def __init__(self, schema: Schema) -> None:
        self._root = Node(schema, schema["$schema"])
        every = list(fields(schema))
        # Each gives the path and the value, as sent, of every such field in a payload.
        self.timestamps = _finder([route for route, child, _required in every if child.get("format") == "date-time"])
        self.uris = _finder([route for route, child, _required in every if child.get("format") == "uri"])
        # Which number a transaction gets is the central system's choice.
        self.numbers = _finder(
            [
                route
                for route, child, _required in every
                if child["type"] in ("integer", "number") and route[-1] != "transactionId"
            ]
        )
        # A sample's value has a rule of its own.
        texts = [
            route
            for route, child, required in every
            if required and child["type"] == "string" and not {"enum", "format"} & set(child) and route[-1] != "value"
        ]
        self._required_texts = _finder(texts) if texts else None
        short = [route for route, child, _required in every if 0 < child.get("maxLength", 0) <= _LONGEST_CI_STRING]
        self._short_texts = _finder(short) if short else None

    def deviations(self, payload: Payload, timestamps: list[tuple[str, Any]] | None = None) -> list[Deviation]:
        found: list[Deviation] = []
        if not self._root.is_valid(payload):
            self._root.add_deviations(payload, "", found)
            del found[MAX_DEVIATIONS:]
        for path, value in self.timestamps(payload) if timestamps is None else timestamps:
            if type(value) is str and (rule := _TIMESTAMP_RULES.get(read_timestamp(value).form)):
                found.append(deviation(rule, path, found=shown(value)))
        if self._required_texts:
            found += [deviation("string-empty", path) for path, value in self._required_texts(payload) if value == ""]
        for path, value in self._short_texts(payload) if self._short_texts else ():
            if type(value) is str and not (value.isascii() and value.isprintable()):
                rule = "text-not-ascii" if path.rpartition(".")[2] in _FREE_TEXTS else "string-not-ascii"
                rule = "string-control-character" if _CONTROL.search(value) else rule
                found.append(deviation(rule, path, found=shown(value)))
        return found


@cache
def checker_for(action: str, reply: bool = False) -> PayloadChecker:
    return PayloadChecker(schema_of(action, reply=reply))


def payload_deviations(action: str, payload: Payload, *, reply: bool = False) -> list[Deviation]:
    """Of every severity. An unknown action has no schema, and so none."""
    return checker_for(action, reply).deviations(payload) if action in ACTIONS else []


def timestamps_in(action: str, payload: Payload, *, reply: bool = False) -> list[tuple[str, Any]]:
    """The path and the value, as sent, of every field that should hold a date and time."""
    return checker_for(action, reply).timestamps(payload) if action in ACTIONS else []


def command_deviations(action: str, payload: Mapping[str, Any]) -> list[Deviation]:
    """Why a central system must not send this. Empty if it may."""
    if action not in TO_CHARGER:
        return [
            deviation("action-wrong-direction" if action in ACTIONS else "action-unknown", action=shown_name(action))
        ]
    try:
        call = parse_frame(encode_call("0" * 36, action, payload))
    except TypeError as error:
        return [deviation("payload-not-json", cause=str(error))]
    if not isinstance(call, Call):
        return list(call.deviations)
    legal = ("string-empty", "text-not-ascii", "timestamp-offset")
    deviations = [found for found in payload_deviations(action, call.payload) if found.rule not in legal]
    uris = [(path, value) for path, value in checker_for(action).uris(call.payload) if type(value) is str]
    return deviations + [deviation("uri-invalid", path) for path, value in uris if not _URI.fullmatch(value)]


def _finder(routes: list[tuple[str, ...]]) -> Finder:
    """Finds the fields at the end of each route of names, through every item of each list on the way."""
    leaves = [route[0] for route in routes if len(route) == 1]
    names = dict.fromkeys(route[0] for route in routes if len(route) > 1)
    branches = [(name, _finder([route[1:] for route in routes if route[0] == name])) for name in names]

    def find(payload: Payload) -> list[tuple[str, Any]]:
        found = []
        for name in leaves:
            if name in payload:
                found.append((name, payload[name]))
        for name, find_within in branches:
            value = payload.get(name)
            if type(value) is list:
                for index, item in enumerate(value):
                    for path, inner in find_within(item) if type(item) is dict else ():
                        found.append((f"{name}[{index}].{path}", inner))
            elif type(value) is dict:
                found += [(f"{name}.{path}", inner) for path, inner in find_within(value)]
        return found

    return find
