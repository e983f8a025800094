"""What a page shows of a checked log: each charger's findings, and its story."""

from dataclasses import dataclass, field
from pathlib import PurePath

from certification.text import _
from ocpp_gateway.live.story import Story
from ocpp_gateway.logs.conversation import Charger, Judged, line_of
from ocpp_gateway.logs.linting import Linting
from ocpp_gateway.logs.sightings import Clock, Loss
from ocpp_gateway.protocol.catalogue import Severity
from ocpp_gateway.protocol.findings import FindingGroups, Group

MOST_STORIES = 10

_TIME_PARTS = {Clock.ZONED: slice(23), Clock.LOCAL: slice(23), Clock.NO_DATE: slice(11, 23), Clock.NONE: slice(0)}
_REMARKS = {
    Loss.LINK: _("The link may have changed here, or a frame is missing."),
    Loss.GAP: _("Frames are missing here, so what follows is judged afresh."),
}


@dataclass
class Part:
    charger: Charger
    story: Story | None
    groups: FindingGroups = field(default_factory=FindingGroups)

    @property
    def counts(self) -> list[tuple[Severity, int]]:
        return [(severity, count) for severity in Severity if (count := self.groups.count(severity))]

    @property
    def findings(self) -> list[tuple[Group, int, bool]]:
        """Each with its first line, and whether the story shows that."""
        told = self.story.has if self.story else lambda _position: False
        return [(group, line_of(group.first.position), told(group.first.position)) for group in self.groups]


class LogReport:
    def __init__(self, linting: Linting) -> None:
        self.linting, self.name = linting, PurePath(linting.name).name
        self._parts: dict[Charger, Part] = {}

    @property
    def parts(self) -> list[Part]:
        return list(self._parts.values())

    def add(self, judged: Judged) -> None:
        charger, entry, findings, after, clock = judged
        if charger not in self._parts:
            self._parts[charger] = Part(charger, Story() if len(self._parts) < MOST_STORIES else None)
        part = self._parts[charger]
        for finding in findings:
            part.groups.add(finding)
        if part.story:
            time = entry.at.isoformat(" ", "milliseconds")[_TIME_PARTS[clock]]
            remark = _REMARKS[after] if after else None
            part.story.add(entry, findings, number=line_of(entry.position), time=time, remark=remark)
