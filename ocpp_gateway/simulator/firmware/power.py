"""Resets (5.14), the mains supply and the emergency stop."""

from ocpp_gateway.simulator.firmware.part import Part, Payload, status


class Power(Part):
    boot_seconds: float = 0.7
    flush_seconds: float = 5  # How long a reset waits for its StopTransaction to be answered.

    supplied = False
    running = False
    restarting = False
    emergency_stopped = False

    def switch_on(self) -> None:
        if not self.supplied:
            self.supplied = True
            self.after(self.boot_seconds, self.run)

    def switch_off(self) -> None:
        self.charger.transactions.stop_all("PowerLoss")
        self.supplied = False
        self.halt(graceful=False)

    def run(self) -> None:
        self.supplied, self.running, self.restarting = True, True, False
        self.charger.diagnostics.log("started")
        for part in self.charger.parts:
            part.power_up()

    def halt(self, *, graceful: bool) -> None:
        self.running = False
        self.charger.link.close(graceful=graceful)
        self.charger.timers.clear()
        self.charger.output.settle()

    def reset(self, request: Payload) -> Payload:
        self.wind_down(f"{request['type']}Reset")
        return status("Accepted")

    def wind_down(self, reason: str) -> None:
        self.restarting = True
        self.charger.transactions.stop_all(reason)
        self._restart_when_flushed(reason, round(self.flush_seconds * 10))

    def _restart_when_flushed(self, reason: str, tenths_left: int) -> None:
        def look() -> None:
            if tenths_left and (self.charger.backlog.calls or self.charger.outbox.in_flight):
                self._restart_when_flushed(reason, tenths_left - 1)
            else:
                self.restart(reason)

        self.after(0.1, look, "restart")

    def restart(self, reason: str) -> None:
        self.halt(graceful=reason != "HardReset")
        self.after(self.boot_seconds, self.run)

    def press_emergency_stop(self) -> None:
        self.emergency_stopped = True
        self.charger.transactions.stop_all("EmergencyStop")

    def release_emergency_stop(self) -> None:
        self.emergency_stopped = False
