"""The energy meter of each connector, and its readings in OCPP's form (7.43)."""

from datetime import timedelta
from decimal import Decimal

from ocpp_gateway.simulator.firmware.connector import Connector
from ocpp_gateway.simulator.firmware.keys import ENERGY
from ocpp_gateway.simulator.firmware.part import Part, Payload

UNITS = {
    ENERGY: "Wh",
    "Power.Active.Import": "W",
    "Power.Offered": "W",
    "Current.Import": "A",
    "Current.Offered": "A",
    "Voltage": "V",
    "SoC": "Percent",
    "Temperature": "Celsius",
    "Frequency": "",  # 1.6 has no unit for it.
}
LINES = ("L1", "L2", "L3")
_ADDS_UP = (ENERGY, "Power.Active.Import")
_LOCATIONS = {"SoC": "EV", "Temperature": "Body"}
_BATTERY_WH = 400_000  # So large that a car stays hungry for hours.
_MICROSECOND = timedelta(microseconds=1)


class Meter(Part):
    def run(self, elapsed: timedelta) -> None:
        """Power changes only at an input or an alarm, and this runs before each, so the energy is exact."""
        for connector in self.charger.connectors.values():
            if connector.drawn_amps:
                connector.watt_seconds += self.watts(connector) * Decimal(elapsed // _MICROSECOND).scaleb(-6)

    def watts(self, connector: Connector) -> Decimal:
        return connector.drawn_amps * self.hardware.watts_per_amp

    def register(self, connector: Connector) -> int:
        return int(connector.watt_seconds // 3600)

    def measurands(self) -> list[str]:
        return [name for name in UNITS if name != ("Frequency" if self.hardware.dc else "SoC")]

    def readings(self, connector: Connector) -> dict[str, Decimal]:
        """Totals, except that current and voltage are those of one line."""
        readings = {
            ENERGY: Decimal(self.register(connector)),
            "Power.Active.Import": self.watts(connector),
            "Power.Offered": connector.offered_amps * self.hardware.watts_per_amp,
            "Current.Import": connector.drawn_amps,
            "Current.Offered": connector.offered_amps,
            "Voltage": self.hardware.volts,
            "Temperature": Decimal(31),
        }
        if not self.hardware.dc:
            readings["Frequency"] = Decimal(50)
        elif connector.transaction:
            charged = self.register(connector) - connector.transaction.meter_start
            readings["SoC"] = Decimal(min(20 + 100 * charged // _BATTERY_WH, 100))
        return readings

    def phases(self, measurand: str) -> list[str]:
        if self.hardware.dc or measurand not in (*_ADDS_UP, "Current.Import", "Voltage"):
            return []
        return [f"{line}-N" if measurand == "Voltage" else line for line in LINES[: self.hardware.phases]]

    def usual_phases(self, measurand: str) -> list[str]:
        """The phases reported for a bare name; none means one value for the whole."""
        return [] if measurand in _ADDS_UP else self.phases(measurand)

    def can_measure(self, name: str) -> bool:
        measurand, _dot, phase = name.rpartition(".")
        return name in self.measurands() or (measurand in self.measurands() and phase in self.phases(measurand))

    def sample(self, connector: Connector, names: list[str], context: str) -> list[Payload]:
        readings = self.readings(connector)
        return [
            self.sampled_value(measurand, phase, readings[measurand], context)
            for measurand, phase in self._columns(names)
            if measurand in readings
        ]

    def sampled_value(self, measurand: str, phase: str, reading: Decimal, context: str) -> Payload:
        if phase and measurand in _ADDS_UP:
            reading = round(reading / self.hardware.phases, 1)
        fields = {
            "value": f"{reading:f}",
            "context": context,
            "measurand": measurand,
            "phase": phase,
            "location": _LOCATIONS.get(measurand, "Outlet"),
            "unit": UNITS[measurand],
        }
        return {name: value for name, value in fields.items() if value}

    def _columns(self, names: list[str]) -> list[tuple[str, str]]:
        columns = []
        for name in names:
            if name in UNITS:
                columns += [(name, phase) for phase in self.usual_phases(name) or [""]]
            else:
                measurand, _dot, phase = name.rpartition(".")
                columns.append((measurand, phase))
        return list(dict.fromkeys(columns))
