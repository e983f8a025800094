"""Meter values during a transaction."""

from collections.abc import Callable
from decimal import Decimal

from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.messages import Message, Missing, Transaction
from ocpp_gateway.plans.steps.configuration import Preferences, current_number
from ocpp_gateway.plans.steps.keys import read_key, supports
from ocpp_gateway.plans.steps.statuses import status_wait
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.keys import SAMPLE_INTERVAL, SAMPLED_DATA
from ocpp_gateway.protocol.samples import ENERGY, POWER, Sample, parts_of_total, total

NOT_PERIODIC = (
    "Transaction.Begin",
    "Transaction.End",
    "Sample.Clock",
    "Trigger",
    "Interruption.Begin",
    "Interruption.End",
)
SAME_ROUND = 0.5  # Seconds within which messages carry parts of one sample.
LONGEST_SAMPLE_WAIT = 120
WORTH_WAITING = 10  # Seconds. With a longer interval, a sample is triggered.


def quick_samples(bench: Bench) -> Preferences:
    return {SAMPLE_INTERVAL: tuple(dict.fromkeys((bench.periods.quick_sample, 5, 10)))}


def energy_samples(bench: Bench) -> Preferences:
    sampled = payloads.comma_list(read_key(bench, SAMPLED_DATA).value)
    wanted = (f"{ENERGY},{POWER}", ENERGY)
    return {**quick_samples(bench), **({} if ENERGY in sampled and POWER in sampled else {SAMPLED_DATA: wanted})}


def periodic(message: Message) -> list[Sample]:
    """The samples that stand for the periodic ones, even under a wrong context."""
    return [sample for sample in message.samples if sample.context not in NOT_PERIODIC]


def latest_reading(message: Message, measurand: str) -> list[Sample]:
    """The samples of the last moment for which the message gives this measurand."""
    live = ([each for each in group if each.context != "Transaction.Begin"] for group in reversed(message.readings))
    return next((group for group in live if parts_of_total(group, measurand)), [])


def latest(message: Message, measurand: str) -> Decimal | None:
    return total(latest_reading(message, measurand), measurand)


def meter_values(bench: Bench, connector: int, since: int) -> list[Message]:
    return [each for each in bench.received("MeterValues", since) if each.connector == connector]


def periodic_messages(bench: Bench, transaction: Transaction) -> list[Message]:
    return [each for each in meter_values(bench, transaction.connector, transaction.start.position) if periodic(each)]


def sample_wait(bench: Bench) -> int:
    """Whether a charger obeys the interval is one case's matter, so the others allow for the one that it had."""
    earlier = payloads.integer(bench.known.undo.get(f"key {SAMPLE_INTERVAL}", {}).get("value"))
    return min(max(current_number(bench, SAMPLE_INTERVAL) or 0, earlier or 0, 0), LONGEST_SAMPLE_WAIT) + status_wait(
        bench
    )


def next_sample(
    bench: Bench, connector: int, where: Callable[[Message], object] = lambda each: each.samples
) -> Message | Missing:
    since, interval = bench.here.position, current_number(bench, SAMPLE_INTERVAL)
    if interval is not None and not 0 < interval <= WORTH_WAITING and supports(bench, "RemoteTrigger"):
        bench.watch(bench.periods.hold)
        bench.call("TriggerMessage", requestedMessage="MeterValues", connectorId=connector)
    within = sample_wait(bench)
    return bench.expect(
        "MeterValues", since=since, within=within, where=lambda m: m.connector == connector and where(m)
    )
