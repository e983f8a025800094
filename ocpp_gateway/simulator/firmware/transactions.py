"""Starting and ending transactions (4.8, 4.10)."""

from ocpp_gateway.simulator.firmware.authorisation import Authorisation
from ocpp_gateway.simulator.firmware.availability import Availability
from ocpp_gateway.simulator.firmware.clock import Clock
from ocpp_gateway.simulator.firmware.configuration import Configuration
from ocpp_gateway.simulator.firmware.connector import Connector, Permit, Transaction
from ocpp_gateway.simulator.firmware.diagnostics import Diagnostics
from ocpp_gateway.simulator.firmware.lock import Lock
from ocpp_gateway.simulator.firmware.meter import Meter
from ocpp_gateway.simulator.firmware.outbox import Backlog, Call
from ocpp_gateway.simulator.firmware.part import Part, Payload
from ocpp_gateway.simulator.firmware.profiles import Profiles
from ocpp_gateway.simulator.firmware.sampler import Sampler
from ocpp_gateway.simulator.firmware.statuses import Statuses


class Transactions(Part):
    def power_up(self) -> None:
        for connector in self.charger.connectors.values():
            connector.permit, connector.finished = None, False

    def is_usable(self, connector: Connector) -> bool:
        faulted = self.part(Statuses).error_code(connector) != "NoError"
        return self.part(Availability).is_operative(connector) and not faulted and not self.charger.restarting

    def admit(self, connector: Connector, permit: Permit) -> None:
        def lapse() -> None:
            if not connector.plugged:
                connector.permit = None

        connector.permit, connector.finished = permit, False
        if seconds := self.part(Configuration).number("ConnectionTimeOut"):
            self.after(seconds, lapse, ("permit", connector.id))

    def cable_changed(self, connector: Connector) -> None:
        if connector.ev_state == "E":
            self.vehicle_failed(connector)
        elif not connector.plugged:
            if self.part(Configuration).is_on("StopTransactionOnEVSideDisconnect"):
                self.stop(connector, "EVDisconnected")
            connector.permit, connector.finished = None, False

    def vehicle_failed(self, connector: Connector) -> None:
        self.stop(connector, "Other")

    def settle(self, connector: Connector) -> None:
        if connector.permit and not self.is_usable(connector):
            connector.permit = None
        alarm = ("start", connector.id)
        if not (connector.permit and self.is_ready(connector)):
            self.cancel(alarm)
        elif alarm not in self.charger.timers:
            self.after(self.start_seconds(), lambda: self.start(connector), alarm)

    def is_ready(self, connector: Connector) -> bool:
        return connector.plugged

    def start_seconds(self) -> float:
        """Locking the cable, and on DC the insulation test."""
        return 0.5 if self.hardware.dc else 0.05

    def start(self, connector: Connector) -> None:
        permit = connector.permit
        assert permit, "settle() cancels the start when the permit goes"
        if not self.part(Lock).close(connector):
            return
        transaction = Transaction(permit, self.part(Clock).read(), self.part(Meter).register(connector))
        connector.permit, connector.transaction = None, transaction
        self.cancel(("permit", connector.id))
        self.part(Diagnostics).log(f"connector {connector.id} started")
        request = self.start_request(connector, transaction)
        if reservation := connector.reservation:
            request, connector.reservation = {**request, "reservationId": reservation["reservationId"]}, None
        self.part(Backlog).add(Call("StartTransaction", request, lambda it: self.confirmed(connector, transaction, it)))
        self.part(Profiles).transaction_started(connector, permit)
        self.part(Sampler).transaction_started(connector, transaction)

    def start_request(self, connector: Connector, transaction: Transaction) -> Payload:
        return {
            "connectorId": connector.id,
            "idTag": transaction.permit.id_tag,
            "meterStart": transaction.meter_start,
            "timestamp": self.part(Clock).stamp(transaction.started),
        }

    def confirmed(self, connector: Connector, transaction: Transaction, answer: Payload) -> None:
        info = answer["idTagInfo"]
        transaction.id = answer["transactionId"]
        transaction.authorised = info["status"] == "Accepted"
        transaction.permit.parent = info.get("parentIdTag", transaction.permit.parent)
        self.part(Authorisation).remember(transaction.permit.id_tag, info)
        must_stop = not transaction.authorised and self.part(Configuration).is_on("StopTransactionOnInvalidId")
        if must_stop and connector.transaction is transaction:
            self.stop(connector, "DeAuthorized")

    def stop_all(self, reason: str) -> None:
        for connector in self.charger.connectors.values():
            self.stop(connector, reason)

    def stop(self, connector: Connector, reason: str, id_tag: str | None = None) -> None:
        if (transaction := connector.transaction) is None:
            return
        self.part(Sampler).transaction_ending(connector, transaction)
        request = self.stop_request(connector, transaction, reason)
        connector.transaction, connector.finished = None, connector.plugged
        self.part(Profiles).transaction_ended(connector)
        self.part(Lock).transaction_ended(connector)
        self.part(Diagnostics).log(f"connector {connector.id} stopped: {reason}")
        self.report_stop(transaction, {**request, "idTag": id_tag} if id_tag else request)

    def stop_request(self, connector: Connector, transaction: Transaction, reason: str) -> Payload:
        request = {
            "meterStop": self.part(Meter).register(connector),
            "timestamp": self.part(Clock).stamp(),
            "reason": reason,
        }
        return {**request, "transactionData": transaction.data} if transaction.data else request

    def report_stop(self, transaction: Transaction, request: Payload) -> None:
        def answered(answer: Payload) -> None:
            if "idTag" in request and "idTagInfo" in answer:
                self.part(Authorisation).remember(request["idTag"], answer["idTagInfo"])

        self.part(Backlog).add(Call("StopTransaction", request, answered, transaction=transaction))
