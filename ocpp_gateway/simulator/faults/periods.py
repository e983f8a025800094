"""Faults of heartbeats, pings and retries."""

from ocpp_gateway.simulator.firmware.link import Link
from ocpp_gateway.simulator.firmware.outbox import Backlog, Call
from ocpp_gateway.simulator.firmware.registration import Heartbeat
from ocpp_gateway.simulator.patches import only_storing, withholding
from ocpp_gateway.simulator.variation import FAULTS

FAULTS.add("no-heartbeats", "Never sends a heartbeat unasked", withholding("Heartbeat"))
FAULTS.add(
    "stores-heartbeat-interval",
    "Stores a new HeartbeatInterval, and keeps the old period",
    only_storing("HeartbeatInterval"),
)
FAULTS.add(
    "stores-ping-interval",
    "Stores a new WebSocketPingInterval, and keeps the old period",
    only_storing("WebSocketPingInterval"),
)
FAULTS.add(
    "stores-attempts",
    "Stores TransactionMessageAttempts, and always tries three times",
    only_storing("TransactionMessageAttempts"),
)
FAULTS.add(
    "stores-retry-interval",
    "Stores TransactionMessageRetryInterval, and keeps the old one",
    only_storing("TransactionMessageRetryInterval"),
)


@FAULTS.entry()
class HeartbeatDrifts(Heartbeat):
    """Its heartbeat period is 15% too long."""

    def seconds(self) -> float:
        return super().seconds() * 1.15


@FAULTS.entry()
class HeartbeatHurries(Heartbeat):
    """Its heartbeat period is 15% too short."""

    def seconds(self) -> float:
        return super().seconds() * 0.85


@FAULTS.entry()
class HeartbeatLimps(Heartbeat):
    """Its heartbeat gaps are 30% long and 30% short in turn, so that only their mean is right."""

    error = 0.3

    def beat(self) -> None:
        self.error = -self.error
        super().beat()

    def seconds(self) -> float:
        return super().seconds() * (1 + self.error)


@FAULTS.entry()
class HeartbeatCapped(Heartbeat):
    """Never waits more than 3 minutes for a heartbeat."""

    def seconds(self) -> float:
        return min(super().seconds(), 180)


@FAULTS.entry()
class NoPings(Link):
    """Never pings."""

    def ping_seconds(self) -> float:
        return 0


@FAULTS.entry()
class PingDrifts(Link):
    """Its ping period is 15% too long."""

    def ping_seconds(self) -> float:
        return super().ping_seconds() * 1.15


@FAULTS.entry()
class FixedPings(Link):
    """Pings every 45 s whatever it is told, which happens to be what PEA asks for."""

    def ping_seconds(self) -> float:
        return 45


@FAULTS.entry()
class NeverRetries(Backlog):
    """Drops a transaction message at the first CALLERROR."""

    def attempts(self) -> int:
        return 1


@FAULTS.entry()
class OneAttemptTooMany(Backlog):
    """Does not count the first sending as an attempt."""

    def attempts(self) -> int:
        return super().attempts() + 1


@FAULTS.entry()
class OneAttemptTooFew(Backlog):
    """Gives up one attempt early."""

    def attempts(self) -> int:
        return super().attempts() - 1


@FAULTS.entry()
class RetriesForEver(Backlog):
    """Never gives up on a refused message."""

    def attempts(self) -> int:
        return 10**9


@FAULTS.entry()
class RetriesAtOnce(Backlog):
    """Retries after a second, whatever the interval."""

    def retry_seconds(self, failures: int) -> float:
        return 1


@FAULTS.entry()
class RetryGapsShrink(Backlog):
    """Waits the interval once, and then retries every 5 s."""

    def retry_seconds(self, failures: int) -> float:
        return super().retry_seconds(1) / (1 if failures == 1 else 12)


@FAULTS.entry()
class FirstRetryLate(Backlog):
    """Waits two intervals before its first retry."""

    def retry_seconds(self, failures: int) -> float:
        return super().retry_seconds(max(failures, 2))


@FAULTS.entry()
class RetryRewritesTheStop(Backlog):
    """Gives each retry of a StopTransaction a higher meterStop."""

    def failed(self, call: Call) -> None:
        if "meterStop" in call.payload:
            call.payload["meterStop"] += 100
        super().failed(call)


@FAULTS.entry()
class FixedRetries(Backlog):
    """Makes ten attempts, 60 s apart at first, whatever it is told, which happens to be what PEA asks for."""

    def attempts(self) -> int:
        return 10

    def retry_seconds(self, failures: int) -> float:
        return 60 * failures
