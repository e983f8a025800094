"""The charging profiles that a charger holds, and the limits that they set at a moment (3.13, 5.5, 5.16)."""

from dataclasses import dataclass, replace
from datetime import datetime
from math import inf
from typing import Any, NamedTuple

from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.timestamps import parse_timestamp

DEFAULT, OF_TRANSACTION, CAP = "TxDefaultProfile", "TxProfile", "ChargePointMaxProfile"
MOST_PERIODS = 96  # A day's quarter hours. What follows them counts as no limit.

_RECURRENCES = {"Daily": 86_400, "Weekly": 604_800}


class Limit(NamedTuple):
    value: float | None  # None if it is not known, so that anything may be right.
    unit: str = "A"
    phases: int = 3


@dataclass(slots=True)
class Profile:
    id: int | None
    connector: int
    purpose: str
    level: int
    sent: datetime
    periods: list[tuple[int, Limit]]  # By the second at which each starts.
    start: datetime | None = None  # None counts from the start of charging.
    duration: int | None = None
    recurrence: int | None = None
    valid_from: datetime | None = None
    valid_to: datetime | None = None

    @classmethod
    def read(cls, connector: int, sent: Any, at: datetime) -> "Profile":
        def field(path: str) -> Any:
            return payloads.field(sent, path)

        purpose, kind, unit = (
            field(path)
            for path in ("chargingProfilePurpose", "chargingProfileKind", "chargingSchedule.chargingRateUnit")
        )
        listed = payloads.objects(field("chargingSchedule.chargingSchedulePeriod"))[: MOST_PERIODS + 1]
        periods = [
            (_integer(each.get("startPeriod")) or 0, _limit(each, unit) if index < MOST_PERIODS else Limit(None))
            for index, each in enumerate(listed)
        ]
        return cls(
            _integer(field("chargingProfileId")),
            connector,
            purpose if purpose in (DEFAULT, OF_TRANSACTION, CAP) else "",
            _integer(field("stackLevel")) or 0,
            at,
            sorted(periods, key=lambda period: period[0]),
            None if kind == "Relative" else parse_timestamp(field("chargingSchedule.startSchedule")),
            _integer(field("chargingSchedule.duration")),
            _RECURRENCES.get(payloads.text(field("recurrencyKind")) or "Daily") if kind == "Recurring" else None,
            parse_timestamp(field("validFrom")),
            parse_timestamp(field("validTo")),
        )

    def in_doubt(self) -> "Profile":
        """As one that the charger may hold or not: it keeps its place in the stack, and proves no limit."""
        return Profile(self.id, self.connector, self.purpose, self.level, self.sent, [(-(2**62), Limit(None))])

    def on(self, connector: int) -> "Profile":
        return replace(self, connector=connector)

    def replaces(self, other: "Profile") -> bool:
        same_place = (self.connector, self.purpose, self.level) == (other.connector, other.purpose, other.level)
        return same_place or self.id == other.id

    def limit_at(self, moment: datetime, origin: datetime) -> Limit | None:
        if (self.valid_from and moment < self.valid_from) or (self.valid_to and moment >= self.valid_to):
            return None
        elapsed = self._elapsed(moment, origin)
        if self.duration is not None and elapsed >= self.duration:
            return None
        return next((limit for start, limit in reversed(self.periods) if start <= elapsed), None)

    def seconds_to_change(self, moment: datetime, started: datetime) -> float:
        """For how long `limit_at` says the same, from either origin."""
        edges = [*(start for start, _limit in self.periods), self.duration, self.recurrence]
        elapsed = {self._elapsed(moment, origin) for origin in (started, max(started, self.sent))}
        waits = [edge - each for edge in edges if edge is not None for each in elapsed]
        waits += [(edge - moment).total_seconds() for edge in (self.valid_from, self.valid_to) if edge]
        return min((wait for wait in waits if wait > 0), default=inf)

    def _elapsed(self, moment: datetime, origin: datetime) -> float:
        elapsed = (moment - (self.start or origin)).total_seconds()
        return elapsed % self.recurrence if self.recurrence and elapsed > 0 else elapsed


@dataclass(slots=True)
class Clearing:
    id: int | None
    connector: int | None
    purpose: str | None
    level: int | None

    @classmethod
    def read(cls, sent: dict[str, Any]) -> "Clearing":
        purpose = payloads.text(sent.get("chargingProfilePurpose"))
        id, connector, level = (_integer(sent.get(name)) for name in ("id", "connectorId", "stackLevel"))
        return cls(id, connector, purpose and purpose[:32], level)

    def matches(self, profile: Profile) -> bool:
        if self.id is not None:
            return self.id == profile.id
        pairs = ((self.connector, profile.connector), (self.purpose, profile.purpose), (self.level, profile.level))
        return all(asked in (None, own) for asked, own in pairs)


def connector_limits(profiles: list[Profile], connector: int, moment: datetime, started: datetime) -> list[Limit]:
    """The limit of a transaction, under each reading that OCPP allows. Empty if one of them gives none."""
    limits = []
    for from_receipt in (False, True):
        own, default, shared = (
            _prevailing(profiles, place, moment, started, from_receipt=from_receipt)
            for place in ((OF_TRANSACTION, connector), (DEFAULT, connector), (DEFAULT, 0))
        )
        if not (first := own or default or shared):
            return []
        limits.append(first[1])
        # Some stack both kinds of default together, where others always prefer the connector's.
        if not own and default and shared and (shared[0].level, shared[0].sent) > (default[0].level, default[0].sent):
            limits.append(shared[1])
    return list(dict.fromkeys(limits))


def charger_limits(profiles: list[Profile], moment: datetime, started: datetime) -> list[Limit]:
    """The same for all connectors together."""
    found = [_prevailing(profiles, (CAP, 0), moment, started, from_receipt=each) for each in (False, True)]
    return list(dict.fromkeys(each[1] for each in found if each)) if all(found) else []


def _prevailing(
    profiles: list[Profile], place: tuple[str, int], moment: datetime, started: datetime, *, from_receipt: bool
) -> tuple[Profile, Limit] | None:
    """A relative schedule that comes during a transaction may count from its start, or from its own arrival."""
    stack = [each for each in profiles if (each.purpose, each.connector) == place]
    for profile in sorted(stack, key=lambda each: -each.level):
        if limit := profile.limit_at(moment, max(started, min(profile.sent, moment)) if from_receipt else started):
            return profile, limit
    return None


def _limit(period: dict[str, Any], unit: Any) -> Limit:
    value, phases = payloads.decimal(period.get("limit")), _integer(period.get("numberPhases"))
    if value is None or not 0 <= value < 10**9 or unit not in ("A", "W"):
        return Limit(None)
    return Limit(float(value), unit, phases if phases in (1, 2) else 3)


def _integer(value: Any) -> int | None:
    number = payloads.integer(value)
    return number if number is not None and abs(number) < 2**62 else None
