"""Checks a payload against its schema, and names every fault."""

import re
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, TypeAlias

from ocpp_gateway.protocol.actions import ACTIONS, TO_CHARGER
from ocpp_gateway.protocol.faults import Fault, fault, shown, shown_name
from ocpp_gateway.protocol.frames import Call, Payload, encode_call, parse_frame
from ocpp_gateway.protocol.schema_faults import MAX_FAULTS, Node
from ocpp_gateway.protocol.schemas import Schema, fields, schema_of
from ocpp_gateway.protocol.timestamps import Form, read_timestamp

Finder: TypeAlias = Callable[[Payload], list[tuple[str, Any]]]

_LONGEST_CI_STRING = 500  # Longer strings are certificates, which have line ends.
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")
_URI = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:[^\s\x00-\x1f]+")
_TIMESTAMP_RULES = {
    Form.OFFSET: "timestamp-offset",
    Form.NO_ZONE: "timestamp-no-zone",
    Form.OTHER_ISO: "timestamp-not-rfc3339",
    Form.INVALID: "timestamp-invalid",
}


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

    def faults(self, payload: Payload, timestamps: list[tuple[str, Any]] | None = None) -> list[Fault]:
        found: list[Fault] = []
        if not self._root.is_valid(payload):
            self._root.add_faults(payload, "", found)
            del found[MAX_FAULTS:]
        for path, value in self.timestamps(payload) if timestamps is None else timestamps:
            if type(value) is str and (rule := _TIMESTAMP_RULES.get(read_timestamp(value).form)):
                found.append(fault(rule, path, found=shown(value)))
        if self._required_texts:
            found += [fault("string-empty", path) for path, value in self._required_texts(payload) if value == ""]
        for path, value in self._short_texts(payload) if self._short_texts else ():
            if type(value) is str and not (value.isascii() and value.isprintable()):
                rule = "string-control-character" if _CONTROL.search(value) else "string-not-ascii"
                found.append(fault(rule, path, found=shown(value)))
        return found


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
    legal = ("string-empty", "string-not-ascii", "timestamp-offset")
    faults = [found for found in payload_faults(action, call.payload) if found.rule not in legal]
    uris = [(path, value) for path, value in checker_for(action).uris(call.payload) if type(value) is str]
    return faults + [fault("uri-invalid", path) for path, value in uris if not _URI.fullmatch(value)]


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
