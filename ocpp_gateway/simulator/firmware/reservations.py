"""Keeping a connector for one driver (5.1, 5.13)."""

from ocpp_gateway.simulator.firmware.clock import parse_time
from ocpp_gateway.simulator.firmware.connector import Connector, Permit
from ocpp_gateway.simulator.firmware.part import Part, Payload, status

_ANSWERS = {"Available": "Accepted", "Faulted": "Faulted", "Unavailable": "Unavailable"}


class Reservations(Part):
    def install(self) -> None:
        self.held: dict[int, Payload] = {}  # The request, by connector.

    def power_up(self) -> None:
        self.held.clear()

    def reserve_now(self, request: Payload) -> Payload:
        connector_id = request["connectorId"]
        seconds = (parse_time(request["expiryDate"]) - self.charger.clock.read()).total_seconds()
        if connector_id not in self.charger.connectors or seconds <= 0:
            return status("Rejected")
        renewal = self.held.get(connector_id, {}).get("reservationId") == request["reservationId"]
        answer = "Accepted" if renewal else _ANSWERS.get(self.charger.statuses.of(connector_id), "Occupied")
        if answer == "Accepted":
            self.cancel_reservation(request)
            self.held[connector_id] = request
            self.after(seconds, lambda: self.held.pop(connector_id, None), ("reservation", connector_id))
        return status(answer)

    def cancel_reservation(self, request: Payload) -> Payload:
        for connector_id, held in self.held.items():
            if held["reservationId"] == request["reservationId"]:
                del self.held[connector_id]
                return status("Accepted")
        return status("Rejected")

    def holds(self, connector: Connector) -> bool:
        return connector.id in self.held

    def admits(self, connector: Connector, permit: Permit) -> bool:
        if (held := self.held.get(connector.id)) is None:
            return True
        same_group = permit.parent is not None and permit.parent == held.get("parentIdTag")
        return same_group or permit.id_tag.upper() == held["idTag"].upper()

    def use(self, connector: Connector) -> Payload:
        """Ends the connector's reservation, and gives what StartTransaction says of it."""
        held = self.held.pop(connector.id, None)
        return {"reservationId": held["reservationId"]} if held else {}

    def settle(self, connector: Connector) -> None:
        if self.holds(connector) and not self.charger.transactions.is_usable(connector):
            del self.held[connector.id]
