"""A frame's bytes to a JSON value, within the limits on size and nesting."""

import json
import re
import sys
from collections import Counter
from typing import Any

import orjson

from ocpp_gateway.protocol.deviations import Deviation, deviation, shown, shown_name

MAX_FRAME_BYTES = 1 << 20
MAX_DEPTH = 32

_BYTE_ORDER_MARK = b"\xef\xbb\xbf"
_STRING = re.compile(rb'"(?:[^"\\]++|\\.|(?!))*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_NOT_OPENERS = bytes(set(range(256)) - set(b"[{"))
_CONTAINERS = frozenset({list, dict})
_ESCAPE = re.compile(r"\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2}|(\\ud[89a-f][0-9a-f]{2})|\\.", re.IGNORECASE)


class Undecodable(Exception):
    def __init__(self, cause: Deviation) -> None:
        self.cause = cause


def decode(data: bytes, deviations: list[Deviation]) -> Any:
    """Adds to `deviations` what it could read past, and raises `Undecodable` at what it could not."""
    if len(data) > MAX_FRAME_BYTES:
        raise Undecodable(deviation("frame-too-large", limit=MAX_FRAME_BYTES))
    try:
        value = orjson.loads(data)
        rewritten = orjson.dumps(value)
    except (orjson.JSONDecodeError, orjson.JSONEncodeError):
        return _decode_slowly(data, deviations)
    # A repeated key vanishes in decoding, and takes its colon with it.
    if rewritten != data and data.count(b":") != rewritten.count(b":"):
        return _decode_slowly(data, deviations)
    if len(data) > 2 * MAX_DEPTH and len(data.translate(None, _NOT_OPENERS)) > MAX_DEPTH and _depth(value) > MAX_DEPTH:
        raise Undecodable(deviation("frame-too-deep", limit=MAX_DEPTH))
    return value


def _depth(value: Any) -> int:
    depth, level = 0, [value]
    while level := [item for item in level if type(item) in _CONTAINERS]:
        depth += 1
        level = [child for item in level for child in (item.values() if type(item) is dict else item)]
    return depth


def _is_too_deep(data: bytes) -> bool:
    depth = 0
    for bracket in _STRING.sub(b"", data).translate(None, _NOT_BRACKETS):
        depth += 1 if bracket in b"[{" else -1
        if depth > MAX_DEPTH:
            return True
    return False


def _decode_slowly(data: bytes, deviations: list[Deviation]) -> Any:
    """Names what orjson refused, and reads the JSON that only orjson refuses: huge numbers, half a surrogate pair."""
    if _is_too_deep(data):
        raise Undecodable(deviation("frame-too-deep", limit=MAX_DEPTH))
    try:
        text = data.decode()
    except UnicodeDecodeError as error:
        raise Undecodable(deviation("invalid-utf8", offset=error.start)) from None
    text = _without_half_pairs(_without_padding(text, deviations), deviations)
    repeated: list[str] = []

    def build_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        built = dict(pairs)
        if len(built) < len(pairs):
            repeated.extend(key for key, count in Counter(key for key, _value in pairs).items() if count > 1)
        return built

    def refuse_constant(name: str) -> None:
        outside_strings = _STRING.sub(lambda string: b" " * len(string[0]), data)
        raise Undecodable(deviation("json-invalid", offset=outside_strings.find(name.encode()), found=shown(name)))

    try:
        value = json.loads(
            text,
            object_pairs_hook=build_object,
            parse_constant=refuse_constant,
            parse_float=_finite_float,
            parse_int=_machine_integer,
        )
    except json.JSONDecodeError as error:
        raise Undecodable(_syntax_deviation(text, error)) from None
    deviations.extend(
        deviation("json-duplicate-key", key=shown_name(key)) for key in list(dict.fromkeys(repeated))[:10]
    )
    return value


def _without_padding(text: str, deviations: list[Deviation]) -> str:
    if text.startswith("\ufeff"):
        deviations.append(deviation("json-byte-order-mark"))
        text = " " * len(_BYTE_ORDER_MARK) + text[1:]  # Offsets stay true.
    if text.rstrip("\0").endswith("]") and text.endswith("\0"):  # A C string's terminator, sent along.
        text = text.rstrip("\0")
        deviations.append(deviation("json-control-character", character="U+0000", offset=len(text.encode())))
    return text


def _without_half_pairs(text: str, deviations: list[Deviation]) -> str:
    mended = _ESCAPE.sub(lambda escape: "\\ufffd" if escape[1] else escape[0], text)
    if mended != text:
        deviations.append(deviation("json-half-surrogate"))
    return mended


def _syntax_deviation(text: str, error: json.JSONDecodeError) -> Deviation:
    rest = text[error.pos :]
    offset = len(text[: error.pos].encode())
    if not rest.strip(" \t\r\n") or error.msg.startswith("Unterminated string"):
        return deviation("json-truncated", offset=len(text.encode()))
    if rest[0] < " ":
        return deviation("json-control-character", character=f"U+{ord(rest[0]):04X}", offset=offset)
    return deviation("json-invalid", offset=offset, found=shown(rest[:20]))


def _finite_float(digits: str) -> float:
    return max(-sys.float_info.max, min(float(digits), sys.float_info.max))


def _machine_integer(digits: str) -> int | float:
    """As orjson reads them: beyond 64 bits, an integer becomes a float."""
    return int(digits) if len(digits) <= 20 and -(2**63) <= int(digits) < 2**64 else _finite_float(digits)
