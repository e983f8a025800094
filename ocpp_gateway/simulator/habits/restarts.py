"""Habits of booting, resetting and reconnecting."""

from datetime import UTC, datetime, timedelta

from ocpp_gateway.simulator.firmware.clock import Clock
from ocpp_gateway.simulator.firmware.connector import Connector, Permit, Transaction
from ocpp_gateway.simulator.firmware.diagnostics import Diagnostics
from ocpp_gateway.simulator.firmware.dispatcher import Dispatcher
from ocpp_gateway.simulator.firmware.keys import ENERGY
from ocpp_gateway.simulator.firmware.link import Link
from ocpp_gateway.simulator.firmware.meter import Meter
from ocpp_gateway.simulator.firmware.outbox import Backlog, Call, Outbox
from ocpp_gateway.simulator.firmware.part import Payload
from ocpp_gateway.simulator.firmware.power import Power
from ocpp_gateway.simulator.firmware.registration import Registration
from ocpp_gateway.simulator.firmware.roots import CENTRAL, Roots
from ocpp_gateway.simulator.firmware.sampler import Sampler
from ocpp_gateway.simulator.firmware.statuses import Statuses
from ocpp_gateway.simulator.firmware.triggers import Triggers
from ocpp_gateway.simulator.patches import stopping_after_boot, tuned, without_feature
from ocpp_gateway.simulator.variation import HABITS

HABITS.add("slow-boot", "Takes 4 minutes to boot", tuned(Power, boot_seconds=240))
HABITS.add("slow-reconnect", "Waits 45 s before it connects again", tuned(Link, reconnect_seconds=45))
HABITS.add("slow-diagnostics", "Takes 90 s to pack its log", tuned(Diagnostics, packing_seconds=90))
HABITS.add("no-remote-trigger", "Lacks the RemoteTrigger profile", without_feature("RemoteTrigger"))
HABITS.add("no-reservations", "Lacks the Reservation profile", without_feature("Reservation"))
HABITS.add(
    "stop-after-boot",
    "Goes down at once on a hard reset, and sends StopTransaction after the boot",
    stopping_after_boot("HardReset"),
)


@HABITS.entry()
class LingersBeforeReset(Power):
    """Goes on answering for 10 s after it has accepted a reset."""

    def reset(self, request: Payload) -> Payload:
        reset = super().reset
        self.after(10, lambda: reset(request), "linger")
        return {"status": "Accepted"}


@HABITS.entry()
class BootsOnTheSameSocket(Power):
    """Keeps its connection through a soft reset."""

    def restart(self, reason: str) -> None:
        if reason != "SoftReset" or not self.part(Link).up:
            super().restart(reason)
            return
        self.charger.restarting = False
        self.charger.timers.clear()
        self.part(Outbox).link_lost()
        for part in self.parts:
            if part is not self.part(Link):
                part.power_up()
        self.part(Link).schedule_ping()
        self.part(Registration).boot()


@HABITS.entry()
class UnavailableWhileResetting(Statuses):
    """Reports Unavailable on its way down."""

    def of(self, connector_id: int) -> str:
        status = super().of(connector_id)
        return "Unavailable" if self.charger.restarting and status != "Faulted" else status


@HABITS.entry()
class UnavailableWhileStarting(Statuses):
    """Reports each connector Unavailable for 3 s after a boot, while it tests itself."""

    testing = False
    testing_seconds = 3

    def power_up(self) -> None:
        super().power_up()
        self.testing = True

    def went_online(self) -> None:
        super().went_online()
        self.after(self.testing_seconds, lambda: setattr(self, "testing", False))

    def at_rest(self, connector: Connector) -> str:
        return "Unavailable" if self.testing else super().at_rest(connector)


HABITS.add(
    "long-self-test",
    "Reports each connector Unavailable for 12 s after a boot",
    tuned(UnavailableWhileStarting, testing_seconds=12),
)


@HABITS.entry()
class MovesAtTheNextBoot(Link):
    """Takes up a new URL only when it restarts."""

    def move(self, url: str, ca: str | None) -> None:
        self.url, self.ca = url, ca or self.ca


@HABITS.entry()
class StallsThroughASoftReset(Dispatcher):
    """Serves no request for 40 s after a soft reset, then answers those that came, and only then restarts."""

    def power_up(self) -> None:
        super().power_up()
        self.unread: list[str] | None = None

    def receive(self, text: str) -> None:
        if self.unread is None or not text.startswith("[2"):
            super().receive(text)
        else:
            self.unread.append(text)

    def handle(self, action: str, request: Payload) -> Payload:
        if (action, request) != ("Reset", {"type": "Soft"}):
            return super().handle(action, request)
        self.unread = []
        self.after(40, self.wake)
        return {"status": "Accepted"}

    def wake(self) -> None:
        unread, self.unread = self.unread or [], None
        for text in unread:
            self.receive(text)
        self.part(Power).reset({"type": "Soft"})


@HABITS.entry()
class HangsUpWhenRejected(Registration):
    """Closes the connection for as long as its boot is rejected."""

    def wait(self, seconds: float) -> None:
        super().wait(seconds)
        if self.charger.boot_status == "Rejected":
            self.part(Link).redial(seconds)


@HABITS.entry()
class RedialsWhenRejected(Registration):
    """Reconnects straight after a rejected boot, and then waits in silence."""

    def wait(self, seconds: float) -> None:
        super().wait(seconds)
        if self.charger.boot_status == "Rejected":
            self.part(Link).redial(1)


@HABITS.entry()
class BootsOnReconnect(Registration):
    """Sends BootNotification on every new connection."""

    def link_opened(self) -> None:
        if self.charger.accepted:
            self.charger.boot_status = ""
        super().link_opened()


@HABITS.entry()
class StatusesOnReconnect(Statuses):
    """Sends every status again on a new connection, changed or not."""

    def went_online(self) -> None:
        self.reported.clear()
        super().went_online()


@HABITS.entry()
class BootsOnRequest(Triggers):
    """Obeys a trigger for BootNotification even after it has been accepted."""

    def decide(self, message: str, connector_id: int | None) -> str:
        return "Accepted" if message == "BootNotification" else super().decide(message, connector_id)


@HABITS.entry()
class CountsIdsFromOne(Outbox):
    """Numbers its messages from 1 again after each boot."""

    def power_up(self) -> None:
        super().power_up()
        self.sent = 0

    def message_id(self, call: Call) -> str:
        return str(self.sent)


@HABITS.entry()
class NoClockBattery(Clock):
    """Starts in 1970, until the answer to its boot tells it the time."""

    def power_up(self) -> None:
        self.offset = datetime(1970, 1, 1, tzinfo=UTC) - self.charger.now


@HABITS.entry()
class OldBacklog(Backlog):
    """Arrives with the end of yesterday's transaction still in its queue."""

    delivered = False

    def went_online(self) -> None:
        if self.delivered:
            return
        self.delivered = True
        connector = self.charger.connectors[1]
        then, register = self.part(Clock).read() - timedelta(days=1), self.part(Meter).register(connector)
        old = Transaction(Permit("YESTERDAY"), then, register, id=987654)
        values = self.part(Sampler).meter_values(connector, [ENERGY], "Sample.Periodic", then)
        self.add(Call("MeterValues", {"connectorId": 1, "meterValue": values}, transaction=old))
        stop = {"meterStop": register, "timestamp": self.part(Clock).stamp(then), "reason": "EVDisconnected"}
        self.add(Call("StopTransaction", stop, transaction=old))


@HABITS.entry()
class LeastBootWait(Registration):
    """Waits at least 10 s after Rejected or Pending, however short the interval."""

    def wait(self, seconds: float) -> None:
        super().wait(max(seconds, 10))


@HABITS.entry()
class RebootsLateAfterEmergencyStop(Power):
    """Restarts 2 s after its emergency stop is released."""

    def release_emergency_stop(self) -> None:
        super().release_emergency_stop()
        self.after(2, lambda: self.restart("HardReset"), "restart")


@HABITS.entry()
class ReconnectsForPingInterval(Link):
    """Takes up a new WebSocketPingInterval by connecting again."""

    def configured(self, key: str) -> None:
        super().configured(key)
        if key == "WebSocketPingInterval" and self.up:
            self.after(0.5, lambda: self.redial(1), "new interval")


@HABITS.entry()
class ReconnectsForARoot(Roots):
    """Connects afresh a second after it has taken a root of the central system."""

    def install_certificate(self, request: Payload) -> Payload:
        answer = super().install_certificate(request)
        if answer["status"] == "Accepted" and request["certificateType"] == CENTRAL:
            self.after(1, lambda: self.part(Link).redial(0.1), "new root")
        return answer
