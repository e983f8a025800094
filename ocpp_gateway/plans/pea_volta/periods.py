"""Items 19 and 20: the periods of pings and heartbeats, each measured on a quiet link."""

from collections.abc import Callable
from contextlib import suppress

from certification.text import _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import Seen
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.plans.model import case, observation
from ocpp_gateway.plans.observing import judge
from ocpp_gateway.plans.steps.configuration import (
    Change,
    Preferences,
    allow_for_rehearsal,
    check_change,
    configure,
    prefer,
)
from ocpp_gateway.plans.steps.keys import read_key, same_value
from ocpp_gateway.plans.steps.periods import check_period, heartbeats, measure, pings
from ocpp_gateway.plans.steps.reboots import restart
from ocpp_gateway.plans.steps.transactions import end_transactions
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.keys import ALIGNED_INTERVAL, HEARTBEAT, PING
from ocpp_gateway.protocol.steering import DEFAULT_INTERVAL, AnswerBoot

Measurement = Callable[[Bench, Change, int], Seen]


def no_pings(bench: Bench) -> Preferences:
    return {PING: (0, bench.periods.slow, DEFAULT_INTERVAL), ALIGNED_INTERVAL: 0}


def prove_period(bench: Bench, id: str, key: str, period: int, official: int, gaps: int, observe: Measurement) -> None:
    """Makes the checks `id`-set and `id`-period.

    Another period is shown first if the key holds this one already. An official run does so anyway, since firmware
    may have PEA's values built in.
    """
    rounds = [(period, gaps)]
    held = same_value(read_key(bench, key).value, str(period)) or _given_at_boot(bench, key) == period
    if held or not bench.terms.rehearsal:
        rounds.insert(0, (period // 2 if period >= 120 else period * 2, 2))
    name = _("{key} takes effect").of(key=key)
    for value, count in rounds:
        end_transactions(bench)
        change = configure(bench, {key: value})[key]
        if change.refused and value != period and not held:
            continue
        allow_for_rehearsal(bench, change, official)
        check_change(bench, f"{id}-set", change)
        if not change.taken:
            return
        with bench.part(f"{id}-period", name):
            check_period(bench, f"{id}-period", name, value, observe(bench, change, count))


def _given_at_boot(bench: Bench, key: str) -> int | None:
    """A charger that ignores ChangeConfiguration still beats at this, whatever its key reads."""
    answers = [boot.answer for boot in bench.known.messages["BootNotification"] if boot.answer]
    return answers[-1].get("interval") if answers and key == HEARTBEAT else None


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
