"""The course of a firmware update (4.5, 5.19). Nothing is fetched, and the version stays as it was."""

from ocpp_gateway.simulator.firmware.clock import Clock, parse_time
from ocpp_gateway.simulator.firmware.outbox import Call, Outbox
from ocpp_gateway.simulator.firmware.part import Part, Payload
from ocpp_gateway.simulator.firmware.power import Power


class Updates(Part):
    stage = "Idle"

    def power_up(self) -> None:
        if self.stage != "Installing":
            self.stage = "Idle"

    def went_online(self) -> None:
        if self.stage == "Installing":
            self.notify("Installed")
            self.stage = "Idle"

    def update_firmware(self, request: Payload) -> Payload:
        wait = parse_time(request["retrieveDate"]) - self.part(Clock).read()
        self.after(max(wait.total_seconds(), 0), self.download, "update")
        return {}

    def download(self) -> None:
        self.stage = "Downloading"
        self.notify(self.stage)
        self.after(1, self.downloaded, "update")

    def downloaded(self) -> None:
        self.stage = "Idle"  # What a trigger is told while no step is under way.
        self.notify("Downloaded")
        self.install_when_idle()

    def install_when_idle(self) -> None:
        if any(connector.transaction for connector in self.charger.connectors.values()):
            self.after(5, self.install_when_idle, "update")
        else:
            self.stage = "Installing"
            self.notify(self.stage)
            self.part(Power).wind_down("Reboot")

    def notify(self, stage: str, *, requested: bool = False) -> None:
        self.part(Outbox).post(Call("FirmwareStatusNotification", {"status": stage}, requested=requested))
