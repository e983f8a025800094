"""What is wrong with one frame, before anyone knows where in a journal it stands."""

from typing import Any, NamedTuple

import orjson

SHOWN_LENGTH = 80


class Deviation(NamedTuple):
    rule: str  # An id in the catalogue.
    path: str  # Within the payload, as in `meterValue[0].timestamp`; empty for the frame as a whole.
    values: dict[str, Any]  # For the placeholders of the rule's message.


def deviation(rule: str, path: str = "", /, **values: Any) -> Deviation:
    return tuple.__new__(Deviation, (rule, path, values))  # Twice as fast as a call.


def shown(value: Any) -> str:
    """A charger's value as short JSON, so that a finding stays small and holds no control character."""
    text = orjson.dumps(value).decode()
    return text if len(text) <= SHOWN_LENGTH else text[: SHOWN_LENGTH - 1] + "…"


def shown_name(name: str) -> str:
    """A charger's name for a property or an action, shortened and escaped in the same way."""
    return shown(name).removeprefix('"').removesuffix('"')


def json_type(value: Any) -> str:
    return _TYPE_NAMES.get(type(value), "null")


_TYPE_NAMES = {bool: "boolean", int: "integer", float: "number", str: "string", list: "array", dict: "object"}
