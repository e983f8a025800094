"""Resets (5.14), the mains supply and the emergency stop."""

from ocpp_gateway.simulator.firmware.diagnostics import Diagnostics
from ocpp_gateway.simulator.firmware.link import Link
from ocpp_gateway.simulator.firmware.outbox import Backlog, Outbox
from ocpp_gateway.simulator.firmware.output import Output
from ocpp_gateway.simulator.firmware.part import Part, Payload, status
from ocpp_gateway.simulator.firmware.transactions import Transactions


class Power(Part):
    boot_seconds: float = 0.7
    flush_seconds: float = 5  # How long a reset waits for its StopTransaction to be answered.
    backup_seconds: float = 1

    def switch_on(self) -> None:
        if not self.charger.supplied:
            self.halt(graceful=False)
            self.charger.supplied = True
            self.after(self.boot_seconds, self.run)

    def switch_off(self) -> None:
        self.part(Transactions).stop_all("PowerLoss")
        self.charger.supplied = False
        if self.hardware.backup_power and self.backup_seconds:
            self.charger.restarting = True
            self.after(self.backup_seconds, lambda: self.halt(graceful=False))
        else:
            self.halt(graceful=False)

    def run(self) -> None:
        self.charger.supplied, self.charger.running, self.charger.restarting = True, True, False
        self.part(Diagnostics).log("started")
        for part in self.parts:
            part.power_up()

    def halt(self, *, graceful: bool) -> None:
        self.charger.running = False
        self.part(Link).close(graceful=graceful)
        self.charger.timers.clear()
        self.part(Output).settle()

    def reset(self, request: Payload) -> Payload:
        self.wind_down(f"{request['type']}Reset")
        return status("Accepted")

    def wind_down(self, reason: str) -> None:
        self.charger.restarting = True
        self.part(Transactions).stop_all(reason)
        self._restart_when_flushed(reason, round(self.flush_seconds * 10))

    def _restart_when_flushed(self, reason: str, tenths_left: int) -> None:
        def look() -> None:
            if tenths_left and (self.part(Backlog).calls or self.part(Outbox).in_flight):
                self._restart_when_flushed(reason, tenths_left - 1)
            else:
                self.restart(reason)

        self.after(0.1, look, "restart")

    def restart(self, reason: str) -> None:
        self.halt(graceful=reason != "HardReset")
        self.after(self.boot_seconds, self.run)

    def press_emergency_stop(self) -> None:
        self.charger.emergency_stopped = True
        self.part(Transactions).stop_all("EmergencyStop")

    def release_emergency_stop(self) -> None:
        self.charger.emergency_stopped = False
