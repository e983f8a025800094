"""What a logger writes beside a frame: the time, the charger's name, and words of its own."""

import re
from datetime import UTC, datetime, timedelta
from functools import lru_cache

from ocpp_gateway.logs.sightings import NO_DATE, Clock
from ocpp_gateway.protocol.actions import ACTIONS
from ocpp_gateway.protocol.rules.fields import LAST_UNSET_YEAR

_DATED = re.compile(
    r"([12]\d{3}[-/.]\d\d[-/.]\d\d)(?:T|[\s_,-]{1,3})(\d\d:\d\d:\d\d(?:[.,]\d{1,9})?)(?!\d| ?[AP]M\b)"
    r"(?: ?([+-]\d\d:?\d\d|Z|UTC|GMT(?![+-]))\b)?",
    re.ASCII,
)
_UNIX = re.compile(r'(?:^\[?|\b(?:t|ts|time|timestamp)"?[=:] ?"?)(1[4-9]\d{8})\.?(\d{3})?\d{0,6}\b', re.ASCII)
# Any other date is passed over: 03/02/2026 has two meanings, and syslog gives no year.
_TIME = re.compile(r"(?<![\d:])([01]?\d|2[0-3]):([0-5]\d):([0-5]\d)(?:[.,:](\d{1,9}))?(?: ?([AP])M\b)?", re.ASCII)

_NAME = r"([\w.@*+#%/=-]{1,100})"
_LABELLED = re.compile(
    r"\b(?:(?:charge[_ ]?(?:box|point|r)|(?:charging[_ ]?)?station|cp)[_ ]?(?:id|identity|name)?|identity)"
    r'(?:=|": ?|(?<=id): ?)"?' + _NAME,
    re.IGNORECASE,
)
_BEFORE_FRAME = (
    re.compile(rf"(?:recv|send|sent|from|to)(?<![a-z]to) {_NAME}: *$"),
    re.compile(rf"(?:^|[\s:\]]){_NAME}: (?:receive|send)(?: message)? *$"),
)
_WORD = re.compile(r"\w+(?:[.-]\w+)*(?:-?[<>]\w+)?|[<>=-]*[<>][<>=-]*|[←→⬅➡↑↓]")
# These name a kind of message, and say nothing of who sent it.
_KINDS = re.compile(
    rf"(?:{'|'.join(sorted(ACTIONS))}|call|json|ocpp)?\.?(?:req|request|res|resp|response|conf|reply|result|error)?",
    re.IGNORECASE,
)
_NO_NAME = re.compile(
    r"message|msg|frame|data|payload|text|raw|server|client|charger|csms|cs|cp|backend|ws|websocket|socket"
    r"|trace|debug|info|warn|warning|[ap]m|in|out|[rt]x|recv|received?|send|sent|sending|from|to"
    r"|mon|tue|wed|thu|fri|sat|sun|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec",
    re.IGNORECASE,
)


def read_prefix(text: str) -> tuple[datetime, Clock, str]:
    """The best time in it, and the rest of its words."""
    if dated := _DATED.search(text):
        start, end = dated.span()
        if not dated[3] and text.count(":", end) > 1 and (other := _DATED.search(text, end)) and other[3]:
            dated, (start, end) = other, other.span()
        return *_moment(*dated.groups()), text[:start] + text[end:]
    if unix := _UNIX.search(text):
        moment = datetime.fromtimestamp(int(unix[1]), UTC) + timedelta(milliseconds=int(unix[2] or 0))
        return moment, Clock.ZONED, text[: unix.start()] + text[unix.end() :]
    if time := _TIME.search(text):
        hour, minute, second, fraction, half = time.groups("")
        hours = int(hour) % 12 + 12 * (half == "P") if half else int(hour)
        since = timedelta(0, hours * 3600 + int(minute) * 60 + int(second), 1000 * int(fraction[:3].ljust(3, "0")))
        return NO_DATE + since, Clock.NO_DATE, text[: time.start()] + text[time.end() :]
    return NO_DATE, Clock.NONE, text


@lru_cache(maxsize=16)
def _moment(date: str, time: str, zone: str | None) -> tuple[datetime, Clock]:
    offset = zone if zone and len(zone) > 3 else "Z"
    try:
        moment = datetime.fromisoformat(f"{date[:4]}-{date[5:7]}-{date[8:]}T{time[:12]}{offset}").astimezone(UTC)
    except ValueError:
        return NO_DATE, Clock.NONE
    if moment.year <= LAST_UNSET_YEAR:  # This clock has not been set, and is about to leap.
        return NO_DATE, Clock.NONE
    return moment, Clock.ZONED if zone else Clock.LOCAL


@lru_cache(maxsize=4096)
def named_charger(words: str) -> str:
    has_labels = "=" in words or '":' in words or "d:" in words or "D:" in words  # Far quicker than its pattern.
    for naming in (_LABELLED, *_BEFORE_FRAME) if has_labels else _BEFORE_FRAME:
        if (found := naming.search(words)) and may_be_name(found[1]):
            return found[1].strip("/")
    return ""


def may_be_name(word: str) -> bool:
    return not (_NO_NAME.fullmatch(word) or _KINDS.fullmatch(word))


def tokens(words: str) -> list[str]:
    return _WORD.findall(words)


@lru_cache(maxsize=4096)
def voice(words: str) -> frozenset[str]:
    """The wording of the statement that logged a frame, without what changes from one frame to the next."""
    return frozenset(word for word in tokens(words) if not any(map(str.isdigit, word)) and not _KINDS.fullmatch(word))
