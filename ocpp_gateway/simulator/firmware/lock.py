"""The lock that holds a cable in the socket (4.10, 5.18)."""

from ocpp_gateway.simulator.firmware.configuration import Configuration
from ocpp_gateway.simulator.firmware.connector import Connector
from ocpp_gateway.simulator.firmware.part import Part


class Lock(Part):
    def close(self, connector: Connector) -> bool:
        """Whether a transaction may start."""
        if self.hardware.has_lock:
            connector.locked = connector.locked or not connector.jammed
            connector.lock_failed = not connector.locked
        return not connector.lock_failed

    def open(self, connector: Connector) -> bool:
        connector.locked = connector.locked and connector.jammed
        return not connector.locked

    def transaction_ended(self, connector: Connector) -> None:
        if connector.plugged or self.part(Configuration).is_on("UnlockConnectorOnEVSideDisconnect"):
            self.open(connector)

    def jam(self, connector: Connector) -> None:
        connector.jammed = True

    def free(self, connector: Connector) -> None:
        connector.jammed = connector.lock_failed = False
        connector.locked = connector.locked and connector.transaction is not None
