"""Meter values, with OCPP's defaults filled in and exact numbers in base units."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from ocpp_gateway.protocol.frames import Payload
from ocpp_gateway.protocol.payloads import decimal, items, text
from ocpp_gateway.protocol.timestamps import parse_timestamp

ENERGY = "Energy.Active.Import.Register"
POWER = "Power.Active.Import"
KILO_UNITS = {"kWh": "Wh", "kvarh": "varh", "kW": "W", "kVA": "VA", "kvar": "var"}

LINES = {"L1": "L1", "L2": "L2", "L3": "L3", "L1-N": "L1", "L2-N": "L2", "L3-N": "L3"}
_MOST_AT_ONCE = 64  # Keeps joining cheap, whatever a frame holds.


@dataclass(frozen=True, slots=True)
class Sample:
    path: str  # As in `meterValue[0].sampledValue[2]`.
    at: datetime | None
    measurand: str
    value: Decimal | None  # In `unit`. None for signed data and for anything that is not a number.
    unit: str | None  # Never a kilo unit: kWh and kW become Wh and W.
    context: str
    phase: str | None
    location: str
    sent: Payload  # The sampledValue itself, which shows what was left to the defaults.


def samples(payload: Payload) -> list[Sample]:
    """Every sample of a MeterValues or a StopTransaction, in the order sent."""
    return [sample for group in sample_groups(payload) for sample in group]


def sample_groups(payload: Payload) -> list[list[Sample]]:
    """The same, as one list for each timestamp."""
    name = "meterValue" if "meterValue" in payload else "transactionData"
    groups: list[list[Sample]] = []
    for index, meter_value in enumerate(items(payload.get(name))):
        if type(meter_value) is dict:
            group = _group(f"{name}[{index}]", meter_value)
            if groups and _continues(groups[-1], group):
                groups[-1] += group
            else:
                groups.append(group)
    return groups


def _continues(earlier: list[Sample], later: list[Sample]) -> bool:
    """Some chargers give each phase a MeterValue of its own. A value that comes again begins a new reading."""
    if not (earlier and later and earlier[0].at == later[0].at and len(earlier) < _MOST_AT_ONCE):
        return False
    taken = {(each.measurand, each.phase, each.location, each.context) for each in earlier}
    return all((each.measurand, each.phase, each.location, each.context) not in taken for each in later)


def total(group: Iterable[Sample], measurand: str) -> Decimal | None:
    """One figure from the samples of one moment, at the outlet if it is measured there.

    Without an overall value, energy and power are summed over the phases; anything else is the highest phase's.
    """
    found = [sample for sample in group if sample.measurand == measurand and sample.value is not None]
    found = [sample for sample in found if sample.context != "Transaction.Begin"] or found
    if not found:
        return None
    location = "Outlet" if any(sample.location == "Outlet" for sample in found) else found[0].location
    by_phase = {each.phase: each.value for each in found if each.location == location and each.value is not None}
    if None in by_phase:
        return by_phase[None]
    lines: dict[str | None, Decimal] = {line: by_phase[phase] for phase, line in LINES.items() if phase in by_phase}
    if measurand.startswith(("Energy.", "Power.")) and measurand != "Power.Factor":
        return sum(lines.values(), Decimal(0)) if lines else None
    return max((lines or {phase: value for phase, value in by_phase.items() if phase != "N"}).values(), default=None)


def _group(path: str, group: Payload) -> list[Sample]:
    at = parse_timestamp(group.get("timestamp"))
    sent = enumerate(items(group.get("sampledValue")))
    return [_sample(f"{path}.sampledValue[{index}]", at, item) for index, item in sent if type(item) is dict]


def _sample(path: str, at: datetime | None, sent: Payload) -> Sample:
    measurand = text(sent.get("measurand")) or ENERGY
    unit = text(sent.get("unit")) or ("Wh" if measurand.startswith("Energy.") else None)
    value = None if sent.get("format") == "SignedData" else decimal(sent.get("value"))
    if unit in KILO_UNITS:
        unit, value = KILO_UNITS[unit], None if value is None else value * 1000
    return Sample(
        path=path,
        at=at,
        measurand=measurand,
        value=value,
        unit="Celsius" if unit == "Celcius" else unit,
        context=text(sent.get("context")) or "Sample.Periodic",
        phase=text(sent.get("phase")) or None,
        location=text(sent.get("location")) or "Outlet",
        sent=sent,
    )
