"""Columns of whole numbers with a JSON heading, as compact bytes for a database."""

import json
import zlib
from typing import Any

import numpy as np

from routeb.judging.registers import Integers

VERSION = 1


def pack(heading: dict[str, Any], table: Integers) -> bytes:
    # Neighbours differ little, so their differences compress far better than they do.
    steps = np.diff(table, axis=1, prepend=0).astype("<i8")
    text = json.dumps({**heading, "version": VERSION, "shape": table.shape})
    return zlib.compress(text.encode() + b"\n" + steps.tobytes())


def unpack(stored: bytes | memoryview) -> tuple[dict[str, Any], Integers]:
    text, _newline, steps = zlib.decompress(stored).partition(b"\n")
    heading = json.loads(text)
    if heading["version"] != VERSION:
        raise ValueError(f"columns of version {heading['version']} must be parsed again from their file")
    return heading, np.frombuffer(steps, "<i8").reshape(heading["shape"]).cumsum(axis=1)
