"""Faults of BootNotification and its three answers."""

from ocpp_gateway.simulator.firmware.dispatcher import Dispatcher
from ocpp_gateway.simulator.firmware.part import Payload
from ocpp_gateway.simulator.firmware.registration import Heartbeat, Registration
from ocpp_gateway.simulator.firmware.statuses import Statuses
from ocpp_gateway.simulator.patches import dropping, sending, setting
from ocpp_gateway.simulator.variation import FAULTS, Patch

for name, field in {"serial": "chargePointSerialNumber", "firmware": "firmwareVersion"}.items():
    FAULTS.add(f"boot-without-{name}", f"Boots with no {field}", sending("BootNotification", dropping(field)))
for name, field in {"vendor": "chargePointVendor", "model": "chargePointModel"}.items():
    empty = sending("BootNotification", setting(**{field: ""}))
    FAULTS.add(f"boot-with-empty-{name}", f"Boots with an empty {field}", empty)
FAULTS.add(
    "boot-names-other-firmware",
    "Boots with a firmware version that is not the declared one",
    sending("BootNotification", setting(firmwareVersion="0.9.0-beta")),
)


def _waiting(state: str, factor: float) -> Patch:
    class Waiting(Registration):
        def wait(self, seconds: float) -> None:
            super().wait(seconds * factor if self.charger.boot_status == state else seconds)

    return Waiting


def _beating_while(state: str) -> Patch:
    class Beating(Registration):
        def wait(self, seconds: float) -> None:
            super().wait(seconds)
            if self.charger.boot_status == state:
                self.after(min(seconds / 2, 20), lambda: self.part(Heartbeat).send(requested=True), "stray")

        def went_online(self) -> None:
            self.cancel("stray")

    return Beating


for state in ("Rejected", "Pending"):
    word = state.lower()
    FAULTS.add(f"{word}-boots-early", f"When {state}, boots again after half the interval", _waiting(state, 0.5))
    FAULTS.add(f"{word}-boots-late", f"When {state}, boots again after twice the interval", _waiting(state, 2))
    FAULTS.add(f"{word}-sends-heartbeat", f"Sends a heartbeat while {state}", _beating_while(state))


@FAULTS.entry()
class PendingIsAccepted(Registration):
    """Takes Pending for Accepted."""

    def answered(self, answer: Payload) -> None:
        super().answered({**answer, "status": answer["status"].replace("Pending", "Accepted")})


@FAULTS.entry()
class RejectedIsAccepted(Registration):
    """Takes Rejected for Accepted."""

    def answered(self, answer: Payload) -> None:
        super().answered({**answer, "status": answer["status"].replace("Rejected", "Accepted")})


@FAULTS.entry()
class DeafWhilePending(Dispatcher):
    """Answers no request while Pending."""

    def serve(self, message_id: str, action: str, request: Payload) -> None:
        if self.charger.boot_status != "Pending":
            super().serve(message_id, action, request)


@FAULTS.entry()
class IgnoresBootInterval(Registration):
    """Keeps its own heartbeat interval, whatever the answer to its boot says."""

    def adopt_interval(self, seconds: int) -> None:
        pass


@FAULTS.entry()
class StatusBeforeBoot(Registration):
    """Sends a status ahead of BootNotification."""

    def link_opened(self) -> None:
        if not self.charger.boot_status:
            self.part(Statuses).send(self.part(Statuses).request(0, "Available"), requested=True)
        super().link_opened()


@FAULTS.entry()
class BootsEveryFiveSeconds(Registration):
    """While Pending, boots again every 5 s."""

    def wait(self, seconds: float) -> None:
        super().wait(5 if self.charger.boot_status == "Pending" else seconds)
