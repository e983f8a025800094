"""The charger's clock, and the meter values that it sends at the marks of that clock."""

from datetime import UTC, datetime, timedelta

from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.messages import Message
from ocpp_gateway.plans.steps.metering import meter_values
from ocpp_gateway.plans.steps.periods import lone_tolerance
from ocpp_gateway.protocol.timestamps import parse_timestamp

CLOCK = "Sample.Clock"
_MIDNIGHT = datetime(2000, 1, 1, tzinfo=UTC)


def clock_lag(bench: Bench) -> timedelta:
    """How far its clock is behind, if that is enough to matter and within the lab's tolerance."""
    stamped = ((each.at, parse_timestamp(each.payload.get("timestamp"))) for each in bench.known.calls[-200:])
    lags = [(at - stamp).total_seconds() for at, stamp in stamped if stamp]
    least = min((lag for lag in lags if abs(lag) <= bench.settings.clock_seconds), default=0)
    return timedelta(seconds=least if abs(least) > lone_tolerance(bench, 0) else 0)


def aligned_messages(bench: Bench, connector: int, since: int) -> list[Message]:
    """With a single connector, the main meter's values stand in if the connector's own never come."""
    for source in (connector, 0) if bench.features.connectors == 1 else (connector,):
        sent = meter_values(bench, source, since)
        if aligned := [each for each in sent if any(one.context == CLOCK for one in each.samples)]:
            return aligned
    return []


def mark_at_or_before(moment: datetime, interval: int) -> datetime:
    return moment - (moment - _MIDNIGHT) % timedelta(seconds=interval)
