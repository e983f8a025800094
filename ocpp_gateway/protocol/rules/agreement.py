"""Samples that are impossible, or that contradict each other."""

from dataclasses import dataclass, field
from datetime import datetime

from ocpp_gateway.protocol.levels import Levels, Supply, levels_by_location, to_vehicle
from ocpp_gateway.protocol.plausibility import Doubts, flaws_in, says_enough
from ocpp_gateway.protocol.rules.step import Step
from ocpp_gateway.protocol.samples import ENERGY, Sample

# Samples whose gist has changed by less than this factor are as good as those last judged.
_STEADY, _STEADY_UNDER_LIMIT = 1.25, 1.08
_MOST_SKIPPED = 500  # In case two changes cancel each other out.
_HAVE_OWN_RULE = ("SoC", ENERGY)


@dataclass(slots=True)
class Agreement:
    """Comparing costs more than all other rules together, so it is done only when the samples or the limits change."""

    doubts: Doubts = field(default_factory=Doubts)
    least: float = 0  # The span of gists that need no new look.
    most: float = 0
    skips_left: int = 0
    until: datetime | None = None  # When a limit may change.

    def judge(self, step: Step, path: str, group: list[Sample]) -> Levels | None:
        """Gives what goes to the vehicle."""
        by_location = levels_by_location(group, Supply())
        flaws = [flaw for flaw in flaws_in(group, Supply(), by_location) if flaw.kind not in _HAVE_OWN_RULE]
        if not (flaws or says_enough(group)):
            return None
        for flaw in self.doubts.weigh(group[0].at or step.at, flaws):
            if flaw.others:
                step.report("readings-disagree", path, reading=flaw.reading, others=flaw.others)
            else:
                step.report("reading-implausible", path, reading=flaw.reading)
        return to_vehicle(by_location)

    def rest_at(self, gist: float, until: datetime | None) -> None:
        steady = _STEADY_UNDER_LIMIT if until else _STEADY
        is_settled = 0 < gist < 1e300 and not self.doubts.undecided
        self.least, self.most = (gist / steady, gist * steady) if is_settled else (0, 0)
        self.skips_left, self.until = _MOST_SKIPPED, until
