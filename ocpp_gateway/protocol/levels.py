"""What the samples of one moment say of current and power, however the charger labels its phases.

The figures are floats, since they are only ever compared roughly.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from math import sqrt
from typing import NamedTuple, TypeAlias

from ocpp_gateway.protocol.samples import (
    CURRENT,
    LINES,
    OFFERED_CURRENT,
    OFFERED_POWER,
    POWER,
    VOLTAGE,
    Sample,
)
from ocpp_gateway.protocol.schemas import fields, schema_of

Level: TypeAlias = dict[str, float]  # By line.
NO_PHASE = ""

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
CHOICES = {route[-1]: tuple(schema.get("enum", ())) for route, schema, _required in fields(schema_of("MeterValues"))}
# By measurand, those of OCPP's units that are another quantity's.
MISFITS = {
    measurand: frozenset(CHOICES["unit"]).difference(
        next(units for prefix, units in _UNITS_BY_PREFIX.items() if measurand.startswith(prefix))
    )
    for measurand in CHOICES["measurand"]
}

LEAST_OFFER_WATTS = 100  # Less than this is amperes or kilowatts under the wrong label.
_MOST_PILOT_AMPS = 80  # IEC 61851-1 can signal from 6 to 80 A.
_LEAST_SUM_AMPS = 17  # So three phases add up to 18 A at least.
_MOST_MAINS_VOLTS = 280  # Between a line and neutral.
_AC_VOLTS = ((350, 500), (650, 730))  # Above that: between two lines, or all three added up.
_BETWEEN_LINES = {"L1-L2": "L1", "L2-L3": "L2", "L3-L1": "L3"}
_LARGEST = 1e15  # Keeps every product finite.


class Supply(NamedTuple):
    """What is known of the outlet apart from its samples."""

    dc: bool | None = None
    phases: int = 3  # At most.


@dataclass(slots=True)
class Levels:
    """At one location."""

    supply: Supply
    figures: dict[str, Level] = field(default_factory=dict)  # By measurand, in base units.

    def of(self, measurand: str) -> Level:
        return self.figures.get(measurand, {})

    def lines(self, measurand: str) -> list[float]:
        return [value for line, value in self.of(measurand).items() if line]

    def highest(self, measurand: str) -> float | None:
        """Of the lines, or else the figure without a phase."""
        return max(self.lines(measurand), default=self.of(measurand).get(NO_PHASE))

    def total(self, measurand: str) -> float | None:
        level = self.of(measurand)
        return level.get(NO_PHASE, sum(level.values())) if level else None

    def share(self, measurand: str) -> float:
        """The least part of the whole that `total` stands for: a charger may report only some of its lines."""
        level = self.of(measurand)
        return 1 if NO_PHASE in level else min(len(level) / self.phases, 1)

    @property
    def dc(self) -> bool | None:
        """None if the samples could be either's."""
        if self.supply.dc is not None:
            return self.supply.dc
        volts, amps, watts = self.highest(VOLTAGE) or 0, self.total(CURRENT) or 0, self.total(POWER) or 0
        if len(self.lines(CURRENT)) > 1 or len(self.lines(VOLTAGE)) > 1 or 0 < volts <= _MOST_MAINS_VOLTS:
            return False
        is_one_circuit = amps > 1 and 0.85 * volts * amps < watts < 1.15 * volts * amps
        return (
            True if is_one_circuit or (volts > 0 and not any(low < volts < high for low, high in _AC_VOLTS)) else None
        )

    @property
    def phases(self) -> int:
        return 1 if self.dc else self.supply.phases

    @property
    def volts(self) -> tuple[float, float]:
        """The least and the most across one line. Some AC chargers give the voltage between two, and do not say so."""
        volts = self.highest(VOLTAGE)
        if volts is None:
            return (100, _MOST_MAINS_VOLTS) if self.dc is False else (50, 1000)
        if volts <= _MOST_MAINS_VOLTS or self.phases == 1:
            return volts, volts
        return volts / (3 if volts > _AC_VOLTS[1][0] else sqrt(3)), volts / sqrt(3)

    def total_amps(self, measurand: str) -> tuple[float, float]:
        """The least and the most in all lines together. A current without a phase may be one line's or their sum."""
        lines = self.lines(measurand)
        if not lines:
            return self.of(measurand)[NO_PHASE], self.of(measurand)[NO_PHASE] * self.phases
        return sum(lines), sum(lines) + max(lines) * max(self.phases - len(lines), 0)

    def least_drawn_amps(self) -> float | None:
        """In the busiest line."""
        if lines := self.lines(CURRENT):
            return max(lines)
        amps, watts = self.total(CURRENT), self.total(POWER)
        by_power = None if watts is None else watts / max(self.volts[1], 50) / self.phases
        if amps is None:
            return by_power
        return amps if by_power and 1.5 * amps < by_power * self.phases else amps / self.phases

    def least_offered_amps(self) -> float | None:
        """To each line."""
        amps = self.highest(OFFERED_CURRENT)
        return amps if amps is None or self.offer_is_sum() is False else amps / self.phases

    @property
    def offer_cannot_be_sum(self) -> bool:
        amps = self.highest(OFFERED_CURRENT) or 0
        return self.phases == 1 or bool(self.lines(OFFERED_CURRENT)) or 0 < amps < _LEAST_SUM_AMPS

    def offer_is_sum(self) -> bool | None:
        """Whether Current.Offered adds up the phases, if the other samples tell."""
        amps, watts = self.highest(OFFERED_CURRENT), self.total(OFFERED_POWER) or 0
        if self.offer_cannot_be_sum:
            return False
        if not amps:
            return None
        each, drawn = amps / self.phases, self.least_drawn_amps() or 0
        if watts >= LEAST_OFFER_WATTS and self.dc is False:
            nominal = self.volts[0] if VOLTAGE in self.figures else 230
            if watts > 1.5 * amps * nominal:
                return False
            if watts > 0.7 * amps * nominal and not max(self.lines(CURRENT), default=0) > 0.8 * amps:
                return True
        if amps > _MOST_PILOT_AMPS + 1 and self.dc is False:
            return True
        if drawn > 1.1 * each + 1:
            return False
        return True if drawn > 0.9 * each else None


def has_wrong_unit(sample: Sample) -> bool:
    unit = sample.sent.get("unit")
    return type(unit) is str and unit in MISFITS.get(sample.measurand, ())


def is_measured(sample: Sample) -> bool:
    """Whether it is a number from this moment, whose meaning is plain."""
    known = sample.measurand in MISFITS and sample.sent.get("unit") in (None, *CHOICES["unit"])
    return known and sample.value is not None and sample.context != "Transaction.Begin" and not has_wrong_unit(sample)


def figure(sample: Sample) -> float:
    return max(-_LARGEST, min(float(sample.value or 0), _LARGEST))


def levels_by_location(group: Iterable[Sample], supply: Supply) -> dict[str, Levels]:
    """An offer is the outlet's wherever it is measured, unless that is in the vehicle or at the inlet."""
    found: dict[str, Levels] = {}
    for sample in filter(is_measured, group):
        line, value, location = LINES.get(sample.phase or "", NO_PHASE), figure(sample), sample.location
        if sample.measurand == VOLTAGE and sample.phase in _BETWEEN_LINES:
            line, value = _BETWEEN_LINES[sample.phase], value / sqrt(3)
        if (sample.phase and not line) or location not in CHOICES["location"]:
            continue
        if sample.measurand in (OFFERED_CURRENT, OFFERED_POWER) and location in ("Body", "Cable"):
            location = "Outlet"
        if location not in found:
            found[location] = Levels(Supply() if location == "Inlet" and supply.dc else supply)
        level = found[location].figures.setdefault(sample.measurand, {})
        level[line] = value
        if supply.dc and NO_PHASE in level:  # Then the lines are those of the charger's own supply.
            found[location].figures[sample.measurand] = {NO_PHASE: level[NO_PHASE]}
    return found


def to_vehicle(by_location: dict[str, Levels]) -> Levels | None:
    """The inlet may feed more than this outlet, and the vehicle's figures may be what it asks for."""
    return by_location.get("Outlet") or by_location.get("Cable")
