"""A deviation at a place in a journal, and repeats of it taken together."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from certification.text import Text
from ocpp_gateway.protocol.catalogue import RULES, Layer, Severity
from ocpp_gateway.protocol.deviations import Deviation

MAX_GROUPS = 500
CHARGER, PLATFORM = "charger", "platform"

_INDEX = re.compile(r"\[\d+\]")


class Finding(NamedTuple):
    rule: str
    position: int
    path: str
    values: Mapping[str, Any]  # JSON's types only.
    action: str = ""  # Of the message, or of the CALL that it answers.

    @property
    def side(self) -> str:
        """Whose it is. Only on a relayed connection can it be the platform's."""
        return PLATFORM if self.values.get("side") == PLATFORM else CHARGER

    @property
    def layer(self) -> Layer:
        return RULES[self.rule].layer

    @property
    def severity(self) -> Severity:
        return RULES[self.rule].severity

    @property
    def message(self) -> Text:
        return RULES[self.rule].message.of(**self.placeholders)

    @property
    def placeholders(self) -> dict[str, Any]:
        return {"path": self.path, "action": self.action, **self.values}

    @property
    def remedy(self) -> Text:
        return RULES[self.rule].remedy

    @property
    def why_lower(self) -> Text | None:
        return RULES[self.rule].why_lower

    @property
    def section(self) -> str:
        return RULES[self.rule].section

    @property
    def is_syntax_error(self) -> bool:
        """A framing or schema error of the charger's. A frame that is not UTF-8 text is one too."""
        is_syntax = self.layer in (Layer.FRAMING, Layer.SCHEMA) or self.rule in ("binary-frame", "invalid-utf8")
        return is_syntax and self.severity is Severity.ERROR and self.side == CHARGER

    @property
    def group_key(self) -> tuple[str, str, str]:
        """Repeats share a rule, an action and a field, in whichever item of a list. A configuration key is a field."""
        path = _INDEX.sub("[]", self.path) if "[" in self.path else self.path
        return self._key(self.action, self.values.get("key", path))

    @property
    def rule_key(self) -> tuple[str, str, str]:
        """The group of all else under its rule."""
        return self._key("*", "*")

    def _key(self, action: str, field: str) -> tuple[str, str, str]:
        return self.rule, action, f"{PLATFORM}: {field}" if "side" in self.values else field


def describe(deviation: Deviation) -> Text:
    return Finding(deviation.rule, 0, deviation.path, deviation.values).message


@dataclass(slots=True)
class Group:
    first: Finding
    last_position: int
    count: int = 1


class FindingGroups:
    """Past `MAX_GROUPS`, new kinds are grouped by their rule alone, so that a charger cannot make it grow."""

    def __init__(self, findings: Iterable[Finding] = ()) -> None:
        self._groups: dict[tuple[str, str, str], Group] = {}
        for finding in findings:
            self.add(finding)

    def add(self, finding: Finding) -> None:
        key = finding.group_key
        if key not in self._groups and len(self._groups) >= MAX_GROUPS:
            key = finding.rule_key
        if group := self._groups.get(key):
            group.count += 1
            group.last_position = max(group.last_position, finding.position)
        else:
            self._groups[key] = Group(finding, finding.position)

    def count(self, severity: Severity) -> int:
        return sum(group.count for group in self._groups.values() if group.first.severity is severity)

    def __len__(self) -> int:
        return len(self._groups)

    def __iter__(self) -> Iterator[Group]:
        """The worst first, and then the earliest."""
        return iter(sorted(self._groups.values(), key=lambda group: (group.first.severity.rank, group.first.position)))
