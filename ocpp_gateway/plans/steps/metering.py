"""Meter values during a transaction."""

from collections.abc import Callable
from decimal import Decimal

from certification.text import _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.messages import Message, Missing, Transaction
from ocpp_gateway.plans.steps.configuration import Preferences, configure, current_number, prefer, sort_out
from ocpp_gateway.plans.steps.keys import key_value, same_value, supports
from ocpp_gateway.plans.steps.statuses import status_wait
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.keys import SAMPLE_INTERVAL, SAMPLED_DATA
from ocpp_gateway.protocol.levels import Levels, Supply, levels_by_location, to_vehicle
from ocpp_gateway.protocol.samples import (
    CURRENT,
    ENERGY,
    OFFERED_CURRENT,
    OFFERED_POWER,
    POWER,
    VOLTAGE,
    Sample,
    parts_of_total,
    total,
)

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
NEEDS_TRIGGERS = "samples need triggers"

SENDS_ALL = _("The chosen measurands are sent")


def quick_samples(bench: Bench) -> Preferences:
    return {SAMPLE_INTERVAL: tuple(dict.fromkeys((bench.periods.quick_sample, 5, 10)))}


def energy_samples(bench: Bench) -> Preferences:
    sampled = payloads.comma_list(key_value(bench, SAMPLED_DATA))
    wanted = (f"{ENERGY},{POWER}", ENERGY)
    return {**quick_samples(bench), **({} if ENERGY in sampled and POWER in sampled else {SAMPLED_DATA: wanted})}


def sample_the_offer(bench: Bench) -> None:
    """Has the charger sample all that it can of what it offers and what is drawn."""
    wanted = ",".join((ENERGY, POWER, CURRENT, VOLTAGE, OFFERED_CURRENT, OFFERED_POWER))
    prefer(bench, {**quick_samples(bench), SAMPLED_DATA: wanted})
    setting = bench.known.keys.get(SAMPLED_DATA.casefold())
    if setting and not setting.readonly and not same_value(setting.value, wanted):
        lists, _refused = sort_out(
            bench, SAMPLED_DATA, [ENERGY, POWER, OFFERED_CURRENT, OFFERED_POWER, CURRENT, VOLTAGE]
        )
        if lists:
            configure(bench, {SAMPLED_DATA: ",".join(lists[0])})


def supply(bench: Bench) -> Supply:
    return Supply(bench.features.dc, bench.features.phases)


def outlet_levels(bench: Bench, *messages: Message) -> Levels:
    """The last of each value in these messages."""
    by_location = levels_by_location((sample for each in messages for sample in each.samples), supply(bench))
    return to_vehicle(by_location) or next(iter(by_location.values()), Levels(supply(bench)))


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


def live_messages(bench: Bench, transaction: Transaction) -> list[Message]:
    """The periodic ones, and those that were triggered for want of them."""
    sampled = meter_values(bench, transaction.connector, transaction.start.position)
    return [each for each in sampled if periodic(each) or any(one.context == "Trigger" for one in each.samples)]


def sample_wait(bench: Bench) -> int:
    """Whether a charger obeys the interval is one case's matter, so the others allow for the one that it had."""
    earlier = payloads.integer(bench.known.undo.get(f"key {SAMPLE_INTERVAL}", {}).get("value"))
    interval = max(current_number(bench, SAMPLE_INTERVAL) or 0, earlier or 0, 0)
    return min(interval, LONGEST_SAMPLE_WAIT) + status_wait(bench)


def next_sample(
    bench: Bench, connector: int, where: Callable[[Message], object] = lambda each: each.samples
) -> Message | Missing:
    """If none comes by itself, one is triggered, and from then on at once."""
    since, interval = bench.here.position, current_number(bench, SAMPLE_INTERVAL)
    is_slow = interval is not None and not 0 < interval <= WORTH_WAITING
    asks_at_once = bench.known.notes.get(NEEDS_TRIGGERS) or (is_slow and supports(bench, "RemoteTrigger"))
    if asks_at_once:
        bench.watch(bench.periods.hold)
        bench.call("TriggerMessage", requestedMessage="MeterValues", connectorId=connector)
    sample = bench.expect(
        "MeterValues", since=since, within=sample_wait(bench), where=lambda m: m.connector == connector and where(m)
    )
    if sample or asks_at_once:
        return sample
    is_silent = not meter_values(bench, connector, since)
    triggered = triggered_sample(bench, connector, where)
    if triggered and is_silent:
        bench.note(NEEDS_TRIGGERS, True)
    return triggered or sample


def triggered_sample(
    bench: Bench, connector: int, where: Callable[[Message], object] = lambda each: each.samples
) -> Message | None:
    if not bench.known.online or supports(bench, "RemoteTrigger") is False:
        return None
    reply = bench.call("TriggerMessage", requestedMessage="MeterValues", connectorId=connector)
    if not reply.accepted:
        return None
    within = status_wait(bench)
    sample = bench.expect(
        "MeterValues", since=reply.request, within=within, where=lambda m: m.connector == connector and where(m)
    )
    return sample if isinstance(sample, Message) else None
