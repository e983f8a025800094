"""Comparing the values on the display with the meter values."""

from decimal import Decimal

from certification.text import _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import Expectation, Seen
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.messages import Message, Transaction
from ocpp_gateway.plans.steps.display import values_shown
from ocpp_gateway.plans.steps.metering import SAME_ROUND, latest, periodic, periodic_messages, sample_wait
from ocpp_gateway.plans.steps.rates import plain
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.samples import ENERGY, POWER

# What a screen may round away, in Wh, W, V, A and %.
_ROUNDING = {ENERGY: 100, POWER: 100, "Power.Offered": 100, "Voltage": 1, "Current.Import": 1, "SoC": 1}

DISPLAY_AGREES = _("The display agrees with the meter values")


def check_displayed_values(bench: Bench, transaction: Transaction) -> None:
    """Against the samples from just before it was read to just after, since it shows live values."""
    before = bench.here
    shown = values_shown(bench, 1)
    count = len(periodic_messages(bench, transaction))
    bench.wait(lambda: len(periodic_messages(bench, transaction)) > count, sample_wait(bench))
    bench.watch(SAME_ROUND)
    sampled = periodic_messages(bench, transaction)
    earlier = [each.at for each in sampled if each.position < before.position]
    around = [each for each in sampled if not earlier or (each.at - earlier[-1]).total_seconds() >= -SAME_ROUND]
    compared = False
    for measurand, seen in shown.items():
        if measurand in _ROUNDING and (spans := _spans(bench, transaction, around, measurand)):
            compared = True
            value = f"{measurand} {plain(seen.value)}" if seen.value is not None else None
            reading = Seen(
                seen.value, (*seen.evidence, around[0].position, around[-1].position), value, seen.attested_by
            )
            bench.check("display", DISPLAY_AGREES, reading, _within(measurand, spans, by_rig=not seen.attested_by))
    if not compared and not around:
        raise Blocked(bench.missing("MeterValues", before.position, sample_wait(bench)).reason, (before.position,))
    if not compared:
        nothing_shown = Seen(None, (before.position, bench.here.position), _("It shows none of the sampled values."))
        bench.check("display", DISPLAY_AGREES, nothing_shown, Expectation([ENERGY, POWER], bool))


def _spans(
    bench: Bench, transaction: Transaction, around: list[Message], measurand: str
) -> list[tuple[Decimal, Decimal]]:
    """What a truthful display may show: the total, or one phase, or the energy of this transaction alone."""
    totals = [value for each in around if (value := latest(each, measurand)) is not None]
    if not totals:
        return []
    least, most, rounding = min(totals), max(totals), _ROUNDING[measurand]
    share = Decimal(bench.settings.reading_percent) / 100
    if measurand == ENERGY:  # A share of a register that has counted for years would let anything pass.
        start = payloads.decimal(transaction.start.payload.get("meterStart")) or Decimal(0)
        room = rounding + max(most - start, Decimal(0)) * share
        return [(least - room, most + room), (least - start - room, most - start + room)]
    phases = [
        each.value
        for message in around
        for each in periodic(message)
        if each.measurand == measurand and each.phase and each.value
    ]
    spans = [(least, most)]
    if phases and not measurand.startswith("Power."):
        spans.append((min(phases), max(phases)))
    return [(low - abs(low) * share - rounding, high + abs(high) * share + rounding) for low, high in spans]


def _within(measurand: str, spans: list[tuple[Decimal, Decimal]], *, by_rig: bool) -> Expectation:
    """The rig's API names no units, and screens show energy and power in kWh and kW."""
    scales = (1, 1000) if by_rig and measurand.startswith(("Energy.", "Power.")) else (1,)
    shown = f"{measurand} {plain(spans[0][0])} … {plain(spans[0][1])}"
    return Expectation(shown, lambda value: any(low <= value * by <= high for low, high in spans for by in scales))
