"""What the charger's screen shows, as the rig or the operator reads it."""

import re
from decimal import Decimal
from typing import Any

from certification.text import Value, _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.events import Asking
from ocpp_gateway.bench.expectations import Expectation, Seen, one_of, same_text
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.messages import Message, Transaction
from ocpp_gateway.bench.operator import ask, ask_rig, declined, rig_lacks
from ocpp_gateway.bench.rig import DISPLAY
from ocpp_gateway.plans.steps.metering import SAME_ROUND, latest, periodic, periodic_messages, sample_wait
from ocpp_gateway.plans.steps.rates import plain
from ocpp_gateway.plans.steps.statuses import status_wait, statuses_from
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.samples import ENERGY, POWER

DISPLAY_AGREES = _("The display shows the same status")
_UNREADABLE = _("The rig could not read the display.")
_WITH_UNIT = re.compile(r"(\S{1,40}?) ?(k?)(?:Wh|W|V|A|%)")
_CHOICES: dict[str, Value] = {
    "Available": _("Available"),
    "Preparing": _("Preparing"),
    "Charging": _("Charging"),
    "Finishing": _("Finishing"),
    "Unavailable": _("Unavailable"),
    "Faulted": _("Faulted"),
    "other": _("Something else"),
}
_QUESTIONS = {
    ENERGY: (_("What energy does the display show for connector {connector}?"), "kWh"),
    POWER: (_("What power does the display show for connector {connector}?"), "kW"),
}
# What a screen may round away, in Wh, W, V, A and %.
_ROUNDING = {ENERGY: 100, POWER: 100, "Power.Offered": 100, "Voltage": 1, "Current.Import": 1, "SoC": 1}

VALUES_AGREE = _("The display agrees with the meter values")


def check_display_status(bench: Bench, message: Message) -> None:
    """The display may be behind the charger's messages, or ahead of them."""

    def agrees() -> bool:
        return any(same_text(status).holds(seen.value) for status in statuses_from(bench, message))

    with bench.part("display", DISPLAY_AGREES):
        connector, began = message.connector or 0, bench.now
        seen = _status_shown(bench, connector)
        if rig_lacks(bench, DISPLAY, connector=connector):
            bench.wait(agrees, bench.periods.hold)
        while not (rig_lacks(bench, DISPLAY, connector=connector) or agrees()) and bench.elapsed(began) < status_wait(
            bench
        ):
            bench.watch(1)
            seen = _status_shown(bench, connector)
        expected = Expectation(one_of(*statuses_from(bench, message)).shown, lambda _shown: agrees())
        bench.check("display", DISPLAY_AGREES, seen, expected)


def values_shown(bench: Bench, connector: int) -> dict[str, Seen]:
    """By measurand, in Wh, W, V, A and %. A display need not show them all."""
    if by_rig := ask_rig(bench, "GET", DISPLAY, connector=connector):
        done, body = by_rig
        values = body.get("values")
        numbers = {name: _number(each) for name, each in values.items()} if isinstance(values, dict) else {}
        if values != {} and all(each is None for each in numbers.values()):
            raise Blocked(_UNREADABLE, done.evidence)
        return {name: done.behind(Seen(number)) for name, number in numbers.items() if number is not None}
    shown = {}
    for measurand, (question, unit) in _QUESTIONS.items():
        step = {"path": DISPLAY, "fields": {"connector": connector}, "measurand": measurand}
        done = ask(bench, Asking.VALUE, question.of(connector=connector), unit=unit, step=step)
        if done.answer and not done.answer.declined:
            number = payloads.decimal(done.answer.value)
            if number is None:
                raise declined(question.of(connector=connector), done)
            shown[measurand] = done.behind(Seen(number * Decimal(1000)))
    if not shown:
        raise declined(question.of(connector=connector), done)
    return shown


def _number(shown: Any) -> Decimal | None:
    """As a rig may give it: 7400, "7400", "7.4 kW" or {"value": 7.4, "unit": "kW"}."""
    if isinstance(shown, dict):
        shown = f"{shown.get('value')} {shown.get('unit') or ''}".strip()
    if isinstance(shown, str) and (written := _WITH_UNIT.fullmatch(shown.strip())):
        number = payloads.decimal(written[1])
        return number * 1000 if number is not None and written[2] else number
    return payloads.decimal(shown)


def _status_shown(bench: Bench, connector: int) -> Seen:
    if by_rig := ask_rig(bench, "GET", DISPLAY, connector=connector):
        done, body = by_rig
        if body.get("status") is None:
            raise Blocked(_UNREADABLE, done.evidence)
        return done.behind(Seen(body["status"]))
    question = _("Which status does the display show for connector {connector}?").of(connector=connector)
    step = {"path": DISPLAY, "fields": {"connector": connector}}
    done = ask(bench, Asking.CHOICE, question, choices=_CHOICES, step=step)
    if done.answer is None or done.answer.declined or done.answer.value not in _CHOICES:
        raise declined(question, done)
    return done.behind(Seen(done.answer.value, shown=_CHOICES[done.answer.value]))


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
            bench.check("display", VALUES_AGREE, reading, _within(measurand, spans, by_rig=not seen.attested_by))
    if not compared and not around:
        raise Blocked(bench.missing("MeterValues", before.position, sample_wait(bench)).reason, (before.position,))
    if not compared:
        nothing_shown = Seen(None, (before.position, bench.here.position), _("It shows none of the sampled values."))
        bench.check("display", VALUES_AGREE, nothing_shown, Expectation([ENERGY, POWER], bool))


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
