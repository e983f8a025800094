"""Faults of StatusNotification, availability and the display."""

from ocpp_gateway.simulator.firmware.access import Access
from ocpp_gateway.simulator.firmware.availability import Availability
from ocpp_gateway.simulator.firmware.connector import Connector, Permit
from ocpp_gateway.simulator.firmware.display import Display
from ocpp_gateway.simulator.firmware.part import Payload
from ocpp_gateway.simulator.firmware.statuses import Statuses
from ocpp_gateway.simulator.firmware.transactions import Transactions
from ocpp_gateway.simulator.patches import answering, dropping, merely_saying, sending, setting, withholding
from ocpp_gateway.simulator.variation import FAULTS, TWO_CONNECTORS, Patch

for status in ("Available", "Preparing", "Charging", "Finishing", "Unavailable", "Faulted"):
    silent = withholding("StatusNotification", status=status)
    FAULTS.add(f"never-{status.lower()}", f"Never reports {status}", silent)


def _taking_back(status: str, instead: str) -> Patch:
    class TakingBack(Statuses):
        def report(self, request: Payload) -> None:
            super().report(request)
            if request["status"] == status:
                self.send({**request, "status": instead, "errorCode": "NoError"})

    return TakingBack


_TAKEN_BACK = {"Preparing": "Charging", "Charging": "Available", "Unavailable": "Available", "Faulted": "Available"}
for status, instead in _TAKEN_BACK.items():
    description = f"Reports {status}, and {instead} straight after it"
    FAULTS.add(f"takes-back-{status.lower()}", description, _taking_back(status, instead))

FAULTS.add("status-without-time", "Statuses have no timestamp", sending("StatusNotification", dropping("timestamp")))
FAULTS.add(
    "status-without-error-code", "Statuses have no errorCode", sending("StatusNotification", dropping("errorCode"))
)
FAULTS.add(
    "faulted-with-no-error",
    "Reports Faulted with the errorCode NoError",
    sending("StatusNotification", setting(errorCode="NoError")),
)
FAULTS.add(
    "second-connector-silent",
    "Reports no status for connector 2",
    withholding("StatusNotification", connectorId=2),
    on=TWO_CONNECTORS,
)
FAULTS.add(
    "ignores-availability",
    "Accepts ChangeAvailability, and does nothing",
    merely_saying("Accepted", "ChangeAvailability"),
)
FAULTS.add(
    "denies-availability",
    "Answers Rejected to ChangeAvailability, and obeys it",
    answering("ChangeAvailability", setting(status="Rejected")),
)
FAULTS.add(
    "ignores-availability-of-charger",
    "Accepts ChangeAvailability for connector 0, and does nothing",
    merely_saying("Accepted", "ChangeAvailability", connectorId=0),
)


@FAULTS.entry()
class ChargerOffLeavesConnectors(Availability):
    """Takes only connector 0 out of service when the whole charger is meant."""

    def affected(self, connector_id: int) -> list[Connector]:
        return super().affected(connector_id) if connector_id else []

    def whole_is_operative(self) -> bool:
        return self.operative


@FAULTS.entry(on=TWO_CONNECTORS)
class OneOffTakesBoth(Availability):
    """Takes both connectors out of service when one is meant."""

    def affected(self, connector_id: int) -> list[Connector]:
        return super().affected(0)


@FAULTS.entry()
class ChargesWhileUnavailable(Transactions):
    """Reports Unavailable, and still starts a transaction."""

    def is_usable(self, connector: Connector) -> bool:
        return super().is_usable(connector) or not connector.operative


@FAULTS.entry(ChargesWhileUnavailable)
class CardWorksWhileUnavailable(Access):
    """Rejects a remote start while Unavailable, and still starts for a card."""

    def may_start_remotely(self, connector: Connector, permit: Permit) -> bool:
        return connector.operative and super().may_start_remotely(connector, permit)


class _RemembersSwitching(Availability):
    was_off = False  # Since the boot.

    def power_up(self) -> None:
        self.was_off = False

    def change_availability(self, request: Payload) -> Payload:
        self.was_off |= request["type"] == "Inoperative"
        return super().change_availability(request)


@FAULTS.entry(_RemembersSwitching)
class DeadAfterOff(Transactions):
    """Reports Available when switched on again, and starts no transaction until it has rebooted."""

    def is_ready(self, connector: Connector) -> bool:
        return super().is_ready(connector) and not getattr(self.part(Availability), "was_off", False)


@FAULTS.entry(on=TWO_CONNECTORS)
class SecondChargesWhileChargerIsOff(Transactions):
    """Reports Unavailable when the whole charger is off, and still starts a transaction on connector 2."""

    def is_usable(self, connector: Connector) -> bool:
        return super().is_usable(connector) or (connector.id == 2 and not self.part(Availability).operative)


@FAULTS.entry()
class StaysFinishing(Transactions):
    """Reports Finishing after the cable has come out, until it goes in again."""

    unplugged: frozenset[int] = frozenset()

    def cable_changed(self, connector: Connector) -> None:
        finished, was_out = connector.finished, connector.id in self.unplugged
        super().cable_changed(connector)
        self.unplugged = self.unplugged - {connector.id} if connector.plugged else self.unplugged | {connector.id}
        connector.finished = finished and not was_out and connector.ev_state != "E"


@FAULTS.entry()
class StaysFaulted(Statuses):
    """Reports Faulted until the next transaction, long after the fault has gone."""

    def report(self, request: Payload) -> None:
        if self.reported.get(request["connectorId"]) != "Faulted" or request["status"] != "Available":
            super().report(request)


@FAULTS.entry()
class ChargingOnPlugIn(Statuses):
    """Reports Charging as soon as the cable is in, with no transaction."""

    def at_rest(self, connector: Connector) -> str:
        status = super().at_rest(connector)
        return "Charging" if status == "Preparing" and connector.plugged else status


@FAULTS.entry()
class AvailableWithCableIn(Statuses):
    """Reports Available straight after a stop, with the cable still in."""

    def at_rest(self, connector: Connector) -> str:
        return super().at_rest(connector).replace("Finishing", "Available")


@FAULTS.entry()
class FrozenDisplay(Display):
    """Its display always says Available."""

    def status(self, connector: Connector) -> str:
        return "Available"


@FAULTS.entry()
class DisplayOutOfOrder(Display):
    """Its display always says Unavailable."""

    def status(self, connector: Connector) -> str:
        return "Unavailable"
