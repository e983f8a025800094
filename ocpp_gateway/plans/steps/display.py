"""What the charger's screen shows, as the rig or the operator reads it."""

import re
from decimal import Decimal
from typing import Any

from certification.text import Value, _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.events import Asking
from ocpp_gateway.bench.expectations import Expectation, Seen, one_of, same_text
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.messages import Message
from ocpp_gateway.bench.operator import ask, ask_rig, declined, rig_lacks
from ocpp_gateway.bench.rig import DISPLAY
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


def check_display_status(bench: Bench, message: Message) -> None:
    """The display may be behind the charger's messages, or ahead of them."""

    def agrees() -> bool:
        return any(same_text(status).holds(seen.value) for status in statuses_from(bench, message))

    with bench.part("display", DISPLAY_AGREES):
        connector, began = message.connector or 0, bench.now
        seen = _status_shown(bench, connector)
        if rig_lacks(bench, DISPLAY):
            bench.wait(agrees, bench.periods.hold)
        while not (rig_lacks(bench, DISPLAY) or agrees()) and bench.elapsed(began) < status_wait(bench):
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
