"""Keeping a connector, or any one of them, for one driver (5.1, 5.13)."""

from ocpp_gateway.simulator.firmware.clock import Clock, parse_time
from ocpp_gateway.simulator.firmware.configuration import Configuration
from ocpp_gateway.simulator.firmware.connector import Connector, Permit
from ocpp_gateway.simulator.firmware.part import Part, Payload, status
from ocpp_gateway.simulator.firmware.statuses import Statuses
from ocpp_gateway.simulator.firmware.transactions import Transactions

_ANSWERS = {"Available": "Accepted", "Faulted": "Faulted", "Unavailable": "Unavailable"}


class Reservations(Part):
    def power_up(self) -> None:
        self.floating: list[Payload] = []  # Those of connector 0.
        for connector in self.charger.connectors.values():
            connector.reservation = None

    def reserve_now(self, request: Payload) -> Payload:
        connector, id = self.charger.connectors.get(request["connectorId"]), request["reservationId"]
        floats = request["connectorId"] == 0 and self.part(Configuration).is_on("ReserveConnectorZeroSupported")
        seconds = (parse_time(request["expiryDate"]) - self.part(Clock).read()).total_seconds()
        if not (connector or floats) or seconds <= 0:
            return status("Rejected")
        answer = self.answer_for(connector, id) if connector else self.answer_for_any(id)
        if answer == "Accepted":
            self.remove(id)
            if connector:
                connector.reservation = request
            else:
                self.floating.append(request)
            self.after(seconds, lambda: self.expire(id), ("reservation", id))
        return status(answer)

    def answer_for(self, connector: Connector, id: int) -> str:
        if (connector.reservation or {}).get("reservationId") == id:
            return "Accepted"
        answer = _ANSWERS.get(self.part(Statuses).of(connector.id), "Occupied")
        return "Occupied" if answer == "Accepted" and not self.can_spare(connector, id) else answer

    def answer_for_any(self, id: int) -> str:
        answers = {self.answer_for(each, id) for each in self.charger.connectors.values()}
        return next(each for each in ("Accepted", "Occupied", "Faulted", "Unavailable") if each in answers)

    def can_spare(self, connector: Connector, replaced: int | None = None) -> bool:
        """Whether enough others stay free for the reservations that name no connector."""
        others = [each for each in self.charger.connectors if each != connector.id]
        free = sum(self.part(Statuses).of(each) == "Available" for each in others)
        return free >= sum(each["reservationId"] != replaced for each in self.floating)

    def expire(self, id: int) -> None:
        self.remove(id)

    def cancel_reservation(self, request: Payload) -> Payload:
        return status("Accepted" if self.remove(request["reservationId"]) else "Rejected")

    def remove(self, id: int) -> bool:
        found = [each for each in self.floating if each["reservationId"] == id]
        self.floating = [each for each in self.floating if each not in found]
        for connector in self.charger.connectors.values():
            if connector.reservation and connector.reservation["reservationId"] == id:
                found, connector.reservation = [connector.reservation], None
        return bool(found)

    def admits(self, connector: Connector, permit: Permit) -> bool:
        if connector.reservation:
            return self.is_for(connector.reservation, permit)
        return any(self.is_for(each, permit) for each in self.floating) or self.can_spare(connector)

    def is_for(self, held: Payload, permit: Permit) -> bool:
        same_group = permit.parent is not None and permit.parent == held.get("parentIdTag")
        return same_group or permit.id_tag.upper() == held["idTag"].upper()

    def claim(self, connector: Connector, permit: Permit) -> None:
        """A reservation of any connector becomes one of that which its driver has chosen."""
        held = next((each for each in self.floating if self.is_for(each, permit)), None)
        if held and not connector.reservation:
            self.floating.remove(held)
            connector.reservation = held

    def settle(self, connector: Connector) -> None:
        if connector.reservation and not self.part(Transactions).is_usable(connector):
            connector.reservation = None
