"""Sending a message because the central system asks for it (5.17)."""

from ocpp_gateway.simulator.firmware.configuration import Configuration
from ocpp_gateway.simulator.firmware.diagnostics import Diagnostics
from ocpp_gateway.simulator.firmware.part import Part, Payload, status
from ocpp_gateway.simulator.firmware.registration import Heartbeat, Registration
from ocpp_gateway.simulator.firmware.sampler import Sampler
from ocpp_gateway.simulator.firmware.security import Security
from ocpp_gateway.simulator.firmware.security_log import SecurityLog
from ocpp_gateway.simulator.firmware.statuses import Statuses
from ocpp_gateway.simulator.firmware.updates import Updates

_MAINTENANCE = ("DiagnosticsStatusNotification", "FirmwareStatusNotification")


class Triggers(Part):
    def trigger_message(self, request: Payload) -> Payload:
        message, connector_id = request["requestedMessage"], request.get("connectorId")
        answer = self.decide(message, connector_id)
        if answer == "Accepted":
            self.send(message, connector_id)
        return status(answer)

    def extended_trigger_message(self, request: Payload) -> Payload:
        message = request["requestedMessage"]
        if message == "LogStatusNotification":
            self.part(SecurityLog).notify("Uploading" if self.part(SecurityLog).upload else "Idle", requested=True)
        elif message == "SignChargePointCertificate" and 3 in self.hardware.security_profiles:
            self.part(Security).request_certificate()
        elif message in ("SignChargePointCertificate", "FirmwareStatusNotification"):
            return status("NotImplemented")
        else:
            return self.trigger_message(request)
        return status("Accepted")

    def decide(self, message: str, connector_id: int | None) -> str:
        if message in _MAINTENANCE and not self.part(Configuration).supports("FirmwareManagement"):
            return "NotImplemented"
        if message == "BootNotification" and self.charger.accepted:  # Errata 3.40
            return "Rejected"
        if message in ("MeterValues", "StatusNotification") and not self.addressed(message, connector_id):
            return "Rejected"
        return "Accepted"

    def addressed(self, message: str, connector_id: int | None) -> list[int]:
        # There is no main meter, so connector 0 has a status and no readings.
        ids = self.part(Statuses).ids if message == "StatusNotification" else list(self.charger.connectors)
        return [each for each in ids if connector_id in (None, each)]

    def send(self, message: str, connector_id: int | None) -> None:
        match message:
            case "BootNotification":
                self.part(Registration).boot()
            case "Heartbeat":
                self.part(Heartbeat).send(requested=True)
            case "DiagnosticsStatusNotification":
                self.part(Diagnostics).notify("Uploading" if self.part(Diagnostics).upload else "Idle", requested=True)
            case "FirmwareStatusNotification":
                self.part(Updates).notify(self.part(Updates).stage, requested=True)
            case "MeterValues":
                for each in self.addressed(message, connector_id):
                    self.part(Sampler).send_requested(self.charger.connectors[each])
            case "StatusNotification":
                for each in self.addressed(message, connector_id):
                    self.part(Statuses).send(
                        self.part(Statuses).request(each, self.part(Statuses).of(each)), requested=True
                    )
