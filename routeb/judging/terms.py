"""What a week is judged by: its bench, its times and the lab's settings. The JSON form is `week.json`."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo

from certification.text import _

READING_TEST, CUT_TEST = "INT-HAN-1", "INT-HAN-2"
TESTS = (READING_TEST, CUT_TEST)
TEST_TITLES = {READING_TEST: _("Reading the meters"), CUT_TEST: _("Power cut")}
DEFAULT_ZONE = "Asia/Taipei"
LEAST_TOLERANCE = Decimal("0.01")


@dataclass(frozen=True)
class Policy:
    """The lab's settings. docs/reference/routeb-scoring.md explains each."""

    late_rows: str = "count"
    pass_percent: int = 95
    packet_limit: int = 10
    grace_minutes: int = 15
    clock_slack_minutes: int = 2
    reference_gap_minutes: int = 60
    least_window_percent: int = 80
    capture_hours_percent: int = 95
    cut_minutes: int = 5
    rejoin_minutes: int = 120
    idle_minutes: int = 60
    idle_tolerances: int = 5

    def dump(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True)
class Outage:
    off: datetime
    on: datetime


@dataclass(frozen=True)
class Exclusion:
    start: datetime
    end: datetime
    reason: str = ""
    meters: tuple[str, ...] = ()  # None named means the whole bench.


@dataclass(frozen=True)
class WeekTerms:
    monday: date
    meters: tuple[str, ...]
    timezone: str = DEFAULT_ZONE
    company_id: str = ""
    han_client: tuple[str, ...] = ()
    outage: Outage | None = None
    exclusions: tuple[Exclusion, ...] = ()
    tolerances: Mapping[str, Decimal] = field(default_factory=dict)
    policy: Policy = Policy()
    as_of: datetime | None = None  # None means that the week is over.
    inbox: tuple[str, ...] = ()  # The IP addresses at which the client reaches it.
    other_meters: tuple[
        str, ...
    ] = ()  # The campaign's that are not scored this week. The client may go on reading them.

    @cached_property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @cached_property
    def start(self) -> datetime:
        return datetime.combine(self.monday, time(12), self.zone)

    @cached_property
    def end(self) -> datetime:
        return datetime.combine(self.monday + timedelta(days=4), time(12), self.zone)

    @property
    def cut_deadline(self) -> datetime | None:
        if self.outage is None:
            return None
        return self.outage.on.astimezone(UTC) + timedelta(minutes=self.policy.rejoin_minutes)

    @property
    def deadlines_passed(self) -> bool:
        """Whether both tests are over, so that the vendor may see the reference."""
        deadline = self.cut_deadline
        return self.as_of is None or (deadline is not None and self.as_of > max(deadline, self.final_deadline()))

    def is_time_for_the_cut(self, moment: datetime) -> bool:
        return self.end + timedelta(hours=1) <= moment < self.end + timedelta(hours=3)

    def has_passed(self, deadline: datetime) -> bool:
        return self.as_of is None or self.as_of >= deadline

    def tolerance(self, meter: str) -> Decimal:
        return max(self.tolerances.get(meter, LEAST_TOLERANCE), LEAST_TOLERANCE)

    def exclusions_of(self, meter: str | None) -> tuple[Exclusion, ...]:
        """Those that apply to a module, or with None to the whole bench, earliest first."""
        applying = (each for each in self.exclusions if not each.meters or meter in each.meters)
        return tuple(sorted(applying, key=lambda exclusion: exclusion.start))

    def due(self, hour_end: datetime, meter: str | None) -> datetime:
        """The deadline for the hour that ends then, as exclusions have moved it."""
        grace = timedelta(minutes=self.policy.grace_minutes)
        deadline = hour_end.astimezone(UTC) + grace
        for exclusion in self.exclusions_of(meter):  # A deadline only moves later, so one pass finds every move.
            if exclusion.start <= deadline <= exclusion.end + grace:
                deadline = exclusion.end.astimezone(UTC) + grace
        return deadline.astimezone(self.zone)

    def final_deadline(self, meter: str | None = None) -> datetime:
        """A module's last deadline in INT-HAN-1, or the latest of all."""
        return max(self.due(self.end, each) for each in ([meter] if meter else [None, *self.meters]))

    def local(self, moment: datetime) -> str:
        return moment.astimezone(self.zone).isoformat()

    def dump(self) -> dict[str, Any]:
        exclusions = [
            {"from": self.local(each.start), "to": self.local(each.end), "reason": each.reason}
            | ({"meters": list(each.meters)} if each.meters else {})
            for each in self.exclusions
        ]
        stored = {
            "monday": self.monday.isoformat(),
            "timezone": self.timezone,
            "company_id": self.company_id,
            "meters": list(self.meters),
            "other_meters": list(self.other_meters) or None,
            "han_client": list(self.han_client),
            "inbox": list(self.inbox) or None,
            "outage": self.outage and {"off": self.local(self.outage.off), "on": self.local(self.outage.on)},
            "exclusions": exclusions,
            "tolerances": {meter: f"{value:f}" for meter, value in sorted(self.tolerances.items())},
            "policy": self.policy.dump(),
            "as_of": self.as_of and self.local(self.as_of),
        }
        return {key: value for key, value in stored.items() if value is not None}
