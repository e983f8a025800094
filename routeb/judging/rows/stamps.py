"""Dates and times in any year-first spelling. Other orders are refused, since 03/02 may be either month."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache

from certification.text import _
from routeb.judging.findings import Unreadable, excerpt
from routeb.judging.rows.fields import HALF_WIDTH

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
FIRST_YEAR, LAST_YEAR = 1900, 2999
MICROSECONDS = 1_000_000

_MICROSECOND = timedelta(microseconds=1)
_PRESCRIBED = re.compile(r"\d{8}_\d\d:\d\d", re.ASCII)
_STAMP = re.compile(
    r"""(?P<year>\d{4})
    (?: (?P<month>\d\d)(?P<day>\d\d) [\sT_-]*
      | \s?[-/._年]\s?(?P<month2>\d\d?)\s?[-/._月]\s?(?P<day2>\d\d?) (?:\s?日\s*|[\sT_,-]+) )
    (?P<half>上午|下午)?\s*
    (?: (?P<hour>\d\d?)[:.時_-](?P<minute>\d\d)分?(?:[:._-]?(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?秒?)?
      | (?P<hour2>\d\d)(?P<minute2>\d\d)(?:(?P<second2>\d\d)(?:[.,](?P<fraction2>\d+))?)? )
    \s*(?P<half2>[AP]M)?\s*
    (?P<zone>Z|UTC|GMT|(?:UTC|GMT)?(?P<sign>[-+])(?P<zone_hours>\d\d?)(?::?(?P<zone_minutes>[0-5]\d))?)?""",
    re.VERBOSE | re.ASCII | re.IGNORECASE,
)
# In 12:00-05 the dash begins a zone; in 12-00-05 it begins the seconds.
_DASHED_ZONE = re.compile(r"(:\d\d)(-\d\d(?::?\d\d)?)$")
_PLAIN_LETTERS = HALF_WIDTH | {0xA0: 0x20, 0x202F: 0x20}
_LONGEST_STAMP = 64


def parse_moment(text: str, zone: tzinfo) -> tuple[datetime, frozenset[str]]:
    """The moment, and the rules of format that its spelling breaks. Without a zone of its own it is in `zone`."""
    match = _STAMP.fullmatch(_DASHED_ZONE.sub(r"\1 \2", text[:_LONGEST_STAMP].translate(_PLAIN_LETTERS)))
    if not match or len(text) > _LONGEST_STAMP:
        cause = _("“{text}” is not a date and time with the year first, such as 20260302_12:00.")
        raise Unreadable("bad-stamp", cause.of(text=excerpt(text)))
    parts = {name.rstrip("2"): value for name, value in match.groupdict().items() if value is not None}
    try:
        moment = _moment_of(parts, zone)
    except ValueError:
        raise Unreadable("bad-stamp", _("There is no such time as “{text}”.").of(text=excerpt(text))) from None
    broken = {
        "stamp-spelling": not _PRESCRIBED.match(text),
        "stamp-seconds": "second" in parts,
        "stamp-zone": "zone" in parts,
        "stamp-24": parts["hour"] == "24",
    }
    return moment, frozenset(rule for rule, is_broken in broken.items() if is_broken)


@lru_cache(maxsize=16384)  # Every meter of a week repeats the same stamps.
def parse_minute(text: str, zone: tzinfo) -> tuple[int, frozenset[str]]:
    moment, rules = parse_moment(text, zone)
    return minute_of(moment), rules


def microseconds_of(moment: datetime) -> int:
    return (moment - EPOCH) // _MICROSECOND


def minute_of(moment: datetime) -> int:
    return (moment - EPOCH) // timedelta(minutes=1)


def moment_at(minute: int, zone: tzinfo) -> datetime:
    return (EPOCH + timedelta(minutes=minute)).astimezone(zone)


def _moment_of(parts: dict[str, str], zone: tzinfo) -> datetime:
    year, month, day, hour, minute = (int(parts[name]) for name in ("year", "month", "day", "hour", "minute"))
    second, microsecond = int(parts.get("second", 0)), int(parts.get("fraction", "")[:6].ljust(6, "0"))
    if not FIRST_YEAR <= year <= LAST_YEAR or ("half" in parts and hour > 12):
        raise ValueError
    if "half" in parts:
        hour = hour % 12 + (12 if parts["half"].upper() in ("PM", "下午") else 0)
    if "zone" in parts:
        offset = timedelta(hours=int(parts.get("zone_hours", 0)), minutes=int(parts.get("zone_minutes", 0)))
        zone = timezone(-offset if parts.get("sign") == "-" else offset)
    if (hour, minute) == (24, 0):
        return datetime(year, month, day, 0, 0, second, microsecond, tzinfo=zone) + timedelta(days=1)
    return datetime(year, month, day, hour, minute, second, microsecond, tzinfo=zone)
