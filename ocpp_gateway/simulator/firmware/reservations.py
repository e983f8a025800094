"""Keeping a connector for one driver (5.1, 5.13)."""

from ocpp_gateway.simulator.firmware.clock import Clock, parse_time
from ocpp_gateway.simulator.firmware.connector import Connector, Permit
from ocpp_gateway.simulator.firmware.part import Part, Payload, status
from ocpp_gateway.simulator.firmware.statuses import Statuses
from ocpp_gateway.simulator.firmware.transactions import Transactions

_ANSWERS = {"Available": "Accepted", "Faulted": "Faulted", "Unavailable": "Unavailable"}


class Reservations(Part):
    def power_up(self) -> None:
        for connector in self.charger.connectors.values():
            connector.reservation = None

    def reserve_now(self, request: Payload) -> Payload:
        connector = self.charger.connectors.get(request["connectorId"])
        seconds = (parse_time(request["expiryDate"]) - self.part(Clock).read()).total_seconds()
        if connector is None or seconds <= 0:
            return status("Rejected")

        def lapse() -> None:
            connector.reservation = None

        renewal = (connector.reservation or {}).get("reservationId") == request["reservationId"]
        answer = "Accepted" if renewal else _ANSWERS.get(self.part(Statuses).of(connector.id), "Occupied")
        if answer == "Accepted":
            self.cancel_reservation(request)
            connector.reservation = request
            self.after(seconds, lapse, ("reservation", connector.id))
        return status(answer)

    def cancel_reservation(self, request: Payload) -> Payload:
        for connector in self.charger.connectors.values():
            if connector.reservation and connector.reservation["reservationId"] == request["reservationId"]:
                connector.reservation = None
                return status("Accepted")
        return status("Rejected")

    def admits(self, connector: Connector, permit: Permit) -> bool:
        if (held := connector.reservation) is None:
            return True
        same_group = permit.parent is not None and permit.parent == held.get("parentIdTag")
        return same_group or permit.id_tag.upper() == held["idTag"].upper()

    def settle(self, connector: Connector) -> None:
        if connector.reservation and not self.part(Transactions).is_usable(connector):
            connector.reservation = None
