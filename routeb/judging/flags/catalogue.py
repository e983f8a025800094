"""Every kind of flag. docs/reference/routeb-scoring.md states their thresholds."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

from certification.text import Text, _, dump, load

Signs: TypeAlias = Iterator[tuple[str, Text]]  # A flag's id and message, before it has a test and a meter.

FLAG_TITLES = {
    "repeated-runs": _("Values stand still while the reference climbs"),
    "repeated-singly": _("Single values repeat while the reference climbs"),
    "even-steps": _("Steps are too even to be real"),
    "few-packets": _("Fewer packets than rows"),
    "few-replies": _("Fewer replies than rows"),
    "undeclared-address": _("The client may send from an undeclared address"),
    "dropped-packets": _("The sniffer dropped packets"),
    "merged-packets": _("Equal packets were counted as one"),
    "mostly-late": _("Most rows are late"),
    "thin-pass": _("The power-cut pass rests on a few rows"),
    "wrong-after-pass": _("Wrong rows follow the power-cut pass"),
    "low-load": _("The bench has little or no load"),
    "steps-backwards": _("A register steps backwards"),
    "swapped": _("Sell and buy look swapped"),
    "differences": _("Values look like differences"),
    "coarse": _("Values are coarser than the tolerance"),
    "clock-shift": _("The client's clock looks shifted"),
    "clock-ahead": _("Rows are stamped after their arrival"),
    "format": _("Files are not in the prescribed format"),
}
# These tell something of the reference, so a vendor does not see them until the week's deadlines have passed.
NEEDING_REFERENCE = frozenset(
    {"repeated-runs", "repeated-singly", "thin-pass", "wrong-after-pass", "low-load", "swapped", "clock-shift"}
)


@dataclass(frozen=True)
class Flag:
    id: str
    test: str
    meter: str | None  # None when it concerns the whole bench.
    message: Text

    @property
    def title(self) -> Text:
        return FLAG_TITLES[self.id]

    @property
    def needs_reference(self) -> bool:
        return self.id in NEEDING_REFERENCE

    def dump(self) -> dict[str, Any]:
        return {**vars(self), "message": dump(self.message), "needs_reference": self.needs_reference}

    def rendered(self) -> dict[str, Any]:
        return {**self.dump(), "message": str(self.message)}

    @classmethod
    def load(cls, stored: dict[str, Any]) -> "Flag":
        message = load(stored["message"])
        assert isinstance(message, Text)
        return cls(stored["id"], stored["test"], stored["meter"], message)
