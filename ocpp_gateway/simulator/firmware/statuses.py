"""Each connector's status, and telling the central system of it (4.9)."""

from ocpp_gateway.simulator.firmware.availability import Availability
from ocpp_gateway.simulator.firmware.clock import Clock
from ocpp_gateway.simulator.firmware.configuration import Configuration
from ocpp_gateway.simulator.firmware.connector import Connector
from ocpp_gateway.simulator.firmware.outbox import Call, Outbox
from ocpp_gateway.simulator.firmware.part import Part, Payload
from ocpp_gateway.simulator.firmware.registration import Registration


class Statuses(Part):
    def power_up(self) -> None:
        self.reported: dict[int, str] = {}
        self.seen: dict[int, str] = {}

    @property
    def ids(self) -> list[int]:
        return [0, *self.charger.connectors]

    def error_code(self, connector: Connector | None) -> str:
        if connector and connector.lock_failed:
            return "ConnectorLockFailure"
        # EVCommunicationError would suit state E, but it may not go with Faulted.
        failed = self.charger.emergency_stopped or (connector and connector.ev_state == "E")
        return "OtherError" if failed else "NoError"

    def of(self, connector_id: int) -> str:
        connector = self.charger.connectors.get(connector_id)
        if self.error_code(connector) != "NoError":
            return "Faulted"
        if connector is None:
            return "Available" if self.part(Availability).whole_is_operative() else "Unavailable"
        return self.in_transaction(connector) if connector.transaction else self.at_rest(connector)

    def in_transaction(self, connector: Connector) -> str:
        if not connector.offered_amps:
            return "SuspendedEVSE"
        return "Charging" if connector.ev_state == "C" else "SuspendedEV"

    def at_rest(self, connector: Connector) -> str:
        if not self.part(Availability).is_operative(connector):
            return "Unavailable"
        if connector.finished:
            return "Finishing"
        if connector.reservation and not connector.permit:
            return "Reserved"
        return "Preparing" if connector.plugged or connector.permit else "Available"

    def may_report(self) -> bool:
        return self.part(Registration).online

    def settle(self) -> None:
        """Changes made offline are not queued: only the status that holds on return is sent."""
        if not self.may_report():
            return
        for connector_id in self.ids:
            status = self.of(connector_id)
            if status != self.seen.get(connector_id):
                self.seen[connector_id] = status
                self.changed(connector_id, status)

    def went_online(self) -> None:
        self.seen = dict(self.reported)

    def changed(self, connector_id: int, status: str) -> None:
        alarm, request = ("status", connector_id), self.request(connector_id, status)
        self.cancel(alarm)
        if status == self.reported.get(connector_id):
            return
        seconds = self.part(Configuration).number("MinimumStatusDuration")
        if seconds and connector_id in self.reported:
            self.after(seconds, lambda: self.report(request), alarm)
        else:
            self.report(request)

    def request(self, connector_id: int, status: str) -> Payload:
        return {
            "connectorId": connector_id,
            "errorCode": self.error_code(self.charger.connectors.get(connector_id)),
            "status": status,
            "timestamp": self.part(Clock).stamp(),
        }

    def report(self, request: Payload) -> None:
        self.reported[request["connectorId"]] = request["status"]
        self.send(request)

    def send(self, request: Payload, *, requested: bool = False) -> None:
        def undelivered() -> None:
            self.reported.pop(request["connectorId"], None)

        self.part(Outbox).post(Call("StatusNotification", request, on_failure=undelivered, requested=requested))
