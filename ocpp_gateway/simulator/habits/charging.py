"""Habits of starting, stopping and availability."""

from ocpp_gateway.simulator.firmware.access import Access
from ocpp_gateway.simulator.firmware.availability import Availability
from ocpp_gateway.simulator.firmware.connector import Connector, Permit
from ocpp_gateway.simulator.firmware.part import Payload, status
from ocpp_gateway.simulator.firmware.power import Power
from ocpp_gateway.simulator.firmware.statuses import Statuses
from ocpp_gateway.simulator.firmware.transactions import Transactions
from ocpp_gateway.simulator.patches import dropping, sending, with_keys
from ocpp_gateway.simulator.variation import DC, HABITS

HABITS.add(
    "omits-reason-local",
    "Gives no reason for a stop by card",
    sending("StopTransaction", dropping("reason"), reason="Local"),
)
HABITS.add(
    "survives-unplugging",
    "Leaves the factory with StopTransactionOnEVSideDisconnect off",
    with_keys(StopTransactionOnEVSideDisconnect="false"),
)


@HABITS.entry(on=DC)
class SlowStart(Transactions):
    """Takes 70 s to start on DC, and 4 s on AC."""

    def start_seconds(self) -> float:
        return 70 if self.hardware.dc else 4


class _StaysPreparing(Statuses):
    def at_rest(self, connector: Connector) -> str:
        is_held = connector.plugged and self.seen.get(connector.id) == "Preparing"
        status = super().at_rest(connector)
        return "Preparing" if is_held and status == "Unavailable" else status


@HABITS.entry(_StaysPreparing)
class SchedulesWhilePreparing(Availability):
    """Answers Scheduled when a Preparing connector is switched off, and is Unavailable once the cable is out."""

    def change_availability(self, request: Payload) -> Payload:
        answer = super().change_availability(request)
        affected = self.affected(request["connectorId"])
        waits = any(not each.operative and self.part(Statuses).of(each.id) == "Preparing" for each in affected)
        return status("Scheduled") if waits else answer


@HABITS.entry()
class SlowStop(Access):
    """Goes on charging for 4 s after it has accepted a remote stop."""

    def remote_stop(self, request: Payload) -> Payload:
        stop = super().remote_stop
        self.after(4, lambda: stop(request))
        return status("Accepted" if self.find_transaction(request["transactionId"]) else "Rejected")


@HABITS.entry()
class StartsInStateC(Transactions):
    """Starts a transaction only once the car asks for energy."""

    def is_ready(self, connector: Connector) -> bool:
        return connector.ev_state == "C"


@HABITS.entry()
class NeedsReplugging(Access):
    """Starts nothing from Finishing: the cable must come out first."""

    def is_free(self, connector: Connector) -> bool:
        return super().is_free(connector) and not connector.finished


@HABITS.entry()
class BriefFinishing(Transactions):
    """Goes from Finishing back to Preparing after half a minute, with the cable still in."""

    finishing_seconds = 30

    def stop(self, connector: Connector, reason: str, id_tag: str | None = None) -> None:
        super().stop(connector, reason, id_tag)
        self.after(self.finishing_seconds, lambda: setattr(connector, "finished", False), ("finishing", connector.id))


@HABITS.entry()
class BrieferFinishing(BriefFinishing):
    """Stays in Finishing for only 6 s, which is less than a person takes to read the display."""

    finishing_seconds = 6


@HABITS.entry()
class SuspendedOnTheWay(Statuses):
    """Passes through SuspendedEVSE and SuspendedEV on its way to Charging."""

    def changed(self, connector_id: int, status: str) -> None:
        if status == "Charging" and self.reported.get(connector_id) == "Preparing":
            super().changed(connector_id, "SuspendedEVSE")
            super().changed(connector_id, "SuspendedEV")
        super().changed(connector_id, status)


@HABITS.entry()
class SuspendedUntilAuthorised(Statuses):
    """Follows Preparing with SuspendedEVSE while a vehicle waits to be authorised."""

    def report(self, request: Payload) -> None:
        super().report(request)
        if request["status"] == "Preparing" and self.charger.connectors[request["connectorId"]].plugged:
            super().report({**request, "status": "SuspendedEVSE"})


@HABITS.entry()
class RidesOutStateE(Transactions):
    """Keeps its transaction open while the connector is Faulted by the car."""

    def vehicle_failed(self, connector: Connector) -> None:
        pass


@HABITS.entry()
class NamesTheDriverInEveryStop(Transactions):
    """Puts the starting idTag in every StopTransaction."""

    def stop(self, connector: Connector, reason: str, id_tag: str | None = None) -> None:
        super().stop(
            connector, reason, id_tag or (connector.transaction.permit.id_tag if connector.transaction else None)
        )


@HABITS.entry()
class NeedsAConnectorId(Access):
    """Rejects a remote start that names no connector."""

    def choose_connector(self, connector_id: int | None) -> Connector | None:
        return None if connector_id is None else super().choose_connector(connector_id)


@HABITS.entry()
class AcceptsThenDeclines(Access):
    """Accepts a remote start on a connector that is out of service, and rightly starts nothing."""

    def may_start_remotely(self, connector: Connector, permit: Permit) -> bool:
        return not self.part(Availability).is_operative(connector) or super().may_start_remotely(connector, permit)


@HABITS.entry()
class SeparateAvailability(Availability):
    """Keeps the charger's availability apart from each connector's, and needs both."""

    def affected(self, connector_id: int) -> list[Connector]:
        return super().affected(connector_id) if connector_id else []

    def is_operative(self, connector: Connector) -> bool:
        return self.operative and super().is_operative(connector)

    def whole_is_operative(self) -> bool:
        return self.operative


@HABITS.entry()
class RebootsAfterEmergencyStop(Power):
    """Restarts when the emergency stop is released."""

    def release_emergency_stop(self) -> None:
        if self.charger.emergency_stopped and self.charger.running:
            self.wind_down("Reboot")
        super().release_emergency_stop()


@HABITS.entry()
class StartsWithoutCable(Transactions):
    """Starts a remote transaction without waiting for the cable."""

    def is_ready(self, connector: Connector) -> bool:
        return super().is_ready(connector) or bool(connector.permit and connector.permit.remote)


@HABITS.entry()
class NeedsStateBFirst(Transactions):
    """Does not serve a car that goes from state A straight to C, as only one with a simplified pilot does."""

    def install(self) -> None:
        super().install()
        self.greeted: set[int] = set()

    def cable_changed(self, connector: Connector) -> None:
        if connector.ev_state == "B":
            self.greeted.add(connector.id)
        elif not connector.plugged:
            self.greeted.discard(connector.id)
        super().cable_changed(connector)

    def is_ready(self, connector: Connector) -> bool:
        return super().is_ready(connector) and connector.id in self.greeted


class _FreesLate(Transactions):
    def cable_changed(self, connector: Connector) -> None:
        was_finished = connector.finished
        super().cable_changed(connector)
        if was_finished and not connector.plugged:
            connector.finished = True
            self.after(0.4, lambda: setattr(connector, "finished", False), ("free", connector.id))


HABITS.add(
    "frees-late",
    "Is still Finishing for a moment after the cable has left, and reports only a status that has held for 2 s",
    _FreesLate,
    with_keys(MinimumStatusDuration="2"),
)
