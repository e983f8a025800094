"""BootNotification and what follows from its answer (4.2), and the heartbeat (4.6)."""

from ocpp_gateway.simulator.firmware.clock import Clock
from ocpp_gateway.simulator.firmware.configuration import Configuration
from ocpp_gateway.simulator.firmware.diagnostics import Diagnostics
from ocpp_gateway.simulator.firmware.keys import LARGEST_NUMBER
from ocpp_gateway.simulator.firmware.link import Link
from ocpp_gateway.simulator.firmware.outbox import Call, Outbox
from ocpp_gateway.simulator.firmware.part import Part, Payload


class Registration(Part):
    own_wait_seconds = 10  # Where the central system names no interval, or does not answer.

    def power_up(self) -> None:
        self.charger.boot_status = ""

    @property
    def online(self) -> bool:
        return self.charger.accepted and self.part(Link).up

    @property
    def silenced(self) -> bool:
        return self.charger.boot_status == "Rejected" and "boot" in self.charger.timers

    def link_opened(self) -> None:
        if self.charger.accepted:
            self.announce_online()
        elif not (self.charger.boot_status and "boot" in self.charger.timers):
            self.boot()

    def boot(self) -> None:
        self.cancel("boot")
        if self.part(Link).up:  # Otherwise the next connection brings it.
            self.part(Outbox).post(Call("BootNotification", self.nameplate(), self.answered, self.unanswered))

    def nameplate(self) -> Payload:
        return {
            "chargePointVendor": self.hardware.vendor,
            "chargePointModel": self.hardware.model,
            "chargePointSerialNumber": self.hardware.serial,
            "firmwareVersion": self.charger.firmware,
        }

    def answered(self, answer: Payload) -> None:
        self.charger.boot_status = answer["status"]
        interval = min(max(answer["interval"], 0), LARGEST_NUMBER)
        self.part(Diagnostics).log(f"boot {self.charger.boot_status}")
        if self.charger.accepted:
            self.part(Clock).set(answer["currentTime"])
            self.adopt_interval(interval)
            self.announce_online()
        else:
            self.wait(interval or self.own_wait_seconds)

    def announce_online(self) -> None:
        for part in self.parts:
            part.went_online()

    def unanswered(self) -> None:
        if not self.charger.accepted:
            self.wait(self.own_wait_seconds)

    def adopt_interval(self, seconds: int) -> None:
        if seconds:
            self.part(Configuration).overwrite("HeartbeatInterval", str(seconds))

    def wait(self, seconds: float) -> None:
        self.after(seconds, self.boot, "boot")


class Heartbeat(Part):
    def went_online(self) -> None:
        self.schedule()

    def configured(self, key: str) -> None:
        if key == "HeartbeatInterval":
            self.schedule()

    def traffic(self) -> None:
        """The interval is one of inactivity, so any frame starts it afresh."""
        self.schedule()

    def seconds(self) -> float:
        return self.part(Configuration).number("HeartbeatInterval")

    def schedule(self) -> None:
        self.cancel("heartbeat")
        if self.charger.accepted and (seconds := self.seconds()):
            self.after(seconds, self.beat, "heartbeat")

    def beat(self) -> None:
        self.send()
        self.schedule()

    def send(self, *, requested: bool = False) -> None:
        self.part(Outbox).post(Call("Heartbeat", {}, self.answered, requested=requested))

    def answered(self, answer: Payload) -> None:
        self.part(Clock).set(answer["currentTime"])
