"""A lab's own choices for Route B, kept in `Organisation.settings["route-b"]`."""

from dataclasses import dataclass, field
from typing import Any

from certification.models import Organisation

PLAN = "route-b"
BENCH_BOX = "route-b-bench"  # The purpose of the lab's own drop box.


@dataclass(frozen=True)
class LabSettings:
    policy: dict[str, Any] = field(default_factory=dict)  # Any keys of `judging.terms.Policy`.
    holiday_country: str = "TW"
    quota_mib: int = 2048  # Six weeks of 60 modules take about 100 MiB.
    # Staff are warned when the newest evidence that the bench's login has sent is older than this.
    capture_silence_minutes: int = 50
    reference_silence_minutes: int = 50


def settings_of(lab: Organisation) -> LabSettings:
    return LabSettings(**lab.settings.get(PLAN, {}))
