"""The samples that the meter rules compare, with the faults of single samples reported on the way.

Every MeterValues passes through here, so unlike `samples.py` it builds nothing for the samples that no rule compares.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any

from ocpp_gateway.protocol.faults import shown
from ocpp_gateway.protocol.frames import Payload
from ocpp_gateway.protocol.payloads import NUMBER, decimal, items
from ocpp_gateway.protocol.rules.step import Step
from ocpp_gateway.protocol.samples import ENERGY, KILO_UNITS, POWER
from ocpp_gateway.protocol.schemas import fields, schema_of
from ocpp_gateway.protocol.timestamps import parse_timestamp

_UNITS_BY_PREFIX = {
    "Energy.Active": ("Wh", "kWh"),
    "Energy.Reactive": ("varh", "kvarh"),
    "Power.Active": ("W", "kW"),
    "Power.Offered": ("W", "kW", "VA", "kVA"),
    "Power.Reactive": ("var", "kvar"),
    "Power.Factor": ("Percent",),
    "Current": ("A",),
    "Voltage": ("V",),
    "Temperature": ("Celsius", "Celcius", "Fahrenheit", "K"),
    "SoC": ("Percent",),
    "": (),
}
_CHOICES = {route[-1]: tuple(schema.get("enum", ())) for route, schema, _required in fields(schema_of("MeterValues"))}
_MISFITS = {
    measurand: frozenset(_CHOICES["unit"]).difference(
        next(units for prefix, units in _UNITS_BY_PREFIX.items() if measurand.startswith(prefix))
    )
    for measurand in _CHOICES["measurand"]
}
_COMPARED = frozenset({POWER, "SoC", *(measurand for measurand in _MISFITS if measurand.endswith(".Register"))})
_PHASES, _LOCATIONS, _CONTEXTS = (None, *_CHOICES["phase"]), _CHOICES["location"], _CHOICES["context"]
_ONE, _THOUSAND = Decimal(1), Decimal(1000)


@dataclass(slots=True)
class Reading:
    measurand: str
    phase: str | None
    location: str
    context: str
    value: Decimal  # In base units.
    slack: Decimal  # How much of it may be rounding.
    at: datetime
    index: int  # Among the samples of its timestamp.


def reading_groups(step: Step, payload: Payload, name: str) -> Iterator[tuple[str, list[Reading]]]:
    """For each timestamp: its path, and its registers and power."""
    for index, group in enumerate(items(payload.get(name))):
        if type(group) is dict:
            path = f"{name}[{index}]"
            at = parse_timestamp(group.get("timestamp")) or step.at
            yield path, _readings(step, path, at, items(group.get("sampledValue")))


def _readings(step: Step, path: str, at: datetime, sent: list[Any]) -> list[Reading]:
    readings = []
    for index, sample in enumerate(sent):
        if type(sample) is not dict or sample.get("format") == "SignedData":
            continue
        measurand, unit, value = sample.get("measurand", ENERGY), sample.get("unit"), sample.get("value")
        if type(value) is str and not NUMBER.fullmatch(value):
            step.report("sample-not-number", f"{path}.sampledValue[{index}].value", found=shown(value))
        elif type(measurand) is not str or measurand not in _MISFITS:
            continue  # The schema's finding says enough.
        elif type(unit) is str and unit in _MISFITS[measurand]:
            step.report("unit-does-not-fit", f"{path}.sampledValue[{index}].unit", measurand=measurand, unit=unit)
        elif measurand in _COMPARED and (reading := _reading(sample, measurand, at, index)):
            if (reading.value < 0 and measurand != POWER) or (measurand == "SoC" and reading.value > 100):
                step.report("number-implausible", f"{path}.sampledValue[{index}].value", found=shown(value))
            if measurand != "SoC":
                readings.append(reading)
    return readings


def _reading(sample: Payload, measurand: str, at: datetime, index: int) -> Reading | None:
    value, unit = sample.get("value"), sample.get("unit")
    number = Decimal(value) if type(value) is str else decimal(value)
    phase, location, context = sample.get("phase"), sample.get("location", "Outlet"), sample.get("context")
    if number is None or phase not in _PHASES or location not in _LOCATIONS:
        return None
    slack = _ONE
    if unit is not None and unit not in _CHOICES["unit"]:
        return None  # Its scale is anybody's guess.
    if unit in KILO_UNITS:
        number, slack = number * _THOUSAND, max(_ONE, _THOUSAND.scaleb(min(0, int(number.as_tuple().exponent))))
    context = context if context in _CONTEXTS else "Sample.Periodic"
    return Reading(measurand, phase, location, context, number, slack, at, index)
