"""What the charger's screen shows."""

from ocpp_gateway.simulator.firmware.connector import Connector
from ocpp_gateway.simulator.firmware.part import Part, Payload


class Display(Part):
    def show(self, connector: Connector) -> Payload:
        if not self.charger.power.running:
            return {"status": "", "values": {}}
        return {"status": self.status(connector), "values": self.values(connector)}

    def status(self, connector: Connector) -> str:
        return self.charger.statuses.of(connector.id)

    def values(self, connector: Connector) -> dict[str, str]:
        return {measurand: f"{reading:f}" for measurand, reading in self.charger.meter.readings(connector).items()}
