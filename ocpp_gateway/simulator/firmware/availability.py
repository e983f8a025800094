"""Taking the charger or a connector out of service (5.2). The setting survives a reboot."""

from ocpp_gateway.simulator.firmware.connector import Connector
from ocpp_gateway.simulator.firmware.part import Part, Payload, status


class Availability(Part):
    operative = True  # Of the charger as a whole.

    def change_availability(self, request: Payload) -> Payload:
        connector_id, operative = request["connectorId"], request["type"] == "Operative"
        if connector_id and connector_id not in self.charger.connectors:
            return status("Rejected")
        if connector_id == 0:
            self.operative = operative
        connectors = self.affected(connector_id)
        for connector in connectors:
            connector.operative = operative
        # A transaction goes on, and its connector shows the change once it has ended.
        return status("Scheduled" if not operative and any(each.transaction for each in connectors) else "Accepted")

    def affected(self, connector_id: int) -> list[Connector]:
        return [each for each in self.charger.connectors.values() if connector_id in (0, each.id)]

    def is_operative(self, connector: Connector) -> bool:
        return connector.operative

    def whole_is_operative(self) -> bool:
        return self.operative or any(each.operative or each.transaction for each in self.charger.connectors.values())
