"""The shape that the state and the rules rely on in each event. A trace from outside is held to it."""

import json
from functools import cache
from typing import Any

import jsonschema_rs
import orjson

from ocpp_gateway.protocol.journal import Kind
from ocpp_gateway.protocol.steering import Steering

_TEXT = {"type": "string"}
_PLAIN = {"type": ["string", "number", "boolean", "null"]}
_COUNT = {"type": "integer", "minimum": -(2**63), "maximum": 2**63 - 1}


def _object(required: dict[str, Any], optional: dict[str, Any] | None = None) -> dict[str, Any]:
    return {"type": "object", "required": list(required), "properties": required | (optional or {})}


_STEERING_RULE = _object(
    {"kind": _TEXT},
    {
        **dict.fromkeys(("status", "action", "code"), _TEXT),
        **dict.fromkeys(("interval", "value"), _COUNT),
        "times": {"type": ["integer", "null"]},
        "tag": {"type": ["string", "null"]},
        "matching": {"type": "object"},
    },
)
_VALUES = {
    "type": ["object", "null"],
    "properties": {"key": _TEXT, "self": False},
    "additionalProperties": {"anyOf": [_PLAIN, {"type": "array", "items": _PLAIN}]},
}
_SHAPES = {
    Kind.CONNECTED: _object({}, {"connection": _PLAIN, "platform": _TEXT, "security": {"type": "object"}}),
    Kind.PLATFORM: _object({"state": _TEXT}, {"code": _PLAIN}),
    Kind.RELAY: _object({"platform": _TEXT}),
    Kind.FAULT: _object({"rule": _TEXT}, {"values": _VALUES}),
    Kind.UNANSWERED: _object({"id": _TEXT}),
    Kind.COMMAND: _object({"id": _TEXT, "action": _TEXT}, {"timeout": {"type": ["number", "null"], "maximum": 1e9}}),
    Kind.STEER: _object({}, {"rules": {"type": ["array", "null"], "items": _STEERING_RULE}, "used": False}),
    Kind.CARDS: _object({"tags": {"type": "array", "items": _TEXT}}),
}


def event_problem(kind: Kind, data: bytes) -> str | None:
    try:
        details = orjson.loads(data)
        orjson.dumps(details)  # It refuses deep nesting sooner than it does in reading.
    except (orjson.JSONDecodeError, orjson.JSONEncodeError):
        # Nothing reads into the other kinds, where a device's or an operator's odd text may stand.
        return "its details are not plain JSON" if kind in _SHAPES or not _is_object(data) else None
    for error in _validator(kind).iter_errors(details):
        return f"{'.'.join(map(str, ['details', *error.instance_path]))} has the wrong form"
    if kind is Kind.STEER:
        try:
            Steering.load(details)
        except ValueError:
            return "it has a rule that this version does not know"
    return None


def _is_object(data: bytes) -> bool:
    try:
        return isinstance(json.loads(data), dict)
    except (ValueError, RecursionError):
        return False


@cache
def _validator(kind: Kind) -> jsonschema_rs.Validator:
    return jsonschema_rs.validator_for(_SHAPES.get(kind, _object({})))
