"""What a check compares: something seen in the journal, and what was expected of it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from certification.text import Text, Value, _
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.timestamps import parse_timestamp

LONGEST_SHOWN = 300
LONGEST_LIST = 24


@dataclass(frozen=True, slots=True)
class Mark:
    """A place in the journal, and its time."""

    position: int
    at: datetime


@dataclass(frozen=True)
class Seen:
    """A value, or None. `shown` stands for it in the report: it says why there is none, or gives the value a unit."""

    value: Any
    evidence: tuple[int, ...] = ()
    shown: Value = None
    attested_by: str = ""

    def read(self, reader: Callable[[Any], Any]) -> "Seen":
        """The value as `reader` understands it, still shown as it was sent."""
        return replace(self, value=reader(self.value), shown=self.display)

    def put_as(self, sentence: Text) -> "Seen":
        """For a bare value that would not say what it is. It fills {value}."""
        return self if self.value is None else replace(self, shown=sentence.of(value=self.display))

    def resting_on(self, *positions: int) -> "Seen":
        return replace(self, evidence=(*positions, *self.evidence))

    @property
    def display(self) -> Value:
        if self.shown is not None:
            return self.shown
        return _("Absent") if self.value is None else printable(self.value)


@dataclass(frozen=True)
class Expectation:
    shown: Value
    holds: Callable[[Any], bool]  # Never asked about None, which meets no expectation.

    def put_as(self, sentence: Text) -> "Expectation":
        return replace(self, shown=sentence.of(value=self.shown))


def printable(value: Any) -> Value:
    """Whatever a device sent, short enough for a report and safe to store."""
    if isinstance(value, list | tuple):
        items = [printable(item) for item in value[:LONGEST_LIST]]
        return [*items, "…"] if len(value) > LONGEST_LIST else items
    if isinstance(value, Text):
        return value
    text = payloads.text(value) or str(value)
    return Text("").of(text=text[:LONGEST_SHOWN] + "…" * (len(text) > LONGEST_SHOWN)).values["text"] or '""'


def seconds(*values: float) -> Text:
    return _("{seconds} s").of(seconds=printable([f"{round(value, 1) or 0:g}" for value in values]))


def equals(wanted: str | int) -> Expectation:
    if isinstance(wanted, int):
        return Expectation(str(wanted), lambda value: payloads.integer(value) == wanted)
    return Expectation(printable(wanted), lambda value: value == wanted)


def same_text(wanted: str) -> Expectation:
    """OCPP's strings are case-insensitive."""
    folded = wanted.strip().casefold()
    return Expectation(printable(wanted), lambda value: (payloads.text(value) or "").strip().casefold() == folded)


def one_of(*wanted: str) -> Expectation:
    shown = wanted[0] if len(wanted) == 1 else _("One of {choices}").of(choices=wanted)
    return Expectation(shown, lambda value: value in wanted)


def something(shown: Value) -> Expectation:
    """Met by any value at all, so the check fails exactly when nothing was seen."""
    return Expectation(shown, lambda value: True)


def true(shown: Value) -> Expectation:
    return Expectation(shown, lambda value: value is True)


def nothing(shown: Value) -> Expectation:
    """For a list of offenders."""
    return Expectation(shown, lambda offenders: not offenders)


ACCEPTED = equals("Accepted")
PRESENT = Expectation(_("Present"), lambda value: bool((payloads.text(value) or "").strip()))
A_TIME = Expectation(_("A date and time"), lambda value: parse_timestamp(value) is not None)


def offenders(found: Iterable[tuple[int, Value]], otherwise: Iterable[int] = ()) -> Seen:
    """What was wrong, each with its position. With nothing wrong, `otherwise` is the evidence."""
    listed = list(found)
    if not listed:
        return Seen([], tuple(otherwise), _("None"))
    distinct = [what for index, (_at, what) in enumerate(listed[:500]) if what not in (x for _p, x in listed[:index])]
    return Seen(distinct, tuple(position for position, _what in listed[:LONGEST_LIST]))
