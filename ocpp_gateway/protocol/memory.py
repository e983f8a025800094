"""Keeps what a fold remembers bounded, and turns it into bytes and back."""

from functools import cache
from hashlib import sha256
from typing import Any, TypeVar

import msgspec

K = TypeVar("K")
V = TypeVar("V")

LONGEST_TEXT = 500  # OCPP's longest configuration value.


def remember(table: dict[K, V], key: K, value: V, limit: int) -> None:
    """Stores a value as the newest, and forgets the oldest beyond the limit."""
    table.pop(key, None)
    table[key] = value
    if len(table) > limit:
        del table[next(iter(table))]


def dump_snapshot(state: Any) -> bytes:
    return _layout(state.__class__) + msgspec.json.encode(state)


def load_snapshot(kind: type[V], snapshot: bytes) -> V:
    """Raises ValueError if this version cannot read it; the journal can then be folded afresh."""
    layout = _layout(kind)  # type: ignore[arg-type]
    if snapshot[: len(layout)] != layout:
        raise ValueError("not a snapshot of this version")
    return msgspec.json.decode(snapshot[len(layout) :], type=kind)


@cache
def _layout(kind: Any) -> bytes:
    """A digest of its fields at every depth. Otherwise one that an earlier snapshot lacks would get its default."""
    return sha256(msgspec.json.encode(msgspec.json.schema(kind))).hexdigest()[:16].encode()
