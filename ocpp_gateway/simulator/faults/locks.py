"""Faults of the cable's lock, and of unplugging the vehicle."""

from ocpp_gateway.simulator.firmware.access import Access
from ocpp_gateway.simulator.firmware.connector import Connector
from ocpp_gateway.simulator.firmware.lock import Lock
from ocpp_gateway.simulator.firmware.part import Payload
from ocpp_gateway.simulator.firmware.statuses import Statuses
from ocpp_gateway.simulator.firmware.transactions import Transactions
from ocpp_gateway.simulator.patches import merely_saying, only_storing, rewording, sending, setting
from ocpp_gateway.simulator.variation import FAULTS, FIXED_CABLE

FAULTS.add("denies-unlock", "Unlocks, and answers UnlockFailed", rewording("UnlockConnector", Unlocked="UnlockFailed"))
FAULTS.add(
    "hides-unlock-failure",
    "Answers Unlocked though its lock is jammed",
    rewording("UnlockConnector", UnlockFailed="Unlocked"),
)
FAULTS.add(
    "feigns-a-lock",
    "Answers Unlocked for a connector that has no lock, or does not exist",
    rewording("UnlockConnector", NotSupported="Unlocked"),
    on=FIXED_CABLE,
)
FAULTS.add("ignores-unlock", "Answers Unlocked, and does nothing", merely_saying("Unlocked", "UnlockConnector"))
FAULTS.add(
    "vague-lock-failure",
    "Reports a jammed lock as OtherError",
    sending("StatusNotification", setting(errorCode="OtherError"), errorCode="ConnectorLockFailure"),
)
FAULTS.add(
    "always-unlocks",
    "Unlocks when the vehicle is unplugged, whatever its key says",
    only_storing("UnlockConnectorOnEVSideDisconnect"),
)
FAULTS.add(
    "always-stops-at-unplugging",
    "Stops when the vehicle is unplugged, whatever its key says",
    only_storing("StopTransactionOnEVSideDisconnect"),
)
for reason, event in {"EVDisconnected": "unplugging", "UnlockCommand": "unlock", "DeAuthorized": "refusal"}.items():
    misnaming = sending("StopTransaction", setting(reason="Other"), reason=reason)
    FAULTS.add(f"misnames-stop-at-{event}", f"Gives the reason Other in place of {reason}", misnaming)


@FAULTS.entry()
class LockSticks(Lock):
    """Takes its lock for open, while it holds the cable until a reboot."""

    def power_up(self) -> None:
        for connector in self.charger.connectors.values():
            connector.locked = False

    def open(self, connector: Connector) -> bool:
        return not connector.jammed


@FAULTS.entry()
class LocksWhenIdle(Access):
    """Shuts its lock at UnlockConnector unless a transaction is running."""

    def unlock_connector(self, request: Payload) -> Payload:
        connector = self.charger.connectors.get(request["connectorId"])
        was_idle = connector and self.hardware.has_lock and not connector.transaction
        answer = super().unlock_connector(request)
        if connector and was_idle:
            connector.locked = True
        return answer


@FAULTS.entry()
class OverlooksAJammedLock(Lock):
    """Charges with a cable that it could not lock."""

    def close(self, connector: Connector) -> bool:
        super().close(connector)
        connector.lock_failed = False
        return True


@FAULTS.entry()
class OverlooksUnplugging(Transactions):
    """Carries a transaction on when the vehicle is unplugged, whatever its key says."""

    def stop(self, connector: Connector, reason: str, id_tag: str | None = None) -> None:
        if reason != "EVDisconnected":
            super().stop(connector, reason, id_tag)


@FAULTS.entry()
class ChargingWithoutVehicle(Statuses):
    """Goes on reporting Charging when the vehicle is unplugged during a transaction."""

    def in_transaction(self, connector: Connector) -> str:
        return super().in_transaction(connector) if connector.plugged else "Charging"
