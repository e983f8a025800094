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
CURRENT = "Current.Import"
VOLTAGE = "Voltage"
OFFERED_CURRENT = "Current.Offered"
OFFERED_POWER = "Power.Offered"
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
    scale: int  # How many of `unit` the charger counted as one: 1000 if it wrote a kilo unit.
    context: str
    phase: str | None
    location: str
    sent: Payload  # The sampledValue itself, which shows what was left to the defaults.

    @property
    def resolution(self) -> Decimal:
        """What the last digit that was written stands for, in `unit`. Scaling leaves a Decimal's exponent as it was."""
        written = 0 if self.value is None else self.value.as_tuple().exponent
        return self.scale * Decimal(1).scaleb(min(int(written), 0))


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
    values = [sample.value for sample in parts_of_total(group, measurand) if sample.value is not None]
    return sum(values[1:], values[0]) if values and _adds_up(measurand) else max(values, default=None)


def parts_of_total(group: Iterable[Sample], measurand: str) -> list[Sample]:
    found = [sample for sample in group if sample.measurand == measurand and sample.value is not None]
    found = [sample for sample in found if sample.context != "Transaction.Begin"] or found
    if not found:
        return []
    location = "Outlet" if any(sample.location == "Outlet" for sample in found) else found[0].location
    by_phase = {sample.phase: sample for sample in found if sample.location == location}
    if None in by_phase:
        return [by_phase[None]]
    lines = {line: by_phase[phase] for phase, line in LINES.items() if phase in by_phase}
    if lines or _adds_up(measurand):
        return list(lines.values())
    return [sample for phase, sample in by_phase.items() if phase != "N"]


def _adds_up(measurand: str) -> bool:
    return measurand.startswith(("Energy.", "Power.")) and measurand != "Power.Factor"


def _group(path: str, group: Payload) -> list[Sample]:
    at = parse_timestamp(group.get("timestamp"))
    sent = enumerate(items(group.get("sampledValue")))
    return [_sample(f"{path}.sampledValue[{index}]", at, item) for index, item in sent if type(item) is dict]


def _sample(path: str, at: datetime | None, sent: Payload) -> Sample:
    measurand = text(sent.get("measurand")) or ENERGY
    unit = text(sent.get("unit")) or ("Wh" if measurand.startswith("Energy.") else None)
    value = None if sent.get("format") == "SignedData" else decimal(sent.get("value"))
    scale = 1
    if unit in KILO_UNITS:
        unit, scale, value = KILO_UNITS[unit], 1000, None if value is None else value * 1000
    return Sample(
        path=path,
        at=at,
        measurand=measurand,
        value=value,
        unit="Celsius" if unit == "Celcius" else unit,
        scale=scale,
        context=text(sent.get("context")) or "Sample.Periodic",
        phase=text(sent.get("phase")) or None,
        location=text(sent.get("location")) or "Outlet",
        sent=sent,
    )
