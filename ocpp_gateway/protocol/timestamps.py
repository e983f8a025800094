"""Dates and times as OCPP writes them."""

import re
from datetime import UTC, datetime, timedelta
from enum import StrEnum
from functools import lru_cache
from typing import NamedTuple


class Form(StrEnum):
    UTC = "utc"  # RFC 3339, with Z or a zero offset.
    OFFSET = "offset"  # RFC 3339, in another zone.
    NO_ZONE = "no-zone"  # Read as UTC.
    OTHER_ISO = "other-iso"  # ISO 8601, which the prose asks for, but not RFC 3339, which the schemas do.
    INVALID = "invalid"


class Timestamp(NamedTuple):
    moment: datetime | None  # In UTC. Even an invalid text has one if its meaning is plain.
    form: Form


_UNREADABLE = Timestamp(None, Form.INVALID)
_UTC_FORM = Form.UTC
_LONGEST = 100
_MILLISECONDS = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z", re.ASCII)
_USUAL = re.compile(r"[12]\d{3}-\d\d-\d\dT(?:[01]\d|2[0-3]):\d\d:\d\d(?:\.\d{1,6})?(?:Z|\+00:00)", re.ASCII)
_RFC_3339 = re.compile(r"\d{4}-\d\d-\d\d[Tt]\d\d:\d\d:\d\d(\.\d+)?([Zz]|[+-]\d\d:\d\d)", re.ASCII)
_ISO_8601 = re.compile(
    r"(\d{4})-?(\d\d)-?(\d\d)([Tt ])(\d\d):?([0-5]\d)(?::?([0-5]\d|60)(?:[.,](\d+))?)?"
    r"([Zz]|([+-])([01]\d|2[0-3])(?::?([0-5]\d))?)?",
    re.ASCII,
)


def format_timestamp(moment: datetime) -> str:
    """`YYYY-MM-DDThh:mm:ss.sssZ`."""
    return moment.astimezone(UTC).isoformat(timespec="milliseconds")[:-6] + "Z"


def parse_timestamp(value: object) -> datetime | None:
    return _read(value).moment if isinstance(value, str) and len(value) <= _LONGEST else None


def is_utc_milliseconds(value: object) -> bool:
    """Whether it is a real moment, written exactly as `format_timestamp` writes it."""
    return isinstance(value, str) and bool(_MILLISECONDS.fullmatch(value)) and parse_timestamp(value) is not None


def read_timestamp(value: object) -> Timestamp:
    return _read(value) if isinstance(value, str) and len(value) <= _LONGEST else _UNREADABLE


@lru_cache(maxsize=256)  # Several rules read each timestamp of a frame.
def _read(text: str) -> Timestamp:
    if _USUAL.fullmatch(text):
        try:
            return tuple.__new__(Timestamp, (datetime.fromisoformat(text), _UTC_FORM))  # Twice as fast as a call.
        except ValueError:
            pass  # Perhaps a leap second.
    parts = _ISO_8601.fullmatch(text)
    if parts is None:
        return _UNREADABLE
    year, month, day, separator, hour, minute, second, fraction, zone, sign, zone_hours, zone_minutes = parts.groups("")
    offset = timedelta(hours=int(zone_hours or 0), minutes=int(zone_minutes or 0)) * (-1 if sign == "-" else 1)
    try:
        # The calendar's first and last years give way to others as long, so that no caller's arithmetic overflows.
        plain_year = {0: 4, 1: 2, 9999: 9998}.get(int(year), int(year))
        moment = datetime(plain_year, int(month), int(day), int(hour), int(minute), tzinfo=UTC)
    except ValueError:
        return _UNREADABLE
    moment += timedelta(seconds=int(second or 0), microseconds=int(fraction[:6].ljust(6, "0"))) - offset
    if separator == " ":
        form = Form.INVALID
    elif not zone:
        form = Form.NO_ZONE
    elif _RFC_3339.fullmatch(text):
        form = Form.OFFSET if offset else Form.UTC
    else:
        form = Form.OTHER_ISO
    return Timestamp(moment, form)
