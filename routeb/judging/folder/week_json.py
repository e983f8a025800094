"""Reads `week.json`, naming the key that is wrong."""

import json
import re
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import fields
from datetime import date, datetime, tzinfo
from decimal import Decimal
from typing import Any
from zoneinfo import ZoneInfo

from certification.decoding import encoding_of
from certification.text import Text, _
from routeb.judging.captures.client import parse_address, parse_ip
from routeb.judging.findings import Unreadable, UnusableFile, excerpt
from routeb.judging.meters import MeterIndex
from routeb.judging.rows.stamps import parse_moment
from routeb.judging.terms import DEFAULT_ZONE, LEAST_TOLERANCE, Exclusion, Outage, Policy, WeekTerms

FILE = "week.json"
MOST_METERS = 10_000
_KEYS = (*(field.name for field in fields(WeekTerms)), "captures")
_LONGEST_SETTING = 10_000


def parse_json(data: bytes) -> Any:
    text = data.decode(encoding_of(data), errors="replace")
    try:
        return json.loads(text, parse_float=Decimal, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise UnusableFile(FILE, _("This is not valid JSON: {error}.").of(error=error.msg), error.lineno) from None
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise UnusableFile(FILE, _("This is not valid JSON: {error}.").of(error=excerpt(str(error)))) from None


def read_terms(stored: Any, notes: list[Text] | None = None) -> WeekTerms:
    """Raises UnusableFile naming the key that is wrong. What it passes over or adjusts is added to `notes`."""
    return _Reader(notes).terms(stored)


def read_policy(stored: Any) -> Policy:
    return _Reader().policy(stored)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    for key, times in Counter(key for key, _value in pairs).items():
        if times > 1:
            raise _unusable(key, _("The key is given twice."))
    return dict(pairs)


def _unusable(key: str, cause: Text) -> UnusableFile:
    return UnusableFile(FILE, _("at {key}: {cause}").of(key=excerpt(key), cause=cause))


def _expected(key: str, kind: Text, found: Any) -> UnusableFile:
    shown = excerpt(json.dumps(found, default=str, ensure_ascii=False))
    return _unusable(key, _("Expected {kind}, but found {found}.").of(kind=kind, found=shown))


class _Reader:
    def __init__(self, notes: list[Text] | None = None) -> None:
        self.notes = [] if notes is None else notes
        self.zone: tzinfo = ZoneInfo(DEFAULT_ZONE)
        self.index = MeterIndex(())

    def terms(self, stored: Any) -> WeekTerms:
        given = self._object("/", stored, _KEYS)
        timezone = self._text("timezone", given.get("timezone", DEFAULT_ZONE))
        try:
            self.zone = ZoneInfo(timezone)
        except (KeyError, ValueError, OSError):
            raise _expected("timezone", _("a time zone such as Asia/Taipei"), timezone) from None
        meters = self._meters(given.get("meters"))
        self.index = MeterIndex(meters)
        others = [
            self._text("other_meters", each) for each in self._list("other_meters", given.get("other_meters", []))
        ]
        exclusions = enumerate(self._list("exclusions", given.get("exclusions", [])))
        return WeekTerms(
            monday=self._monday(given.get("monday")),
            meters=meters,
            other_meters=tuple(dict.fromkeys(meter for meter in others if meter not in meters)),
            timezone=timezone,
            company_id=self._text("company_id", given.get("company_id", "")),
            han_client=self._addresses("han_client", given, parse_address, _("a MAC, IP or IEEE 802.15.4 address")),
            inbox=self._addresses("inbox", given, parse_ip, _("an IP address")),
            outage=self._outage(given.get("outage", {})),
            exclusions=tuple(self._exclusion(f"exclusions[{number}]", each) for number, each in exclusions),
            tolerances=self._tolerances(given.get("tolerances", {})),
            policy=self.policy(given.get("policy", {})),
            as_of=self._moment("as_of", given["as_of"]) if "as_of" in given else None,
        )

    def policy(self, stored: Any) -> Policy:
        given = self._object("policy", stored, [field.name for field in fields(Policy)])
        for key, value in given.items():
            most = 100 if key.endswith("percent") else _LONGEST_SETTING
            if key == "late_rows":
                if value not in ("count", "miss"):
                    raise _expected("policy.late_rows", _("count or miss"), value)
            elif (whole := re.fullmatch(r"([0-9]{1,5})(\.0*)?", str(value))) and int(whole[1]) <= most:
                given[key] = int(whole[1])
            else:
                raise _expected(f"policy.{key}", _("a whole number from 0 to {most}").of(most=most), value)
        return Policy(**given)

    def _object(self, key: str, stored: Any, known: Collection[str]) -> dict[str, Any]:
        """The known keys that have a value. A misspelt key would silently take its default, so it is refused."""
        if not isinstance(stored, dict):
            raise _expected(key, _("an object"), stored)
        for name in sorted(stored.keys() - known):
            from difflib import get_close_matches

            if meant := get_close_matches(name.lower(), [each for each in known if each not in stored], 1, 0.8):
                raise _unusable(name, _("There is no such key. Did you mean {key}?").of(key=meant[0]))
            self.notes.append(_("week.json: the unknown key “{key}” is ignored.").of(key=excerpt(name)))
        return {name: value for name, value in stored.items() if name in known and value is not None}

    def _list(self, key: str, stored: Any) -> list[Any]:
        if not isinstance(stored, list):
            raise _expected(key, _("a list"), stored)
        return stored

    def _text(self, key: str, stored: Any) -> str:
        if type(stored) not in (str, int) or re.search("[\ud800-\udfff]", str(stored)):
            raise _expected(key, _("text"), stored)
        return str(stored).strip()

    def _moment(self, key: str, stored: Any) -> datetime:
        try:
            return parse_moment(self._text(key, stored), self.zone)[0]
        except Unreadable as problem:
            raise _unusable(key, problem.cause) from None

    def _monday(self, stored: Any) -> date:
        try:
            day = parse_moment(f"{str(stored).strip()} 12:00", self.zone)[0].date()
        except Unreadable:
            raise _expected("monday", _("a date such as 2026-03-02"), stored) from None
        if day.weekday() != 0:
            raise _unusable("monday", _("{day} is not a Monday.").of(day=day))
        return day

    def _meters(self, stored: Any) -> tuple[str, ...]:
        meters = tuple(self._text("meters", meter) for meter in self._list("meters", stored))
        if not 0 < len(meters) <= MOST_METERS or not all(meters):
            raise _expected("meters", _("from 1 to {most} meter ids").of(most=MOST_METERS), stored)
        for meter, times in Counter(meters).items():
            if times > 1:
                raise _unusable("meters", _("The meter “{meter}” is listed twice.").of(meter=excerpt(meter)))
        return meters

    def _meter(self, key: str, stored: Any) -> str:
        """One that is not on the bench is only noted, since a retest keeps the terms of a week with more meters."""
        written = self._text(key, stored)
        if self.index[written] >= 0:
            return self.index.meters[self.index[written]]
        self.notes.append(_("week.json, at {key}: {cause}").of(key=key, cause=self.index.why_not(written)))
        return written

    def _addresses(self, key: str, given: dict[str, Any], parse: Callable[[str], Any], kind: Text) -> tuple[str, ...]:
        stored = given.get(key, [])
        listed = [stored] if isinstance(stored, str) else self._list(key, stored)
        addresses = tuple(self._text(key, address) for address in listed)
        for address in addresses:
            if parse(address) is None:
                raise _expected(key, kind, address)
        return addresses

    def _outage(self, stored: Any) -> Outage | None:
        given = self._object("outage", stored, ("off", "on"))
        if not given:
            return None
        outage = Outage(self._moment("outage.off", given.get("off")), self._moment("outage.on", given.get("on")))
        if outage.on < outage.off:
            raise _unusable("outage", _("The period ends before it begins."))
        return outage

    def _exclusion(self, key: str, stored: Any) -> Exclusion:
        given = self._object(key, stored, ("from", "to", "reason", "meters"))
        start, end = self._moment(f"{key}.from", given.get("from")), self._moment(f"{key}.to", given.get("to"))
        if end < start:
            raise _unusable(key, _("The period ends before it begins."))
        meters = [self._meter(key, meter) for meter in self._list(f"{key}.meters", given.get("meters", []))]
        return Exclusion(start, end, self._text(f"{key}.reason", given.get("reason", "")), tuple(meters))

    def _tolerances(self, stored: Any) -> dict[str, Decimal]:
        if not isinstance(stored, dict):
            raise _expected("tolerances", _("an object"), stored)
        tolerances = {}
        for meter, value in stored.items():
            if not re.fullmatch(r"[0-9]{1,6}(\.[0-9]{1,6}0*)?", str(value).strip()):
                raise _expected(f"tolerances.{meter}", _("a decimal such as “0.01”"), value)
            tolerances[self._meter("tolerances", meter)] = tolerance = Decimal(str(value))
            if tolerance < LEAST_TOLERANCE:
                note = _("week.json: the tolerance of meter {meter} is raised to the least allowed, {least}.")
                self.notes.append(note.of(meter=excerpt(meter), least=LEAST_TOLERANCE))
        return tolerances
