"""What the charger's screen shows."""

from ocpp_gateway.simulator.firmware.connector import Connector
from ocpp_gateway.simulator.firmware.meter import Meter
from ocpp_gateway.simulator.firmware.part import Part, Payload
from ocpp_gateway.simulator.firmware.statuses import Statuses


class Display(Part):
    def show(self, connector: Connector) -> Payload:
        if not self.charger.running:
            return {"status": "", "values": {}}
        return {"status": self.status(connector), "values": self.values(connector)}

    def status(self, connector: Connector) -> str:
        return self.part(Statuses).of(connector.id)

    def values(self, connector: Connector) -> dict[str, str]:
        return {measurand: f"{reading:f}" for measurand, reading in self.part(Meter).readings(connector).items()}
