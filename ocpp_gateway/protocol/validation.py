"""Checks a payload against its schema, and names every fault."""

import re
from collections.abc import Iterator, Mapping
from functools import cache
from itertools import islice
from typing import Any

import jsonschema_rs

from ocpp_gateway.protocol.actions import ACTIONS, TO_CHARGER
from ocpp_gateway.protocol.faults import Fault, fault, json_type, shown, shown_name
from ocpp_gateway.protocol.frames import Call, Payload, encode_call, parse_frame
from ocpp_gateway.protocol.schemas import Schema, fields, schema_of
from ocpp_gateway.protocol.timestamps import Form, read_timestamp

MAX_FAULTS = 200  # For one frame.

_URI = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:[^\s\x00-\x1f]+")
_TIMESTAMP_RULES = {
    Form.OFFSET: "timestamp-offset",
    Form.NO_ZONE: "timestamp-no-zone",
    Form.OTHER_ISO: "timestamp-not-rfc3339",
    Form.INVALID: "timestamp-invalid",
}


class PayloadChecker:
    def __init__(self, schema: Schema) -> None:
        self.schema = schema
        self._validator = jsonschema_rs.validator_for(schema, validate_formats=False)
        every = list(fields(schema))
        self._timestamps = [route for route, child, _required in every if child.get("format") == "date-time"]
        self._uris = [route for route, child, _required in every if child.get("format") == "uri"]
        self._integers = [
            route for route, child, _required in every if child["type"] == "integer" and route[-1] != "transactionId"
        ]
        self._required_texts = [
            route
            for route, child, required in every
            # A sample's value has a rule of its own.
            if required and child["type"] == "string" and not {"enum", "format"} & set(child) and route[-1] != "value"
        ]

    def faults(self, payload: Payload, timestamps: list[tuple[str, Any]] | None = None) -> list[Fault]:
        found = [] if self._validator.is_valid(payload) else list(islice(self._schema_faults(payload), MAX_FAULTS))
        for path, value in self.timestamps(payload) if timestamps is None else timestamps:
            stamp = read_timestamp(value)
            if stamp.form is not Form.UTC and type(value) is str:
                found.append(fault(_TIMESTAMP_RULES[stamp.form], path, found=shown(value)))
        for route in self._required_texts:
            found += [fault("string-empty", path) for path, value in _values_at(payload, route) if value == ""]
        for route in self._uris:
            texts = [(path, value) for path, value in _values_at(payload, route) if type(value) is str]
            found += [fault("uri-invalid", path) for path, value in texts if not _URI.fullmatch(value)]
        return found

    def timestamps(self, payload: Payload) -> list[tuple[str, Any]]:
        found: list[tuple[str, Any]] = []
        for route in self._timestamps:
            found += _values_at(payload, route)
        return found

    def integers(self, payload: Payload) -> list[tuple[str, Any]]:
        """Every integer field but a transaction's id, which is the central system's choice."""
        found: list[tuple[str, Any]] = []
        for route in self._integers:
            found += _values_at(payload, route)
        return found

    def _schema_faults(self, payload: Payload) -> Iterator[Fault]:
        for error in self._validator.iter_errors(payload):
            path, schema, value = "", self.schema, payload
            steps: list[Any] = error.instance_path
            for step in steps:
                value = value[step]
                if isinstance(step, int):
                    path, schema = f"{path}[{step}]", schema["items"]
                else:
                    path, schema = _joined(path, step), schema["properties"][step]
            yield from _named(error, path, schema, value)


@cache
def checker_for(action: str, reply: bool = False) -> PayloadChecker:
    return PayloadChecker(schema_of(action, reply=reply))


def payload_faults(action: str, payload: Payload, *, reply: bool = False) -> list[Fault]:
    """Of every severity. An unknown action has no schema, and so none."""
    return checker_for(action, reply).faults(payload) if action in ACTIONS else []


def timestamps_in(action: str, payload: Payload, *, reply: bool = False) -> list[tuple[str, Any]]:
    """The path and the value, as sent, of every field that should hold a date and time."""
    return checker_for(action, reply).timestamps(payload) if action in ACTIONS else []


def command_faults(action: str, payload: Mapping[str, Any]) -> list[Fault]:
    """Why a central system must not send this. Empty if it may."""
    if action not in TO_CHARGER:
        return [fault("action-wrong-direction" if action in ACTIONS else "action-unknown", action=shown_name(action))]
    try:
        call = parse_frame(encode_call("0" * 36, action, payload))
    except TypeError as error:
        return [fault("payload-not-json", cause=str(error))]
    if not isinstance(call, Call):
        return list(call.faults)
    legal = ("string-empty", "timestamp-offset")
    return [found for found in payload_faults(action, call.payload) if found.rule not in legal]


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


def _values_at(value: Any, route: tuple[str, ...], path: str = "") -> list[tuple[str, Any]]:
    """Follows the names of a route, through every item of each list on the way."""
    name = route[0]
    if type(value) is not dict or name not in value:
        return []
    path, value = f"{path}.{name}" if path else name, value[name]
    if len(route) == 1:
        return [(path, value)]
    if type(value) is not list:
        return _values_at(value, route[1:], path)
    return [found for index, item in enumerate(value) for found in _values_at(item, route[1:], f"{path}[{index}]")]


def _joined(path: str, name: str) -> str:
    return f"{path}.{name}" if path else name
