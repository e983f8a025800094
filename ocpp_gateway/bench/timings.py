"""The periods that the cases configure, in seconds. A rehearsal shrinks these, and no wait for the charger."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any


@dataclass(frozen=True)
class Timings:
    boot_retry: int  # In a Rejected or a Pending answer.
    boot_heartbeat: int  # In an Accepted one.
    changed_heartbeat: int
    heartbeat: int
    ping: int
    gaps: int  # How many gaps between heartbeats or pings are measured.
    sample: int
    sample_gaps: int
    quick_sample: int  # Where a case only needs readings.
    short_aligned: int
    long_aligned: int  # A multiple of the short one.
    attempts: int
    retry: int
    slow: int  # Longer than any measurement that such a message would disturb.
    hold: int  # How long a state is watched to see that it lasts.
    power_cut: int
    lapse: int  # Of an unused authorisation or reservation.
    brief_aligned: int
    tightest: float | None  # Caps the tolerance of a lone gap or stamp, which no mean can back up.

    def revised(self, values: Mapping[str, Any]) -> "Timings":
        """With those of a revision's values that are periods."""
        revised = replace(self, **{name: value for name, value in values.items() if name in vars(self)})
        return replace(revised, slow=max(self.slow, 5 * revised.heartbeat, 12 * revised.ping))


TIMINGS = {
    "official": Timings(
        boot_retry=30,
        boot_heartbeat=20,
        changed_heartbeat=30,
        heartbeat=240,
        ping=45,
        gaps=3,
        sample=5,
        sample_gaps=10,
        quick_sample=5,
        short_aligned=900,
        long_aligned=3600,
        attempts=10,
        retry=60,
        slow=1200,
        hold=10,
        power_cut=10,
        lapse=30,
        brief_aligned=60,
        tightest=None,
    ),
    "rehearsal": Timings(
        boot_retry=4,
        boot_heartbeat=5,
        changed_heartbeat=4,
        heartbeat=4,
        ping=4,
        gaps=3,
        sample=4,
        sample_gaps=8,
        quick_sample=1,
        short_aligned=5,
        long_aligned=20,
        attempts=4,
        retry=3,
        slow=60,
        hold=2,
        power_cut=2,
        lapse=6,
        brief_aligned=5,
        tightest=1.25,  # Firmware that looks at its timers once a second is a little over a second late.
    ),
}
OFFICIAL = TIMINGS["official"]
