"""Keeps what a fold remembers bounded, and turns it into JSON and back."""

import dataclasses
from collections.abc import Callable
from datetime import datetime
from decimal import Decimal
from functools import cache
from types import UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import orjson

K = TypeVar("K")
V = TypeVar("V")

LONGEST_TEXT = 500  # OCPP's longest configuration value.
_PARSERS: dict[type, Callable[[Any], Any]] = {datetime: datetime.fromisoformat, Decimal: Decimal}


def remember(table: dict[K, V], key: K, value: V, limit: int) -> None:
    """Stores a value as the newest, and forgets the oldest beyond the limit."""
    table.pop(key, None)
    table[key] = value
    if len(table) > limit:
        del table[next(iter(table))]


def dump_snapshot(state: Any) -> bytes:
    """Dataclasses of JSON's types, datetimes and Decimals. A class with `dump` and `load` is left to them."""
    return orjson.dumps(state, default=_plain, option=orjson.OPT_NON_STR_KEYS | orjson.OPT_PASSTHROUGH_DATACLASS)


def load_snapshot(kind: type[V], snapshot: bytes) -> V:
    """Raises ValueError if this version cannot read it; the journal can then be folded afresh."""
    try:
        return _loader(kind)(orjson.loads(snapshot))  # type: ignore[arg-type]
    except (AttributeError, KeyError, TypeError) as error:
        raise ValueError(f"not a snapshot of this version: {error!r}") from error


def _plain(value: Any) -> Any:
    if isinstance(value, Decimal):
        return str(value)
    if hasattr(value, "dump"):
        return value.dump()
    return {name: getattr(value, name) for name in value.__dataclass_fields__}


@cache
def _loader(kind: Any) -> Callable[[Any], Any]:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is UnionType:
        load = _loader(arguments[0])
        return lambda stored: None if stored is None else load(stored)
    if origin is list:
        load = _loader(arguments[0])
        return lambda stored: [load(item) for item in stored]
    if origin is dict:
        load = _loader(arguments[1])
        return lambda stored: {arguments[0](key): load(item) for key, item in stored.items()}
    if hasattr(kind, "load"):
        return kind.load
    if dataclasses.is_dataclass(kind):
        build: Any = kind
        loaders = {name: _loader(hint) for name, hint in get_type_hints(kind).items()}
        return lambda stored: build(**{name: load(stored[name]) for name, load in loaders.items()})
    return _PARSERS.get(kind, lambda stored: stored)
