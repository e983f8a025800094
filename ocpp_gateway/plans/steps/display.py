"""What the charger's screen shows, as the rig or the operator reads it."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import Any

from certification.text import Text, Value, _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.events import Asking
from ocpp_gateway.bench.expectations import Expectation, Mark, Seen, one_of, same_text
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.messages import Message, Transaction
from ocpp_gateway.bench.operator import Done, ask, ask_rig, choose, declined, rig_lacks
from ocpp_gateway.bench.rig import DISPLAY
from ocpp_gateway.plans.steps.metering import (
    SAME_ROUND,
    latest,
    live_messages,
    periodic,
    periodic_messages,
    sample_wait,
    triggered_sample,
)
from ocpp_gateway.plans.steps.rates import plain
from ocpp_gateway.plans.steps.readings import let_energy_add_up
from ocpp_gateway.plans.steps.statuses import status_wait, statuses_from
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.samples import ENERGY, POWER

DISPLAY_AGREES = _("The display shows the same status")
_UNREADABLE = _("The rig could not read the display.")
_WITH_UNIT = re.compile(r"(\S{1,40}?) ?(k?)(?:Wh|W|V|A|%)")
STATUSES: dict[str, Value] = {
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

_SHOWS = _("The display shows {value} for {measurand}")
VALUES_AGREE = _("The display agrees with the meter values")

Compared = dict[str, tuple[Seen, Expectation]]  # By measurand.


@dataclass(frozen=True)
class Screen:
    """Something that shows the values of connector 1."""

    id: str  # With the name, of its check.
    name: Text
    read: Callable[[Bench], dict[str, Seen]]
    needs_person: Callable[[Bench], bool]
    lag: float = 0  # The seconds that it may be behind the last sample.


CHARGERS_SCREEN = Screen(
    "display", VALUES_AGREE, lambda bench: values_shown(bench, 1), lambda bench: rig_lacks(bench, DISPLAY)
)


def check_display_status(bench: Bench, message: Message) -> None:
    """The display may be behind the charger's messages, or ahead of them."""

    def agrees() -> bool:
        return any(same_text(status).holds(seen.value) for status in statuses_from(bench, message))

    with bench.part("display", DISPLAY_AGREES):
        connector, began = message.connector or 0, bench.now
        seen = _status_shown(bench, connector)
        is_by_hand = partial(rig_lacks, bench, DISPLAY, connector=connector)
        if is_by_hand():
            bench.wait(agrees, bench.periods.hold)
        while not (is_by_hand() or agrees()) and bench.elapsed(began) < status_wait(bench):
            bench.watch(1)
            seen = _status_shown(bench, connector)
        expected = Expectation(one_of(*statuses_from(bench, message)).shown, lambda _shown: agrees())
        bench.check("display", DISPLAY_AGREES, seen, expected)


def values_by_rig(bench: Bench, connector: int) -> dict[str, Seen] | None:
    if not (by_rig := ask_rig(bench, "GET", DISPLAY, connector=connector)):
        return None
    done, body = by_rig
    values = body.get("values")
    numbers = {name: _number(each) for name, each in values.items()} if isinstance(values, dict) else {}
    if values != {} and all(each is None for each in numbers.values()):
        raise Blocked(_UNREADABLE, done.evidence)
    return {name: done.behind(Seen(number)) for name, number in numbers.items() if number is not None}


def values_shown(bench: Bench, connector: int) -> dict[str, Seen]:
    """By measurand, in Wh, W, V, A and %. A display need not show them all."""
    if (by_rig := values_by_rig(bench, connector)) is not None:
        return by_rig
    return ask_values(bench, _QUESTIONS, {"path": DISPLAY, "fields": {"connector": connector}})[1]


def ask_values(
    bench: Bench, questions: Mapping[str, tuple[Text, str]], step: Mapping[str, Any]
) -> tuple[list[Done], dict[str, Seen]]:
    """The operator's answers, and the values in them. Each question's unit is a thousand of the measurand's."""
    answers, shown = [], {}
    for measurand, (question, unit) in questions.items():
        text = question.of(connector=step["fields"]["connector"])
        answers.append(done := ask(bench, Asking.VALUE, text, unit=unit, step={**step, "measurand": measurand}))
        if done.answer and not done.answer.declined:
            number = payloads.decimal(done.answer.value)
            if number is None:
                raise declined(text, done)
            shown[measurand] = done.behind(Seen(number * Decimal(1000)))
    if not shown:
        raise declined(text, done)
    return answers, shown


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
    return choose(bench, question, STATUSES, {"path": DISPLAY, "fields": {"connector": connector}})[1]


def check_displayed_values(bench: Bench, transaction: Transaction, screen: Screen = CHARGERS_SCREEN) -> None:
    """A 0 agrees with any small value, so it is read again once there is more to show."""
    compared = _compare_until_agreed(bench, transaction, screen)
    if _agree(compared) and _is_blank(bench, transaction, compared):
        bench.wait(lambda: _has_drawn(bench, transaction), bench.settings.limit_wait)
        if _has_drawn(bench, transaction):
            let_energy_add_up(bench, transaction)
            compared = _compare_until_agreed(bench, transaction, screen)
    for seen, expected in compared.values():
        bench.check(screen.id, screen.name, seen, expected)
    if _agree(compared) and _is_blank(bench, transaction, compared):
        reason = _("The vehicle drew too little to tell this display from one that stays at 0.")
        raise Blocked(reason, (position for seen, _expected in compared.values() for position in seen.evidence))


def _compare_until_agreed(bench: Bench, transaction: Transaction, screen: Screen) -> Compared:
    """A screen is behind the meter until it is next redrawn. A person is asked only twice."""
    first = bench.here
    compared = _compare(bench, transaction, first, screen)
    while not _agree(compared):
        is_last = screen.needs_person(bench) or bench.elapsed(first.at) >= status_wait(bench)
        if is_last:
            bench.watch(status_wait(bench), first.at)
        compared = _compare(bench, transaction, first, screen)
        if is_last:
            break
    return compared


def _compare(bench: Bench, transaction: Transaction, first: Mark, screen: Screen) -> Compared:
    """With the samples from just before the first reading to just after this one, since it shows live values."""
    before, shown = bench.here.position, screen.read(bench)
    count = len(live_messages(bench, transaction))
    by_itself = bool(periodic_messages(bench, transaction))
    if not (by_itself and bench.wait(lambda: len(live_messages(bench, transaction)) > count, sample_wait(bench))):
        bench.watch(1)
        triggered_sample(bench, 1)
    bench.watch(SAME_ROUND)
    sampled = live_messages(bench, transaction)
    earlier = [each.at for each in sampled if each.position < first.position]
    reach = SAME_ROUND + screen.lag
    around = [each for each in sampled if not earlier or (each.at - earlier[-1]).total_seconds() >= -reach]
    if not around:
        raise Blocked(bench.missing("MeterValues", before, sample_wait(bench)).reason, (before,))
    compared = {}
    for measurand, seen in shown.items():
        if measurand in _ROUNDING and (spans := _spans(bench, transaction, around, measurand)):
            evidence = (*seen.evidence, around[0].position, around[-1].position)
            reading = Seen(
                seen.value, evidence, _SHOWS.of(measurand=measurand, value=plain(seen.value)), seen.attested_by
            )
            compared[measurand] = reading, _within(measurand, spans, by_rig=not seen.attested_by)
    nothing_shown = Seen(None, (before, bench.here.position), _("It shows none of the sampled values."))
    return compared or {"": (nothing_shown, Expectation([ENERGY, POWER], bool))}


def _agree(compared: Compared) -> bool:
    return all(seen.value is not None and expected.holds(seen.value) for seen, expected in compared.values())


def _is_blank(bench: Bench, transaction: Transaction, compared: Compared) -> bool:
    shows_zero = any(compared[measurand][0].value == 0 for measurand in (ENERGY, POWER) if measurand in compared)
    return shows_zero or not _has_drawn(bench, transaction)


def _has_drawn(bench: Bench, transaction: Transaction) -> bool:
    sampled = live_messages(bench, transaction)
    powers = [watts for each in sampled if (watts := latest(each, POWER)) is not None]
    if powers and max(powers) > _ROUNDING[POWER]:
        return True
    registers = [register for each in sampled if (register := latest(each, ENERGY)) is not None]
    return bool(registers) and registers[-1] > registers[0] + 1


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
