"""The samples that the meter rules compare, with the deviations of single samples reported on the way.

Every MeterValues passes through here, so unlike `samples.py` it builds nothing for the samples that no rule compares.
"""

import re
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple, TypeAlias

from ocpp_gateway.protocol.deviations import shown
from ocpp_gateway.protocol.frames import Payload
from ocpp_gateway.protocol.levels import CHOICES, MISFITS
from ocpp_gateway.protocol.payloads import NUMBER, items
from ocpp_gateway.protocol.rules.step import Step
from ocpp_gateway.protocol.samples import ENERGY, KILO_UNITS, LINES, POWER
from ocpp_gateway.protocol.timestamps import parse_timestamp

_REGISTERS = frozenset(measurand for measurand in MISFITS if measurand.endswith(".Register"))
_POWER_PHASES: dict[str | None, str | None] = {None: None} | dict(LINES.items())
_POWER_SCALES = {None: 1, "W": 1, "kW": 1000}
_PLAIN = re.compile(r"[0-9]{1,20}+\.?+[0-9]{0,20}+").fullmatch
_PERIODIC = "Sample.Periodic"
_CONTEXTS = (_PERIODIC, *CHOICES["context"])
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


def read_group(step: Step, path: str, group: Payload) -> tuple[Registers, float | None, float]:
    """The registers of one timestamp, roughly the power at the outlet then, and the gist of all but the registers.

    The gist is their product, which moves when any one of them does.
    """
    at = parse_timestamp(group.get("timestamp")) or step.at
    registers: Registers = []
    power: dict[str | None, float] = {}
    gist = 1.0
    for index, sample in enumerate(items(group.get("sampledValue"))):
        try:
            measurand = sample.get("measurand", ENERGY)
            if measurand in _REGISTERS:
                if found := _register(step, path, index, sample, measurand, at):
                    registers.append(found)
                continue
            value, unit = sample["value"], sample.get("unit")
            try:  # Twice as fast as the pattern, which is left to judge whatever else `float` takes.
                number = float(value)
                is_plain = value.isascii() and "_" not in value and 0.0 <= number < 1e20
            except (ValueError, TypeError, AttributeError, OverflowError):
                is_plain = False
            if not is_plain or ("format" in sample and sample["format"] != "Raw"):
                if (value := _as_number(step, _place(path, index, "value"), sample)) is None:
                    continue
                number = float(value)
            gist *= number + 0.25
            if unit in MISFITS[measurand]:
                step.report("unit-does-not-fit", _place(path, index, "unit"), measurand=measurand, unit=unit)
            elif measurand == POWER:
                if sample.get("location", "Outlet") == "Outlet" and sample.get("context") != "Transaction.Begin":
                    power[_POWER_PHASES[sample.get("phase")]] = number * _POWER_SCALES[unit]
            elif measurand == "SoC" and not 0.0 <= number <= 100.0:
                step.report("number-implausible", _place(path, index, "value"), found=shown(value))
        except (KeyError, TypeError, AttributeError):
            continue  # It breaks the schema, whose finding says enough.
    return registers, (power[None] if None in power else sum(power.values())) if power else None, gist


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


def _register(
    step: Step, path: str, index: int, sample: Payload, measurand: str, at: datetime
) -> tuple[Series, Reading] | None:
    value, unit = sample["value"], sample.get("unit")
    is_plain = type(value) is str and _PLAIN(value) and ("format" not in sample or sample["format"] == "Raw")
    if not is_plain and (value := _as_number(step, _place(path, index, "value"), sample)) is None:
        return None
    if unit in MISFITS[measurand]:
        step.report("unit-does-not-fit", _place(path, index, "unit"), measurand=measurand, unit=unit)
        return None
    series = _SERIES[measurand, unit, sample.get("phase"), sample.get("location", "Outlet")]
    number, slack, context = Decimal(value), _ONE, sample.get("context")
    if series.is_kilo:
        number, slack = number * _THOUSAND, max(_ONE, _THOUSAND.scaleb(min(0, int(number.as_tuple().exponent))))
    if not is_plain and number < 0:
        step.report("number-implausible", _place(path, index, "value"), found=shown(value))
    return series, Reading(number, slack, at, context if context in _CONTEXTS else _PERIODIC, index)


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
    for unit in (None, *set(CHOICES["unit"]) - MISFITS[measurand])
    for phase in (None, *CHOICES["phase"])
    for location in CHOICES["location"]
}
