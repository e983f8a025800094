"""When meter values are taken and sent: through a transaction, and at marks of the clock (3.16, 4.7)."""

from datetime import datetime, timedelta

from ocpp_gateway.simulator.firmware.clock import Clock
from ocpp_gateway.simulator.firmware.configuration import Configuration
from ocpp_gateway.simulator.firmware.connector import Connector, Transaction
from ocpp_gateway.simulator.firmware.keys import ENERGY
from ocpp_gateway.simulator.firmware.meter import Meter
from ocpp_gateway.simulator.firmware.outbox import Backlog, Call, Outbox
from ocpp_gateway.simulator.firmware.part import Part, Payload


class Sampler(Part):
    def configured(self, key: str) -> None:
        if key == "MeterValueSampleInterval":
            for connector in self.charger.connectors.values():
                self.schedule(connector)

    def transaction_started(self, connector: Connector, transaction: Transaction) -> None:
        transaction.data += self.take(connector, "StopTxnSampledData", "Transaction.Begin")
        self.schedule(connector)

    def transaction_ending(self, connector: Connector, transaction: Transaction) -> None:
        transaction.data += self.take(connector, "StopTxnSampledData", "Transaction.End")
        self.cancel(("sample", connector.id))

    def seconds(self) -> float:
        return self.part(Configuration).number("MeterValueSampleInterval")

    def schedule(self, connector: Connector) -> None:
        alarm = ("sample", connector.id)
        self.cancel(alarm)
        if (transaction := connector.transaction) and (seconds := self.seconds()):
            self.after(seconds, lambda: self.tick(connector, transaction), alarm)

    def tick(self, connector: Connector, transaction: Transaction) -> None:
        transaction.data += self.take(connector, "StopTxnSampledData", "Sample.Periodic")
        self.send(connector, self.take(connector, "MeterValuesSampledData", "Sample.Periodic"))
        self.schedule(connector)

    def take(self, connector: Connector, key: str, context: str, moment: datetime | None = None) -> list[Payload]:
        """One MeterValue with the measurands that the key lists, or none if it lists none."""
        names = self.part(Configuration).items(key)
        return self.meter_values(connector, names, context, moment) if names else []

    def meter_values(
        self, connector: Connector, names: list[str], context: str, moment: datetime | None = None
    ) -> list[Payload]:
        values = self.part(Meter).sample(connector, names, context)
        return [{"timestamp": self.part(Clock).stamp(moment), "sampledValue": values}] if values else []

    def send(self, connector: Connector, meter_values: list[Payload]) -> None:
        if meter_values:
            call = self._call(connector, meter_values)
            (self.part(Backlog).add if call.transaction else self.part(Outbox).post)(call)

    def send_requested(self, connector: Connector) -> None:
        values = self.take(connector, "MeterValuesSampledData", "Trigger")
        call = self._call(connector, values or self.meter_values(connector, [ENERGY], "Trigger"))
        call.requested = True
        self.part(Outbox).post(call)

    def _call(self, connector: Connector, meter_values: list[Payload]) -> Call:
        request = {"connectorId": connector.id, "meterValue": meter_values}
        return Call("MeterValues", request, transaction=connector.transaction)


class AlignedSampler(Part):
    def power_up(self) -> None:
        self.schedule()

    def went_online(self) -> None:
        self.schedule()  # The clock may just have been set.

    def configured(self, key: str) -> None:
        if key == "ClockAlignedDataInterval":
            self.schedule()

    def seconds(self) -> int:
        return self.part(Configuration).number("ClockAlignedDataInterval")

    def schedule(self) -> None:
        self.cancel("mark")
        if seconds := self.seconds():
            time = self.part(Clock).read()
            mark = self.next_mark(time, timedelta(seconds=seconds))
            self.after((mark - time).total_seconds(), lambda: self.tick(mark), "mark")

    def next_mark(self, time: datetime, interval: timedelta) -> datetime:
        midnight = time.replace(hour=0, minute=0, second=0, microsecond=0)
        return midnight + min(((time - midnight) // interval + 1) * interval, timedelta(days=1))

    def tick(self, mark: datetime) -> None:
        for connector in self.charger.connectors.values():
            if connector.transaction:
                connector.transaction.data += self.take(connector, "StopTxnAlignedData", mark)
            self.send(connector, self.take(connector, "MeterValuesAlignedData", mark))
        self.schedule()

    def take(self, connector: Connector, key: str, mark: datetime) -> list[Payload]:
        return self.part(Sampler).take(connector, key, "Sample.Clock", mark)

    def send(self, connector: Connector, meter_values: list[Payload]) -> None:
        self.part(Sampler).send(connector, meter_values)
