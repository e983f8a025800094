"""Faults of soft and hard resets, and restarts that nobody asked for."""

from ocpp_gateway.simulator.firmware.connector import Connector
from ocpp_gateway.simulator.firmware.dispatcher import Dispatcher
from ocpp_gateway.simulator.firmware.link import Link
from ocpp_gateway.simulator.firmware.part import Payload
from ocpp_gateway.simulator.firmware.power import Power
from ocpp_gateway.simulator.firmware.registration import Registration
from ocpp_gateway.simulator.firmware.transactions import Transactions
from ocpp_gateway.simulator.patches import answering, merely_saying, setting, stopping_after_boot, withholding
from ocpp_gateway.simulator.variation import FAULTS

for kind in ("Soft", "Hard"):
    word = kind.lower()
    ignoring = merely_saying("Accepted", "Reset", type=kind)
    FAULTS.add(f"ignores-{word}-reset", f"Accepts a {word} reset, and does nothing", ignoring)
    denying = answering("Reset", setting(status="Rejected"), type=kind)
    FAULTS.add(f"denies-{word}-reset", f"Answers Rejected to a {word} reset, and resets", denying)
    losing = withholding("StopTransaction", reason=f"{kind}Reset")
    FAULTS.add(f"loses-stop-on-{word}-reset", f"A {word} reset loses the StopTransaction", losing)


FAULTS.add(
    "no-status-of-connector-0", "Reports no status for connector 0", withholding("StatusNotification", connectorId=0)
)


@FAULTS.entry()
class NoBootAfterReset(Registration):
    """Comes back from a reset with no BootNotification."""

    def power_up(self) -> None:
        pass


FAULTS.add(
    "soft-reset-stops-late",
    "Goes down at once on a soft reset, and sends StopTransaction only after the boot",
    stopping_after_boot("SoftReset"),
)


@FAULTS.entry()
class CrashesAtDiagnostics(Dispatcher):
    """Restarts whenever it is asked for its diagnostics."""

    def handle(self, name: str, request: Payload) -> Payload:
        if name == "GetDiagnostics":
            self.after(0.01, lambda: self.part(Power).restart("HardReset"))
        return super().handle(name, request)


@FAULTS.entry()
class HangsUpAtUnavailability(Dispatcher):
    """Drops its connection whenever it is made inoperative."""

    def handle(self, name: str, request: Payload) -> Payload:
        if name == "ChangeAvailability" and request.get("type") == "Inoperative":
            self.after(0.01, lambda: self.part(Link).redial(2))
        return super().handle(name, request)


@FAULTS.entry()
class KeepsReconnecting(Link):
    """Drops every connection after 3 s."""

    def opened(self) -> None:
        super().opened()
        self.after(3, lambda: self.redial(1), "loop")


@FAULTS.entry()
class NeverStops(Transactions):
    """Carries its transaction on through a remote stop, an unplugging and a reset."""

    def stop(self, connector: Connector, reason: str, id_tag: str | None = None) -> None:
        pass


@FAULTS.entry()
class ChargesOnAfterHardReset(Transactions):
    """Carries its transaction on through a hard reset."""

    def stop_all(self, reason: str) -> None:
        if reason != "HardReset":
            super().stop_all(reason)
