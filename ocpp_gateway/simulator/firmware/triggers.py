"""Sending a message because the central system asks for it (5.17)."""

from ocpp_gateway.simulator.firmware.part import Part, Payload, status

_MAINTENANCE = ("DiagnosticsStatusNotification", "FirmwareStatusNotification")


class Triggers(Part):
    def trigger_message(self, request: Payload) -> Payload:
        message, connector_id = request["requestedMessage"], request.get("connectorId")
        answer = self.decide(message, connector_id)
        if answer == "Accepted":
            self.send(message, connector_id)
        return status(answer)

    def decide(self, message: str, connector_id: int | None) -> str:
        if message in _MAINTENANCE and not self.charger.configuration.supports("FirmwareManagement"):
            return "NotImplemented"
        if message == "BootNotification" and self.charger.registration.accepted:  # Errata 3.40
            return "Rejected"
        if message in ("MeterValues", "StatusNotification") and not self.addressed(message, connector_id):
            return "Rejected"
        return "Accepted"

    def addressed(self, message: str, connector_id: int | None) -> list[int]:
        # There is no main meter, so connector 0 has a status and no readings.
        ids = self.charger.statuses.ids if message == "StatusNotification" else list(self.charger.connectors)
        return [each for each in ids if connector_id in (None, each)]

    def send(self, message: str, connector_id: int | None) -> None:
        charger = self.charger
        match message:
            case "BootNotification":
                charger.registration.boot()
            case "Heartbeat":
                charger.heartbeat.send(requested=True)
            case "DiagnosticsStatusNotification":
                charger.diagnostics.notify("Uploading" if charger.diagnostics.upload else "Idle", requested=True)
            case "FirmwareStatusNotification":
                charger.updates.notify(charger.updates.stage, requested=True)
            case "MeterValues":
                for each in self.addressed(message, connector_id):
                    charger.sampler.send_requested(charger.connectors[each])
            case "StatusNotification":
                for each in self.addressed(message, connector_id):
                    charger.statuses.send(charger.statuses.request(each, charger.statuses.of(each)), requested=True)
