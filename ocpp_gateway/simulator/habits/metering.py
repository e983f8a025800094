"""Habits of meter values."""

from datetime import datetime, timedelta
from decimal import Decimal

from ocpp_gateway.simulator.firmware.configuration import Configuration, split_list
from ocpp_gateway.simulator.firmware.connector import Connector, Transaction
from ocpp_gateway.simulator.firmware.display import Display
from ocpp_gateway.simulator.firmware.keys import ENERGY
from ocpp_gateway.simulator.firmware.meter import Meter
from ocpp_gateway.simulator.firmware.outbox import Call, Outbox
from ocpp_gateway.simulator.firmware.part import Payload
from ocpp_gateway.simulator.firmware.sampler import AlignedSampler, Sampler
from ocpp_gateway.simulator.patches import with_keys
from ocpp_gateway.simulator.variation import HABITS

HABITS.add("samples-in-the-stop", "Repeats its energy samples in StopTransaction", with_keys(StopTxnSampledData=ENERGY))


@HABITS.entry()
class PerPhaseSamples(Meter):
    """Reports energy and power for each phase, with no total."""

    def usual_phases(self, measurand: str) -> list[str]:
        return self.phases(measurand)


@HABITS.entry()
class PhasesAndTotals(Meter):
    """Reports energy and power for each phase, and then the total."""

    def usual_phases(self, measurand: str) -> list[str]:
        usual = super().usual_phases(measurand)
        return usual if measurand.startswith(("Current.", "Voltage")) else usual or [*self.phases(measurand), ""]


@HABITS.entry()
class NoPhases(Meter):
    """Reports one current and one voltage, with no phase."""

    def usual_phases(self, measurand: str) -> list[str]:
        return []


@HABITS.entry()
class NeutralCurrent(Meter):
    """Also reports the current in the neutral conductor."""

    def sample(self, connector: Connector, names: list[str], context: str) -> list[Payload]:
        values = super().sample(connector, names, context)
        if "Current.Import" in names and self.hardware.lines == 3:
            values.append(self.sampled_value("Current.Import", "N", Decimal("0.2"), context))
        return values


@HABITS.entry()
class Kwh(Meter):
    """Reports kWh and kW, rounded to two decimals."""

    def sampled_value(self, measurand: str, phase: str, reading: Decimal, context: str) -> Payload:
        value = super().sampled_value(measurand, phase, reading, context)
        if value.get("unit", "Wh" if measurand == ENERGY else "") in ("Wh", "W"):
            value |= {"value": f"{Decimal(value['value']) / 1000:.2f}", "unit": f"k{value.get('unit', 'Wh')}"}
        return value


@HABITS.entry()
class FractionalWh(Meter):
    """Samples energy to a thousandth of a Wh, although meterStart and meterStop are whole."""

    def readings(self, connector: Connector) -> dict[str, Decimal]:
        return {**super().readings(connector), ENERGY: round(connector.watt_seconds / 3600, 3)}


@HABITS.entry()
class ImpliedEnergy(Meter):
    """Leaves out the measurand and the unit where they are the default."""

    def sampled_value(self, measurand: str, phase: str, reading: Decimal, context: str) -> Payload:
        value = super().sampled_value(measurand, phase, reading, context)
        return {name: each for name, each in value.items() if each not in (ENERGY, "Wh")}


@HABITS.entry()
class NoisyReadings(Meter):
    """Voltage, current and power wander by up to 1%, as real ones do."""

    def readings(self, connector: Connector) -> dict[str, Decimal]:
        readings = super().readings(connector)
        noise = 1 + Decimal(self.charger.now.second * 7 % 11 - 5) / 500
        for name in ("Voltage", "Current.Import", "Power.Active.Import"):
            readings[name] = round(readings[name] * noise, 2)
        return readings


@HABITS.entry()
class ExtraTemperature(Meter):
    """Adds a temperature that nobody asked for, in the first edition's spelling Celcius."""

    def sample(self, connector: Connector, names: list[str], context: str) -> list[Payload]:
        temperature = self.sampled_value("Temperature", "", Decimal(31), context) | {"unit": "Celcius"}
        return [*super().sample(connector, names, context), temperature]


@HABITS.entry()
class NoOfferedCurrent(Meter):
    """Cannot measure Current.Offered."""

    def measurands(self) -> list[str]:
        return [name for name in super().measurands() if name != "Current.Offered"]


@HABITS.entry()
class OneValueEach(Sampler):
    """Gives each value a MeterValue of its own, all with one timestamp."""

    def send(self, connector: Connector, meter_values: list[Payload]) -> None:
        apart = [{**each, "sampledValue": [value]} for each in meter_values for value in each["sampledValue"]]
        super().send(connector, apart)


@HABITS.entry()
class BeginAndEndSamples(Sampler):
    """Sends MeterValues at the start and the end of a transaction."""

    def transaction_started(self, connector: Connector, transaction: Transaction) -> None:
        super().transaction_started(connector, transaction)
        self.send(connector, self.take(connector, "MeterValuesSampledData", "Transaction.Begin"))

    def transaction_ending(self, connector: Connector, transaction: Transaction) -> None:
        super().transaction_ending(connector, transaction)
        self.send(connector, self.take(connector, "MeterValuesSampledData", "Transaction.End"))


@HABITS.entry()
class RepeatsTheOpeningReading(Meter):
    """Follows each periodic sample with the transaction's opening register."""

    def sample(self, connector: Connector, names: list[str], context: str) -> list[Payload]:
        values = super().sample(connector, names, context)
        if connector.transaction and context == "Sample.Periodic":
            values.append(
                self.sampled_value(ENERGY, "", Decimal(connector.transaction.meter_start), "Transaction.Begin")
            )
        return values


@HABITS.entry()
class AlignedAtIntervalStart(AlignedSampler):
    """Stamps an aligned value with the start of its interval."""

    def take(self, connector: Connector, key: str, mark: datetime) -> list[Payload]:
        return super().take(connector, key, mark - timedelta(seconds=self.seconds()))


@HABITS.entry()
class AlignedLate(AlignedSampler):
    """Sends aligned values up to 30 s after their mark."""

    def send(self, connector: Connector, meter_values: list[Payload]) -> None:
        send = super().send
        self.after(min(30, self.seconds() / 30), lambda: send(connector, meter_values))


@HABITS.entry()
class AlignedMainMeter(AlignedSampler):
    """Also sends aligned values for connector 0."""

    def tick(self, mark: datetime) -> None:
        total = sum((each.watt_seconds for each in self.charger.connectors.values()), Decimal(0))
        self.send(main := Connector(0, total), self.take(main, "MeterValuesAlignedData", mark))
        super().tick(mark)


@HABITS.entry()
class AlignedMainMeterAlone(AlignedSampler):
    """With a single connector, sends aligned values as those of connector 0."""

    def send(self, connector: Connector, meter_values: list[Payload]) -> None:
        super().send(Connector(0, connector.watt_seconds) if self.hardware.connectors == 1 else connector, meter_values)


@HABITS.entry(with_keys(ClockAlignedDataInterval="900"))
class WaitsForTheOldMark(AlignedSampler):
    """Leaves the factory with aligned samples on, and takes up a new interval only at the mark that was due."""

    def configured(self, key: str) -> None:
        if "mark" not in self.charger.timers:
            super().configured(key)


@HABITS.entry()
class AlignedOnlyWhileCharging(AlignedSampler):
    """Sends aligned values only during a transaction."""

    def send(self, connector: Connector, meter_values: list[Payload]) -> None:
        if connector.transaction:
            super().send(connector, meter_values)


@HABITS.entry()
class AlignedWithoutTransactionId(AlignedSampler):
    """Does not tie aligned values to the running transaction."""

    def send(self, connector: Connector, meter_values: list[Payload]) -> None:
        if meter_values:
            self.part(Outbox).post(Call("MeterValues", {"connectorId": connector.id, "meterValue": meter_values}))


@HABITS.entry()
class DisplayInKilowatts(Display):
    """Its display is read in kWh and kW."""

    def values(self, connector: Connector) -> dict[str, str]:
        shown = super().values(connector)
        bare = (name for name, value in shown.items() if name.startswith(("Energy.", "Power.")) and " " not in value)
        return shown | {name: f"{Decimal(shown[name]) / 1000:.2f}" for name in bare}


@HABITS.entry()
class DisplayWithUnits(Display):
    """Its display is read with the units, as in 7.40 kW."""

    def values(self, connector: Connector) -> dict[str, str]:
        units = {"Energy": "kWh", "Power": "kW", "Voltage": "V", "Current": "A", "SoC": "%"}
        return {
            name: f"{reading / 1000 if unit.startswith('k') else reading:.2f} {unit}"
            for name, reading in self.part(Meter).readings(connector).items()
            if (unit := units.get(name.partition(".")[0]))
        }


@HABITS.entry()
class CurrentsSummed(Meter):
    """Gives the currents that are drawn and offered as sums of all phases."""

    def usual_phases(self, measurand: str) -> list[str]:
        return [] if measurand.startswith("Current.") else super().usual_phases(measurand)

    def readings(self, connector: Connector) -> dict[str, Decimal]:
        readings = super().readings(connector)
        return readings | {name: readings[name] * self.hardware.lines for name in ("Current.Import", "Current.Offered")}


@HABITS.entry()
class VoltageBetweenLines(Meter):
    """Gives the voltage of three phases as it is between two lines, and names no phase."""

    def usual_phases(self, measurand: str) -> list[str]:
        return [] if measurand == "Voltage" else super().usual_phases(measurand)

    def readings(self, connector: Connector) -> dict[str, Decimal]:
        return super().readings(connector) | ({"Voltage": Decimal(398)} if self.hardware.lines == 3 else {})


@HABITS.entry()
class CoarseRegister(Meter):
    """Its register counts in steps of 100 Wh."""

    def install(self) -> None:
        super().install()
        self.uncounted = dict.fromkeys(self.charger.connectors, Decimal(0))

    def run(self, elapsed: timedelta) -> None:
        super().run(elapsed)
        for id, connector in self.charger.connectors.items():
            steps, self.uncounted[id] = divmod(connector.watt_seconds + self.uncounted[id], 100 * 3600)
            connector.watt_seconds = steps * 100 * 3600


@HABITS.entry(with_keys(MeterValuesSampledDataMaxLength=None))
class ShortLists(Configuration):
    """Samples no more than four measurands at once, and does not say so."""

    def allows(self, key: str, value: str) -> bool:
        return super().allows(key, value) and (key != "MeterValuesSampledData" or len(split_list(value)) <= 4)


@HABITS.entry()
class SlowDisplay(Display):
    """Redraws the values on its screen every 8 s."""

    def power_up(self) -> None:
        self.drawn: dict[int, dict[str, str]] = {}
        self.redraw()

    def redraw(self) -> None:
        values = super().values
        self.drawn = {id: values(connector) for id, connector in self.charger.connectors.items()}
        self.after(8, self.redraw, "redraw")

    def values(self, connector: Connector) -> dict[str, str]:
        return self.drawn[connector.id]


@HABITS.entry()
class DisplayOfTheSession(Display):
    """Its display shows the energy of the transaction alone, in steps of 100 Wh."""

    def values(self, connector: Connector) -> dict[str, str]:
        register = self.part(Meter).register(connector)
        charged = register - connector.transaction.meter_start if connector.transaction else 0
        return {**super().values(connector), ENERGY: str(charged // 100 * 100)}
