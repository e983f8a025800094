"""Faults of remote stops, StopTransaction and the transaction's id."""

from ocpp_gateway.simulator.firmware.access import Access
from ocpp_gateway.simulator.firmware.connector import Connector, Transaction
from ocpp_gateway.simulator.firmware.output import Output
from ocpp_gateway.simulator.firmware.part import Payload, status
from ocpp_gateway.simulator.firmware.power import Power
from ocpp_gateway.simulator.firmware.transactions import Transactions
from ocpp_gateway.simulator.patches import answering, dropping, merely_saying, sending, setting, withholding
from ocpp_gateway.simulator.variation import FAULTS

FAULTS.add(
    "ignores-remote-stop",
    "Accepts a remote stop, and goes on charging",
    merely_saying("Accepted", "RemoteStopTransaction"),
)
FAULTS.add(
    "denies-remote-stop",
    "Answers Rejected to a remote stop, and stops all the same",
    answering("RemoteStopTransaction", setting(status="Rejected")),
)
FAULTS.add(
    "stop-names-other-transaction",
    "StopTransaction carries the id before the right one",
    sending("StopTransaction", lambda stop: stop.update(transactionId=stop["transactionId"] - 1)),
)
FAULTS.add("meter-stop-zero", "meterStop is 0", sending("StopTransaction", setting(meterStop=0)))
FAULTS.add(
    "meter-stop-too-high",
    "meterStop is 5 kWh above the register",
    sending("StopTransaction", lambda stop: stop.update(meterStop=stop["meterStop"] + 5000)),
)
FAULTS.add("stop-without-time", "StopTransaction has no timestamp", sending("StopTransaction", dropping("timestamp")))
FAULTS.add("stop-without-reason", "Never gives a reason", sending("StopTransaction", dropping("reason")))
for word, reason in {
    "remote": "Remote",
    "local": "Local",
    "emergency": "EmergencyStop",
    "hard-reset": "HardReset",
    "soft-reset": "SoftReset",
    "power-loss": "PowerLoss",
}.items():
    vague = sending("StopTransaction", setting(reason="Other"), reason=reason)
    FAULTS.add(f"wrong-reason-{word}", f"Gives the reason Other in place of {reason}", vague)
FAULTS.add(
    "loses-stop-on-power-loss",
    "Never reports a transaction that a power cut ended",
    withholding("StopTransaction", reason="PowerLoss"),
)
FAULTS.add(
    "meter-values-lose-id", "MeterValues carry no transactionId", sending("MeterValues", dropping("transactionId"))
)


@FAULTS.entry()
class MeterStopIsMeterStart(Transactions):
    """Repeats meterStart as meterStop."""

    def stop_request(self, connector: Connector, transaction: Transaction, reason: str) -> Payload:
        return {**super().stop_request(connector, transaction, reason), "meterStop": transaction.meter_start}


@FAULTS.entry()
class ResetLosesEnergy(Transactions):
    """After a hard reset, gives meterStart as meterStop."""

    def stop_request(self, connector: Connector, transaction: Transaction, reason: str) -> Payload:
        request = super().stop_request(connector, transaction, reason)
        return {**request, "meterStop": transaction.meter_start} if reason == "HardReset" else request


@FAULTS.entry()
class StopsOnlyItsOwnStarts(Access):
    """Rejects a remote stop for a transaction that a card began."""

    def remote_stop(self, request: Payload) -> Payload:
        connector = self.find_transaction(request["transactionId"])
        if connector and connector.transaction and not connector.transaction.permit.remote:
            return status("Rejected")
        return super().remote_stop(request)


@FAULTS.entry()
class CardCannotStop(Access):
    """Ignores the card during a transaction."""

    def stop_by_card(self, connector: Connector, transaction: Transaction, id_tag: str) -> None:
        pass


@FAULTS.entry()
class DeadEmergencyStop(Power):
    """Its emergency stop does nothing."""

    def press_emergency_stop(self) -> None:
        pass


@FAULTS.entry()
class ChargesOnAfterStop(Output):
    """Reports a remote stop, and leaves the current on until the cable comes out."""

    def is_live(self, connector: Connector) -> bool:
        return super().is_live(connector) or (self.charger.running and connector.finished)


@FAULTS.entry()
class TruncatesTransactionId(Transactions):
    """Keeps 16 bits of the transaction's id."""

    def confirmed(self, connector: Connector, transaction: Transaction, answer: Payload) -> None:
        super().confirmed(connector, transaction, {**answer, "transactionId": answer["transactionId"] & 0xFFFF})


@FAULTS.entry()
class RemoteStopTruncatesId(Access):
    """Keeps 16 bits of the id in a remote stop."""

    def find_transaction(self, transaction_id: int) -> Connector | None:
        return super().find_transaction(transaction_id & 0xFFFF)


FAULTS.add(
    "stop-truncates-id",
    "StopTransaction keeps 16 bits of the id",
    sending("StopTransaction", lambda stop: stop.update(transactionId=stop["transactionId"] & 0xFFFF)),
)
