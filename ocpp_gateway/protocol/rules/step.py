"""One entry under inspection."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from ocpp_gateway.protocol.deviations import Deviation
from ocpp_gateway.protocol.findings import Finding
from ocpp_gateway.protocol.journal import Entry
from ocpp_gateway.protocol.state import ChargerState

_new = tuple.__new__  # Twice as fast as calling a NamedTuple.


class Step:
    __slots__ = ("action", "at", "findings", "position", "state")

    def __init__(self, state: ChargerState, entry: Entry) -> None:
        self.state = state  # As it was before the entry.
        self.position = entry.position
        self.at = entry.at
        self.action = ""
        self.findings: list[Finding] = []

    def report(self, rule: str, path: str = "", /, **values: Any) -> None:
        self.findings.append(_new(Finding, (rule, self.position, path, values, self.action)))

    def report_deviations(self, deviations: Iterable[Deviation]) -> None:
        for rule, path, values in deviations:
            self.findings.append(_new(Finding, (rule, self.position, path, values, self.action)))

    def report_earlier(self, rule: str, position: int, action: str, /, **values: Any) -> None:
        """For something that should have followed an earlier entry, and is only now known not to have."""
        self.findings.append(Finding(rule, position, "", values, action))

    def seconds_since(self, moment: datetime) -> float:
        return (self.at - moment).total_seconds()
