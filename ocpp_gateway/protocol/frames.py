"""OCPP-J's three messages: reading any bytes as one of them, and writing them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any, TypeAlias

import orjson

from ocpp_gateway.protocol.decoding import Undecodable, decode
from ocpp_gateway.protocol.deviations import Deviation, deviation, json_type, shown
from ocpp_gateway.protocol.timestamps import format_timestamp

CALL, CALLRESULT, CALLERROR = 2, 3, 4
MAX_ID_LENGTH = 36
ERROR_CODES = (
    "NotImplemented",
    "NotSupported",
    "InternalError",
    "ProtocolError",
    "SecurityError",
    "FormationViolation",
    "PropertyConstraintViolation",
    "OccurenceConstraintViolation",
    "TypeConstraintViolation",
    "GenericError",
)

Payload: TypeAlias = dict[str, Any]

_SHAPES = {CALL: ("CALL", 4), CALLRESULT: ("CALLRESULT", 3), CALLERROR: ("CALLERROR", 5)}
_OPENING = re.compile(rb'(?:\xef\xbb\xbf)?\s*\[\s*"?([234])"?\s*,\s*("(?:[^"\\]|\\.){0,1000}"|-?\d{1,18}(?=\s*[,\]]))')
ECHOED_RULES = ("message-id-too-long", "message-id-empty")  # In an answer, these are the fault of whoever asked.


@dataclass(slots=True)
class Call:
    id: str
    action: str
    payload: Payload
    deviations: Sequence[Deviation] = ()
    numeric_id: int | float | None = None  # An id that was sent as a number is answered as one.


@dataclass(slots=True)
class CallResult:
    id: str
    payload: Payload
    deviations: Sequence[Deviation] = ()


@dataclass(slots=True)
class CallError:
    id: str
    code: str  # Empty if the frame had none.
    description: str
    details: Payload
    deviations: Sequence[Deviation] = ()


@dataclass(slots=True)
class Unusable:
    """No message can be made of it. Its type and id are given where they could be recovered."""

    type: int | None
    id: str | None
    deviations: Sequence[Deviation]
    numeric_id: int | float | None = None


Frame: TypeAlias = Call | CallResult | CallError | Unusable


def parse_frame(data: bytes) -> Frame:
    """Never raises. A usable message may have deviations too."""
    deviations: list[Deviation] = []
    try:
        elements = decode(data, deviations)
    except Undecodable as error:
        return _recover(data, [*deviations, error.cause])
    if type(elements) is not list or not elements:
        return Unusable(None, None, [*deviations, deviation("frame-not-array", found=shown(elements))])
    if not deviations and len(elements) > 2:  # Nearly every frame takes this short way.
        number, id, payload = elements[0], elements[1], elements[-1]
        if type(number) is int and type(payload) is dict and type(id) is str and 0 < len(id) <= MAX_ID_LENGTH:
            if number == CALLRESULT and len(elements) == 3:
                return CallResult(id, payload)
            if number == CALL and len(elements) == 4 and type(elements[2]) is str:
                return Call(id, elements[2], payload)
    return _read_leniently(elements, deviations)


def answered_id(frame: Frame) -> str | None:
    """The id of the CALL that this frame settles, as even a broken reply does."""
    if isinstance(frame, Unusable):
        return frame.id if frame.type in (CALLRESULT, CALLERROR) else None
    return None if isinstance(frame, Call) else frame.id


def encode_call(id: str, action: str, payload: Mapping[str, Any]) -> bytes:
    """In all three encoders, a payload may hold datetimes and Decimals."""
    return _encode([CALL, id, action, payload])


def encode_result(id: str | int | float, payload: Mapping[str, Any]) -> bytes:
    return _encode([CALLRESULT, id, payload])


def encode_error(id: str | int | float, code: str, description: str = "") -> bytes:
    return _encode([CALLERROR, id, code, description, {}])


def as_json(payload: Mapping[str, Any]) -> Payload:
    """The payload as its receiver will read it."""
    return orjson.loads(_encode(payload))


def _encode(value: Any) -> bytes:
    return orjson.dumps(value, default=_plain, option=orjson.OPT_PASSTHROUGH_DATETIME)


def _plain(value: object) -> object:
    if isinstance(value, datetime):
        return format_timestamp(value)
    if isinstance(value, Decimal):
        return int(value) if value == value.to_integral_value() else float(value)
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"a payload cannot hold {type(value).__name__}")


def _recover(data: bytes, deviations: list[Deviation]) -> Unusable:
    opening = _OPENING.match(data)
    if opening is None:
        return Unusable(None, None, deviations)
    try:
        id = orjson.loads(opening[2])
    except orjson.JSONDecodeError:
        return Unusable(int(opening[1]), None, deviations)
    return Unusable(int(opening[1]), str(id), deviations, None if isinstance(id, str) else id)


def _read_leniently(elements: list[Any], deviations: list[Deviation]) -> Frame:
    number = _read_type(elements[0], deviations)
    if number is None:
        return Unusable(None, None, deviations)
    name, length = _SHAPES[number]
    if len(elements) != length:
        deviations.append(deviation("element-count", message=name, count=len(elements), expected=length))
    id = _read_id(elements[1], deviations) if len(elements) > 1 else None
    if number == CALLERROR:
        code, description, details = _read_error(elements[2:], deviations)
        return Unusable(number, id, deviations) if id is None else CallError(id, code, description, details, deviations)
    if number == CALLRESULT:
        # Some firmware repeats the action before the payload.
        at = 3 if len(elements) == 4 and isinstance(elements[2], str) else 2
        payload = _read_payload(elements[at], deviations) if len(elements) > at else None
        return (
            Unusable(number, id, deviations) if id is None or payload is None else CallResult(id, payload, deviations)
        )
    numeric_id = elements[1] if id is not None and not isinstance(elements[1], str) else None
    action = elements[2] if len(elements) > 2 and _has_type(elements[2], str, "Action", deviations) else None
    payload = _read_payload(elements[3], deviations) if len(elements) > 3 else {}
    if id is None or action is None or payload is None:
        return Unusable(number, id, deviations, numeric_id)
    return Call(id, action, payload, deviations, numeric_id)


def _read_type(value: Any, deviations: list[Deviation]) -> int | None:
    if value in ("2", "3", "4", CALL, CALLRESULT, CALLERROR):
        _has_type(value, int, "MessageTypeId", deviations)
        return int(value)
    deviations.append(deviation("message-type-unknown", found=shown(value)))
    return None


def _read_id(value: Any, deviations: list[Deviation]) -> str | None:
    if not _has_type(value, str, "UniqueId", deviations):
        return str(value) if type(value) in (int, float) else None
    if len(value) > MAX_ID_LENGTH:
        deviations.append(deviation("message-id-too-long", length=len(value), limit=MAX_ID_LENGTH))
    elif not value:
        deviations.append(deviation("message-id-empty"))
    return value


def _read_payload(value: Any, deviations: list[Deviation]) -> Payload | None:
    if value is None:
        deviations.append(deviation("payload-null"))
    elif not _has_type(value, dict, "Payload", deviations) and value not in ([], ""):
        return None
    return value or {}


def _read_error(elements: list[Any], deviations: list[Deviation]) -> tuple[str, str, Payload]:
    read: list[Any] = ["", "", {}]
    for index, (name, value) in enumerate(
        zip(("ErrorCode", "ErrorDescription", "ErrorDetails"), elements, strict=False)
    ):
        if _has_type(value, type(read[index]), name, deviations):
            read[index] = value
    if elements and isinstance(elements[0], str) and elements[0] not in ERROR_CODES:
        deviations.append(deviation("error-code-unknown", found=shown(elements[0]), allowed=list(ERROR_CODES)))
    return read[0], read[1], read[2]


def _has_type(value: Any, wanted: type, element: str, deviations: list[Deviation]) -> bool:
    if type(value) is not wanted:
        deviations.append(
            deviation("element-type", element=element, expected=json_type(wanted()), actual=json_type(value))
        )
    return type(value) is wanted
