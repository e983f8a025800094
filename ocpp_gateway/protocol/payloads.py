"""Lenient readers of values in a payload. They take what was plainly meant, give None otherwise, and never raise."""

import re
from decimal import Decimal
from typing import Any, NamedTuple

from ocpp_gateway.protocol.frames import Payload

# Bounded, so that arithmetic on what a charger sent can neither overflow nor take long.
NUMBER = re.compile(r"\s*+[+-]?+(?:\d{1,60}+\.?+\d{0,60}+|\.\d{1,60}+)(?:[eE][+-]?\d{1,3})?\s*+", re.ASCII)
_STEP = re.compile(r"\[(\d+)\]|([^.\[\]]+)")


class Setting(NamedTuple):
    key: str
    value: str | None
    readonly: bool


def field(payload: Any, path: str) -> Any:
    """The value at a path such as `idTagInfo.status` or `meterValue[0].timestamp`."""
    for index, name in _STEP.findall(path):
        if name:
            payload = payload.get(name) if isinstance(payload, dict) else None
        else:
            payload = payload[int(index)] if isinstance(payload, list) and int(index) < len(payload) else None
    return payload


def decimal(value: Any) -> Decimal | None:
    if type(value) is str:
        return Decimal(value) if NUMBER.fullmatch(value) else None
    return Decimal(repr(value)) if type(value) in (int, float) else None


def integer(value: Any) -> int | None:
    """Takes 1, "1" and 1.0, within 64 bits."""
    if type(value) is int:
        return value
    number = decimal(value)
    whole = number is not None and number == number.to_integral_value() and abs(number) < 2**63
    return int(number) if whole and number is not None else None


def text(value: Any) -> str | None:
    """Takes a number or a boolean too, as JSON writes it."""
    if type(value) is str:
        return value
    return str(value).lower() if type(value) in (int, float, bool) else None


def boolean(value: Any) -> bool | None:
    return {"true": True, "false": False}.get((text(value) or "").strip().lower())


def items(value: Any) -> list[Any]:
    """A list's items. A lone value where a list belongs counts as a list of one."""
    if type(value) is list:
        return value
    return [] if value is None else [value]


def objects(value: Any) -> list[Payload]:
    return [item for item in items(value) if type(item) is dict]


def comma_list(value: Any) -> list[str]:
    return [item.strip() for item in (text(value) or "").split(",") if item.strip()]


def settings(payload: Payload) -> list[Setting]:
    """The keys in an answer to GetConfiguration. Their names are case-insensitive."""
    return [
        Setting(key, text(item.get("value")), boolean(item.get("readonly")) or False)
        for item in objects(payload.get("configurationKey"))
        if (key := text(item.get("key"))) is not None
    ]
