"""Faults of sampled and aligned meter values."""

from datetime import datetime, timedelta
from decimal import Decimal

from ocpp_gateway.simulator.firmware.clock import Clock
from ocpp_gateway.simulator.firmware.connector import Connector, Transaction
from ocpp_gateway.simulator.firmware.display import Display
from ocpp_gateway.simulator.firmware.keys import ENERGY
from ocpp_gateway.simulator.firmware.meter import Meter
from ocpp_gateway.simulator.firmware.part import Payload
from ocpp_gateway.simulator.firmware.sampler import AlignedSampler, Sampler
from ocpp_gateway.simulator.patches import dropping, only_storing, sending
from ocpp_gateway.simulator.variation import DC, FAULTS, TWO_CONNECTORS, USUAL, Patch


def _leaving_out(measurand: str) -> Patch:
    class LeavingOut(Meter):
        def sample(self, connector: Connector, names: list[str], context: str) -> list[Payload]:
            return super().sample(connector, [name for name in names if name != measurand], context)

    return LeavingOut


def _without_field(field: str) -> Patch:
    class WithoutField(Meter):
        def sampled_value(self, measurand: str, phase: str, reading: Decimal, context: str) -> Payload:
            value = super().sampled_value(measurand, phase, reading, context)
            return {name: each for name, each in value.items() if name != field}

    return WithoutField


def _scaling(scaled: str, factor: Decimal) -> Patch:
    """Everywhere alike, so that the display does not give it away."""

    class Scaling(Meter):
        def readings(self, connector: Connector) -> dict[str, Decimal]:
            readings = super().readings(connector)
            return {**readings, scaled: readings[scaled] * factor} if scaled in readings else readings

    return Scaling


for name, summary, measurand, factor, shape in (
    ("kw-labelled-w", "Gives its power in kW, and calls it W", "Power.Active.Import", "0.001", USUAL),
    ("milliamps-labelled-amps", "Gives its current in mA, and calls it A", "Current.Import", "1000", USUAL),
    ("decivolts-labelled-volts", "Gives its voltage in tenths, and calls it V", "Voltage", "10", USUAL),
    ("offers-a-third", "Gives one phase's Power.Offered as the whole", "Power.Offered", "0.333", USUAL),
    ("dc-current-halved", "Samples half of the current that flows", "Current.Import", "0.5", DC),
    ("soc-in-tenths", "Gives the state of charge in tenths of a percent", "SoC", "10", DC),
):
    FAULTS.add(name, summary, _scaling(measurand, Decimal(factor)), on=shape)
for word, measurand in {
    "voltage": "Voltage",
    "current": "Current.Import",
    "power": "Power.Active.Import",
    "offered-power": "Power.Offered",
    "soc": "SoC",
}.items():
    summary, shape = f"Accepts {measurand} in the list, and never sends it", DC if word == "soc" else USUAL
    FAULTS.add(f"samples-no-{word}", summary, _leaving_out(measurand), on=shape)
FAULTS.add("samples-no-energy", "Accepts the energy register in its lists, and never sends it", _leaving_out(ENERGY))
FAULTS.add("samples-without-location", "Samples have no location", _without_field("location"))
FAULTS.add("samples-without-context", "Samples have no context", _without_field("context"))
for word, key in {
    "sample-interval": "MeterValueSampleInterval",
    "sampled-data": "MeterValuesSampledData",
    "aligned-interval": "ClockAlignedDataInterval",
    "stop-data": "StopTxnAlignedData",
}.items():
    FAULTS.add(f"stores-{word}", f"Stores a new {key}, and keeps to the old", only_storing(key))
FAULTS.add(
    "stop-without-data",
    "StopTransaction never has transactionData",
    sending("StopTransaction", dropping("transactionData")),
)


@FAULTS.entry()
class SamplesDrift(Sampler):
    """Its sampling period is 20% too long."""

    def seconds(self) -> float:
        return super().seconds() * 1.2


@FAULTS.entry()
class FixedSampling(Sampler):
    """Samples every 5 s whatever it is told, which happens to be what PEA asks for."""

    def seconds(self) -> float:
        return super().seconds() and 5


@FAULTS.entry()
class SkipsASample(Sampler):
    """Misses every seventh sample."""

    count = 0

    def tick(self, connector: Connector, transaction: Transaction) -> None:
        self.count += 1
        if self.count % 7:
            super().tick(connector, transaction)
        else:
            self.schedule(connector)


@FAULTS.entry()
class KwhLabelledWh(Meter):
    """Samples the register in kWh, and calls it Wh."""

    def sampled_value(self, measurand: str, phase: str, reading: Decimal, context: str) -> Payload:
        return super().sampled_value(measurand, phase, reading / 1000 if measurand == ENERGY else reading, context)


@FAULTS.entry()
class RegisterDips(Meter):
    """Every third periodic sample of the register is 0."""

    count = 0

    def sampled_value(self, measurand: str, phase: str, reading: Decimal, context: str) -> Payload:
        if measurand == ENERGY and context == "Sample.Periodic":
            self.count += 1
            reading = reading if self.count % 3 else Decimal(0)
        return super().sampled_value(measurand, phase, reading, context)


@FAULTS.entry()
class DeadMeter(Meter):
    """Its register stands still while the car charges."""

    def run(self, elapsed: timedelta) -> None:
        pass


@FAULTS.entry()
class DisplayOverstates(Display):
    """Its display shows every value a quarter too high."""

    def values(self, connector: Connector) -> dict[str, str]:
        return {name: f"{Decimal(value) * Decimal('1.25'):f}" for name, value in super().values(connector).items()}


@FAULTS.entry()
class DisplayShowsNoEnergy(Display):
    """Its display always shows 0 for the energy."""

    def values(self, connector: Connector) -> dict[str, str]:
        return {**super().values(connector), ENERGY: "0"}


@FAULTS.entry()
class AlignedToTheChange(AlignedSampler):
    """Its marks lie a third of an interval after those of the clock."""

    def next_mark(self, time: datetime, interval: timedelta) -> datetime:
        return super().next_mark(time - interval / 3, interval) + interval / 3


@FAULTS.entry()
class AlwaysQuarterHours(AlignedSampler):
    """Sends aligned values every quarter of an hour, even when told every hour."""

    def seconds(self) -> int:
        return min(super().seconds(), 900)


@FAULTS.entry()
class AlwaysOnTheHour(AlignedSampler):
    """Sends aligned values only on the hour, even when told every quarter."""

    def send(self, connector: Connector, meter_values: list[Payload]) -> None:
        if self.part(Clock).read().minute == 0:
            super().send(connector, meter_values)


@FAULTS.entry()
class NoHourlyValues(AlignedSampler):
    """Accepts an aligned interval of an hour, and then sends nothing."""

    def seconds(self) -> int:
        return super().seconds() % 3600


@FAULTS.entry()
class AlignedTooLate(AlignedSampler):
    """Sends aligned values 90 s after their mark."""

    def send(self, connector: Connector, meter_values: list[Payload]) -> None:
        send = super().send
        self.after(90, lambda: send(connector, meter_values))


@FAULTS.entry()
class AlignedMisstamped(AlignedSampler):
    """Stamps aligned values five minutes before their mark."""

    def take(self, connector: Connector, key: str, mark: datetime) -> list[Payload]:
        return super().take(connector, key, mark - timedelta(minutes=5))


@FAULTS.entry()
class AlignedWithoutEnergy(AlignedSampler):
    """Sends only the voltage at each mark, whatever MeterValuesAlignedData lists."""

    def take(self, connector: Connector, key: str, mark: datetime) -> list[Payload]:
        chosen = super().take(connector, key, mark)
        if chosen and key == "MeterValuesAlignedData":
            return self.part(Sampler).meter_values(connector, ["Voltage"], "Sample.Clock", mark)
        return chosen


@FAULTS.entry()
class StopDataZero(AlignedSampler):
    """The register in transactionData is always 0."""

    def take(self, connector: Connector, key: str, mark: datetime) -> list[Payload]:
        return super().take(
            Connector(connector.id, Decimal(0)) if key == "StopTxnAlignedData" else connector, key, mark
        )


@FAULTS.entry()
class SendsEveryMeasurand(Meter):
    """Sends all that it can measure, whatever the list says."""

    def sample(self, connector: Connector, names: list[str], context: str) -> list[Payload]:
        return super().sample(connector, self.measurands(), context)


@FAULTS.entry()
class AlignedOnlyInName(AlignedSampler):
    """Counts the interval from when it was set, and stamps each value with the nearest mark."""

    def next_mark(self, time: datetime, interval: timedelta) -> datetime:
        return time + interval

    def take(self, connector: Connector, key: str, mark: datetime) -> list[Payload]:
        interval = timedelta(seconds=self.seconds())
        return super().take(connector, key, super().next_mark(mark - interval / 2, interval))


@FAULTS.entry()
class AmperesLabelledWatts(Meter):
    """Gives the offered current as Power.Offered, and calls it W."""

    def readings(self, connector: Connector) -> dict[str, Decimal]:
        return {**super().readings(connector), "Power.Offered": connector.offered_amps}


@FAULTS.entry()
class VoltageInAmperes(Meter):
    """Gives its voltage the unit A."""

    def sampled_value(self, measurand: str, phase: str, reading: Decimal, context: str) -> Payload:
        value = super().sampled_value(measurand, phase, reading, context)
        return {**value, "unit": "A"} if measurand == "Voltage" else value


@FAULTS.entry()
class CountsATenth(Meter):
    """Its register counts a tenth of the energy."""

    def run(self, elapsed: timedelta) -> None:
        super().run(elapsed / 10)


@FAULTS.entry()
class CountsDouble(Meter):
    """Its register counts twice the energy."""

    def run(self, elapsed: timedelta) -> None:
        super().run(elapsed * 2)


@FAULTS.entry()
class RefusesOfferedPower(Meter):
    """Rejects any list of measurands that has Power.Offered."""

    def measurands(self) -> list[str]:
        return [name for name in super().measurands() if name != "Power.Offered"]


@FAULTS.entry()
class SamplesOnlyWhenTriggered(Sampler):
    """Sends no periodic samples, and does answer a trigger."""

    def tick(self, connector: Connector, transaction: Transaction) -> None:
        pass


@FAULTS.entry()
class DisplayStaysAtZero(Display):
    """Its display shows 0 for energy and power."""

    def values(self, connector: Connector) -> dict[str, str]:
        return {ENERGY: "0", "Power.Active.Import": "0"}


@FAULTS.entry(on=TWO_CONNECTORS)
class AlignedOnFirstConnector(AlignedSampler):
    """Sends aligned values for connector 1 alone."""

    def send(self, connector: Connector, meter_values: list[Payload]) -> None:
        if connector.id < 2:
            super().send(connector, meter_values)


@FAULTS.entry()
class StopDataNotAligned(AlignedSampler):
    """Gives the register in transactionData the context Transaction.End."""

    def take(self, connector: Connector, key: str, mark: datetime) -> list[Payload]:
        if key == "StopTxnAlignedData":
            return self.part(Sampler).take(connector, key, "Transaction.End")
        return super().take(connector, key, mark)


@FAULTS.entry()
class SamplesWithOtherContext(Sampler):
    """Gives its periodic samples the context Other."""

    def meter_values(
        self, connector: Connector, names: list[str], context: str, moment: datetime | None = None
    ) -> list[Payload]:
        return super().meter_values(connector, names, context.replace("Sample.Periodic", "Other"), moment)
