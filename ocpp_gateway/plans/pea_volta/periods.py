"""Items 19 and 20: the periods of pings and heartbeats, each measured on a quiet link."""

from contextlib import suppress

from certification.text import _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import Seen
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.plans.model import case, observation
from ocpp_gateway.plans.observing import judge
from ocpp_gateway.plans.steps.configuration import Change, configure, prefer
from ocpp_gateway.plans.steps.period_keys import no_pings, prove_period
from ocpp_gateway.plans.steps.periods import heartbeats, measure, pings
from ocpp_gateway.plans.steps.reboots import restart
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.keys import ALIGNED_INTERVAL, HEARTBEAT, PING
from ocpp_gateway.protocol.steering import DEFAULT_INTERVAL, AnswerBoot


def heartbeat_after_change(bench: Bench, change: Change, gaps: int) -> Seen:
    """Some chargers let the old timer run out first. If that would take too long, a reboot gives them a short one."""
    period, earlier, since = int(change.value), payloads.integer(change.earlier) or 0, change.since
    if 0 < earlier <= bench.periods.slow:
        return measure(bench, heartbeats(bench), period, gaps, since=since, earlier=earlier)
    seen = measure(bench, heartbeats(bench), period, gaps, since=since)
    if not seen.value and len(bench.received("Heartbeat", since)) < 2:
        with suppress(Blocked):
            bench.steer_also(AnswerBoot("Accepted", 2 * period))
            restart(bench)
            again = configure(bench, {HEARTBEAT: period})[HEARTBEAT]
            return measure(bench, heartbeats(bench), period, gaps, since=again.since, earlier=2 * period)
    return seen


def _pings_after_change(bench: Bench, change: Change, gaps: int) -> Seen:
    earlier = min(max(payloads.integer(change.earlier) or 0, 0), 2 * bench.periods.slow)
    return measure(bench, pings(bench), int(change.value), gaps, since=change.since, earlier=earlier)


@observation("pings", seconds=(451, 17), grows_with=lambda periods: periods.ping)
def observe_pings(bench: Bench) -> None:
    prefer(bench, {HEARTBEAT: (max(bench.periods.slow, DEFAULT_INTERVAL),), ALIGNED_INTERVAL: 0})
    prove_period(
        bench,
        "ping",
        PING,
        bench.periods.ping,
        bench.terms.official_periods.ping,
        bench.periods.gaps,
        _pings_after_change,
    )


@observation("heartbeats", seconds=(1321, 17), grows_with=lambda periods: periods.heartbeat)
def observe_heartbeats(bench: Bench) -> None:
    prefer(bench, no_pings(bench))
    period, gaps = bench.periods.heartbeat, bench.periods.gaps
    prove_period(
        bench, "heartbeat", HEARTBEAT, period, bench.terms.official_periods.heartbeat, gaps, heartbeat_after_change
    )


@case("PEA-19", title=_("Websocket ping interval"), seconds=(1, 1), observations=(observe_pings,))
def ping_interval(bench: Bench) -> None:
    """With WebSocketPingInterval at 45 s, websocket pings arrive at that period.

    Our reading: this period is what the form calls "connection delay".
    """
    judge(bench, observe_pings, "ping-set", "ping-period")


@case("PEA-20", title=_("Heartbeat interval"), seconds=(1, 1), observations=(observe_heartbeats,))
def heartbeat_interval(bench: Bench) -> None:
    """With HeartbeatInterval at 240 s, heartbeats arrive at that period."""
    judge(bench, observe_heartbeats, "heartbeat-set", "heartbeat-period")
