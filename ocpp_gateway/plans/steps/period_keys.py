"""Setting a key that holds a period, and proving that it takes effect."""

from collections.abc import Callable
from datetime import timedelta

from certification.text import _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import Mark, Seen
from ocpp_gateway.bench.messages import Message
from ocpp_gateway.plans.steps.configuration import (
    Change,
    Preferences,
    allow_for_rehearsal,
    check_change,
    configure,
    prefer,
)
from ocpp_gateway.plans.steps.keys import key_value, same_value
from ocpp_gateway.plans.steps.metering import SAME_ROUND, meter_values, periodic
from ocpp_gateway.plans.steps.periods import Series, check_period, measure
from ocpp_gateway.plans.steps.transactions import end_transactions, start_charging
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.keys import ALIGNED_INTERVAL, HEARTBEAT, PING, SAMPLED_DATA
from ocpp_gateway.protocol.samples import ENERGY
from ocpp_gateway.protocol.steering import DEFAULT_INTERVAL

Measurement = Callable[[Bench, Change, int], Seen]


def no_pings(bench: Bench) -> Preferences:
    return {PING: (0, bench.periods.slow, DEFAULT_INTERVAL), ALIGNED_INTERVAL: 0}


def prefer_samples(bench: Bench) -> None:
    """Of some measurand, and with no aligned values among them."""
    nothing_sampled = not payloads.comma_list(key_value(bench, SAMPLED_DATA))
    prefer(bench, {ALIGNED_INTERVAL: 0, **({SAMPLED_DATA: ENERGY} if nothing_sampled else {})})


def prove_period(bench: Bench, id: str, key: str, period: int, official: int, gaps: int, observe: Measurement) -> None:
    """Makes the checks `id`-set and `id`-period.

    Another period is shown first if the key holds this one already. An official run does so anyway, since firmware
    may have a procedure's values built in.
    """
    rounds = [(period, gaps)]
    held = same_value(key_value(bench, key), str(period)) or _given_at_boot(bench, key) == period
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


def sample_gaps(bench: Bench, change: Change, gaps: int) -> Seen:
    start_charging(bench)
    series = Series("MeterValues", lambda since: _rounds(meter_values(bench, 1, since)))
    earlier = min(payloads.integer(change.earlier) or 0, bench.periods.slow)
    return measure(bench, series, int(change.value), gaps, since=bench.here.position, earlier=earlier)


def _rounds(messages: list[Message]) -> list[Mark]:
    """When each sample arrived. Several that were saved up for one message lie as far apart as their stamps."""
    marks: list[Mark] = []
    for message in messages:
        stamps = sorted({sample.at for sample in periodic(message) if sample.at})
        stamps = [stamp for stamp in stamps if stamps[-1] - stamp < timedelta(hours=1)]
        arrivals = [message.at - (stamps[-1] - stamp) for stamp in stamps] or [message.at] * bool(periodic(message))
        for at in arrivals:
            if not marks or (at - marks[-1].at).total_seconds() > SAME_ROUND:
                marks.append(Mark(message.position, at))
    return marks
