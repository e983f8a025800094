"""One charging profile, and what it says at any moment (7.8, 7.13)."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal

from ocpp_gateway.simulator.firmware.clock import parse_time
from ocpp_gateway.simulator.firmware.part import Payload

CAP = "ChargePointMaxProfile"
DEFAULT = "TxDefaultProfile"
TRANSACTION = "TxProfile"
_RECURRENCES = {"Daily": timedelta(days=1), "Weekly": timedelta(weeks=1)}


@dataclass(frozen=True)
class Profile:
    id: int
    connector_id: int
    purpose: str
    level: int
    unit: str
    periods: tuple[tuple[timedelta, Decimal], ...]
    start: datetime | None  # None counts from the start of the transaction.
    duration: timedelta | None
    recurrence: timedelta | None
    valid_from: datetime | None
    valid_to: datetime | None

    @classmethod
    def read(cls, connector_id: int, fields: Payload) -> "Profile":
        schedule, kind = fields["chargingSchedule"], fields["chargingProfileKind"]
        return cls(
            id=fields["chargingProfileId"],
            connector_id=connector_id,
            purpose=fields["chargingProfilePurpose"],
            level=fields["stackLevel"],
            unit=schedule["chargingRateUnit"],
            periods=tuple(
                (timedelta(seconds=period["startPeriod"]), Decimal(str(period["limit"])))
                for period in schedule["chargingSchedulePeriod"]
            ),
            start=None if kind == "Relative" else _time(schedule, "startSchedule"),
            duration=timedelta(seconds=schedule["duration"]) if "duration" in schedule else None,
            recurrence=_RECURRENCES[fields.get("recurrencyKind", "Daily")] if kind == "Recurring" else None,
            valid_from=_time(fields, "validFrom"),
            valid_to=_time(fields, "validTo"),
        )

    @property
    def is_well_formed(self) -> bool:
        starts = [start for start, _limit in self.periods]
        ordered = starts[:1] == [timedelta()] and starts == sorted(set(starts))
        return ordered and all(0 <= limit < 10**9 for _start, limit in self.periods)

    def limit_at(self, moment: datetime, charging_since: datetime) -> Decimal | None:
        if (self.valid_from and moment < self.valid_from) or (self.valid_to and moment >= self.valid_to):
            return None
        elapsed = self._elapsed(moment, charging_since)
        if self.duration is not None and elapsed >= self.duration:
            return None
        return next((limit for start, limit in reversed(self.periods) if start <= elapsed), None)

    def next_change(self, moment: datetime, charging_since: datetime) -> timedelta | None:
        """How long until `limit_at` may say something else."""
        elapsed = self._elapsed(moment, charging_since)
        edges = [*(start for start, _limit in self.periods), self.duration, self.recurrence]
        waits = [edge - elapsed for edge in edges if edge is not None]
        waits += [edge - moment for edge in (self.valid_from, self.valid_to) if edge]
        return min((wait for wait in waits if wait > timedelta()), default=None)

    def _elapsed(self, moment: datetime, charging_since: datetime) -> timedelta:
        elapsed = moment - (self.start or charging_since)
        return elapsed % self.recurrence if self.recurrence and elapsed > timedelta() else elapsed


def _time(fields: Payload, name: str) -> datetime | None:
    return parse_time(fields[name]) if name in fields else None
