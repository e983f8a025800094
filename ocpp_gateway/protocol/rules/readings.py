"""The samples that the meter rules compare, with the deviations of single samples reported on the way.

Every MeterValues passes through here, so unlike `samples.py` it builds nothing for the samples that no rule compares.
"""

import re
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias

from ocpp_gateway.protocol.deviations import shown
from ocpp_gateway.protocol.frames import Payload
from ocpp_gateway.protocol.payloads import NUMBER, items
from ocpp_gateway.protocol.rules.step import Step
from ocpp_gateway.protocol.samples import ENERGY, KILO_UNITS, LINES, POWER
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
_REGISTERS = frozenset(measurand for measurand in _MISFITS if measurand.endswith(".Register"))
_POWER_PHASES: dict[str | None, str | None] = {None: None} | dict(LINES.items())
_POWER_SCALES = {None: 1, "W": 1, "kW": 1000}
_PLAIN = re.compile(r"[0-9]{1,20}+\.?+[0-9]{0,20}+").fullmatch
_PERIODIC = "Sample.Periodic"
_CONTEXTS = (_PERIODIC, *_CHOICES["context"])
_ONE, _THOUSAND = Decimal(1), Decimal(1000)


class Series(NamedTuple):
    """What a register's labels mean. Each combination is worked out in advance."""

    measurand: str
    phase: str | None
    key: str  # Registers are compared by measurand, phase and location.
    is_delivered: bool  # Energy that goes to the vehicle, as meterStart and meterStop count it.
    is_kilo: bool


@dataclass(slots=True)
class Reading:
    value: Decimal  # In base units.
    slack: Decimal  # How much of it may be rounding.
    at: datetime
    context: str
    index: int  # Among the samples of its timestamp.


Registers: TypeAlias = list[tuple[Series, Reading]]


def read_group(step: Step, path: str, group: Payload) -> tuple[Registers, float | None]:
    """The registers of one timestamp, and roughly the power at the outlet then."""
    at = parse_timestamp(group.get("timestamp")) or step.at
    registers: Registers = []
    power: dict[str | None, float] = {}
    for index, sample in enumerate(items(group.get("sampledValue"))):
        try:
            value, measurand, unit = sample["value"], sample.get("measurand", ENERGY), sample.get("unit")
            is_plain = type(value) is str and _PLAIN(value) and ("format" not in sample or sample["format"] == "Raw")
            if not is_plain and (value := _as_number(step, _place(path, index, "value"), sample)) is None:
                continue
            if unit in _MISFITS[measurand]:
                step.report("unit-does-not-fit", _place(path, index, "unit"), measurand=measurand, unit=unit)
            elif measurand in _REGISTERS:
                series = _SERIES[measurand, unit, sample.get("phase"), sample.get("location", "Outlet")]
                registers.append((series, _reading(value, series, at, sample.get("context"), index)))
                if not is_plain and registers[-1][1].value < 0:
                    step.report("number-implausible", _place(path, index, "value"), found=shown(value))
            elif measurand == POWER:
                if sample.get("location", "Outlet") == "Outlet" and sample.get("context") != "Transaction.Begin":
                    power[_POWER_PHASES[sample.get("phase")]] = float(value) * _POWER_SCALES[unit]
            elif measurand == "SoC" and not 0 <= float(value) <= 100:
                step.report("number-implausible", _place(path, index, "value"), found=shown(value))
        except (KeyError, TypeError):
            continue  # It breaks the schema, whose finding says enough.
    return registers, (power[None] if None in power else sum(power.values())) if power else None


def _as_number(step: Step, path: str, sample: Payload) -> str | None:
    value = sample["value"]
    if sample.get("format") == "SignedData":
        return None
    if type(value) is not str:
        return repr(value) if type(value) in (int, float) else None
    if NUMBER.fullmatch(value):
        return value
    step.report("sample-not-number", path, found=shown(value))
    return None


def _reading(value: str, series: Series, at: datetime, context: Any, index: int) -> Reading:
    number, slack = Decimal(value), _ONE
    if series.is_kilo:
        number, slack = number * _THOUSAND, max(_ONE, _THOUSAND.scaleb(min(0, int(number.as_tuple().exponent))))
    return Reading(number, slack, at, context if context in _CONTEXTS else _PERIODIC, index)


def _place(path: str, index: int, part: str) -> str:
    return f"{path}.sampledValue[{index}].{part}"


_SERIES = {
    (measurand, unit, phase, location): Series(
        measurand,
        phase,
        f"{measurand} {phase} {location}",
        (measurand, location) == (ENERGY, "Outlet"),
        unit in KILO_UNITS,
    )
    for measurand in _REGISTERS
    for unit in (None, *set(_CHOICES["unit"]) - _MISFITS[measurand])
    for phase in (None, *_CHOICES["phase"])
    for location in _CHOICES["location"]
}
