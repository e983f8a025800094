"""Charging profiles and the composite schedule."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import pairwise
from typing import Any

from certification.text import Text, _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import Seen
from ocpp_gateway.bench.messages import Reply
from ocpp_gateway.bench.undoing import Stage, undoes
from ocpp_gateway.plans.steps.rates import Rates
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.profiles import CAP, DEFAULT, OF_TRANSACTION
from ocpp_gateway.protocol.timestamps import parse_timestamp

SCHEDULE_SECONDS = 3600


@dataclass(frozen=True)
class Profile:
    purpose: str
    limit: Decimal
    connector: int = 1
    level: int = 0
    later: tuple[tuple[int, Decimal], ...] = ()  # Further periods: the second at which each begins, and its limit.
    duration: int | None = None
    start: datetime | None = None  # By default, a minute before it is sent.

    @property
    def id(self) -> int:
        """One for each place in the stacks, so that a profile replaces the one that was there."""
        return 100 * (DEFAULT, OF_TRANSACTION, CAP).index(self.purpose) + 10 * self.level + self.connector + 1


def as_sent(bench: Bench, rates: Rates, profile: Profile, *, relative: bool = False) -> dict[str, Any]:
    """A `relative` one is for RemoteStartTransaction, and names no transaction."""
    bench.will_undo(f"profile {profile.id}", id=profile.id)
    phases = {} if bench.features.dc else {"numberPhases": bench.features.phases}
    periods = ((0, profile.limit), *profile.later)
    schedule: dict[str, Any] = {
        "chargingRateUnit": rates.unit,
        "chargingSchedulePeriod": [{"startPeriod": second, "limit": limit, **phases} for second, limit in periods],
        **({"duration": profile.duration} if profile.duration else {}),
    }
    sent = {
        "chargingProfileId": profile.id,
        "stackLevel": profile.level,
        "chargingProfilePurpose": profile.purpose,
        "chargingProfileKind": "Relative" if relative else "Absolute",
        "chargingSchedule": schedule,
    }
    if not relative:
        schedule["startSchedule"] = profile.start or bench.now - timedelta(minutes=1)
        if profile.purpose == OF_TRANSACTION and (running := bench.known.running(profile.connector)):
            sent["transactionId"] = running.id
    return sent


@undoes("profile", stage=Stage.STORED)
def _remove_profile(bench: Bench, id: int) -> bool:
    if bench.call("ClearChargingProfile", id=id).accepted:
        return True
    return bench.call("ClearChargingProfile").frame is not None


def install(bench: Bench, rates: Rates, profile: Profile) -> Reply:
    sent = as_sent(bench, rates, profile)
    return bench.call("SetChargingProfile", connectorId=profile.connector, csChargingProfiles=sent)


def ask_for_schedule(bench: Bench, rates: Rates) -> Reply:
    return bench.call("GetCompositeSchedule", connectorId=1, duration=SCHEDULE_SECONDS, chargingRateUnit=rates.unit)


def schedule_flaw(reply: Reply, lasting: int = 0) -> Text | None:
    """Why it is not a usable schedule, if it is not. A duration, if it gives one, must be `lasting` seconds or more."""
    schedule = payloads.field(reply.result, "chargingSchedule")
    if not reply.accepted:
        return reply.trouble
    if not isinstance(schedule, dict) or not _periods(reply):
        return _("The answer holds no schedule.")
    starts = [payloads.integer(each.get("startPeriod")) for each in _periods(reply)]
    limits = [payloads.decimal(each.get("limit")) for each in _periods(reply)]
    connector = payloads.integer(payloads.field(reply.result, "connectorId"))
    flaws = {
        "connectorId": connector not in (None, reply.payload["connectorId"]),
        "chargingRateUnit": schedule.get("chargingRateUnit") not in ("A", "W"),
        "startPeriod": starts[0] != 0 or any(a is None or b is None or a >= b for a, b in pairwise(starts)),
        "limit": any(each is None or each < 0 for each in limits),
        "numberPhases": any(payloads.integer(each.get("numberPhases", 3)) not in range(4) for each in _periods(reply)),
        "duration": (duration := _duration(reply)) is not None and duration < lasting,
        "minChargingRate": (payloads.decimal(schedule.get("minChargingRate")) or 0) < 0,
    }
    wrong = [name for name, is_wrong in flaws.items() if is_wrong]
    return _("The schedule's {fields} is missing or wrong.").of(fields=wrong) if wrong else None


def scheduled_limit(rates: Rates, reply: Reply, at: datetime | None = None) -> Seen:
    """The limit in force now, or at a later moment, in our unit."""
    periods = _periods(reply)
    unit = payloads.field(reply.result, "chargingSchedule.chargingRateUnit")
    if not reply.accepted or not periods or unit not in ("A", "W"):
        return Seen(None, reply.evidence, schedule_flaw(reply))
    start = parse_timestamp(payloads.field(reply.result, "scheduleStart"))
    lead = ((reply.settled or reply.asked).at - start).total_seconds() if start else 0
    now = min(max(lead, 0), 120) + 2  # Bounded, because a wrong clock is another case's matter.
    if at:
        now = (at - (start or (reply.settled or reply.asked).at)).total_seconds()
        if (duration := _duration(reply)) is not None and now >= duration:
            return Seen(
                None, reply.evidence, schedule_flaw(reply, SCHEDULE_SECONDS) or _("The answer holds no schedule.")
            )
    begun = [each for each in periods if (payloads.integer(each.get("startPeriod")) or 0) <= now] or periods[:1]
    limit = payloads.decimal(begun[-1].get("limit"))
    if limit is None:
        return Seen(None, reply.evidence, schedule_flaw(reply))
    limit = rates.from_amps(limit) if unit == "A" else rates.from_watts(limit)
    return Seen(limit, reply.evidence, rates.shown(limit))


def _duration(reply: Reply) -> Decimal | None:
    return payloads.decimal(payloads.field(reply.result, "chargingSchedule.duration"))


def _periods(reply: Reply) -> list[dict[str, Any]]:
    return payloads.objects(payloads.field(reply.result, "chargingSchedule.chargingSchedulePeriod"))
