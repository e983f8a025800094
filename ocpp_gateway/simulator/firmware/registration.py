"""BootNotification and what follows from its answer (4.2), and the heartbeat (4.6)."""

from ocpp_gateway.simulator.firmware.keys import LARGEST_NUMBER
from ocpp_gateway.simulator.firmware.outbox import Call
from ocpp_gateway.simulator.firmware.part import Part, Payload


class Registration(Part):
    own_wait_seconds = 10  # Where the central system names no interval, or does not answer.
    state = ""

    def power_up(self) -> None:
        self.state = ""

    @property
    def accepted(self) -> bool:
        return self.state == "Accepted"

    @property
    def online(self) -> bool:
        return self.accepted and self.charger.link.up

    @property
    def silenced(self) -> bool:
        return self.state == "Rejected" and "boot" in self.charger.timers

    def link_opened(self) -> None:
        if self.accepted:
            self.charger.announce_online()
        elif not (self.state and "boot" in self.charger.timers):
            self.boot()

    def boot(self) -> None:
        self.cancel("boot")
        if self.charger.link.up:  # Otherwise the next connection brings it.
            self.charger.outbox.post(Call("BootNotification", self.nameplate(), self.answered, self.unanswered))

    def nameplate(self) -> Payload:
        return {
            "chargePointVendor": self.hardware.vendor,
            "chargePointModel": self.hardware.model,
            "chargePointSerialNumber": self.hardware.serial,
            "firmwareVersion": self.hardware.firmware,
        }

    def answered(self, answer: Payload) -> None:
        self.state = answer["status"]
        interval = min(max(answer["interval"], 0), LARGEST_NUMBER)
        self.charger.diagnostics.log(f"boot {self.state}")
        if self.accepted:
            self.charger.clock.set(answer["currentTime"])
            self.adopt_interval(interval)
            self.charger.announce_online()
        else:
            self.wait(interval or self.own_wait_seconds)

    def unanswered(self) -> None:
        if not self.accepted:
            self.wait(self.own_wait_seconds)

    def adopt_interval(self, seconds: int) -> None:
        if seconds:
            self.charger.configuration.overwrite("HeartbeatInterval", str(seconds))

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
        return self.charger.configuration.number("HeartbeatInterval")

    def schedule(self) -> None:
        self.cancel("heartbeat")
        if self.charger.registration.accepted and (seconds := self.seconds()):
            self.after(seconds, self.beat, "heartbeat")

    def beat(self) -> None:
        self.send()
        self.schedule()

    def send(self, *, requested: bool = False) -> None:
        self.charger.outbox.post(Call("Heartbeat", {}, self.answered, requested=requested))

    def answered(self, answer: Payload) -> None:
        self.charger.clock.set(answer["currentTime"])
