"""Starting and ending transactions (4.8, 4.10)."""

from ocpp_gateway.simulator.firmware.connector import Connector, Permit, Transaction
from ocpp_gateway.simulator.firmware.outbox import Call
from ocpp_gateway.simulator.firmware.part import Part, Payload


class Transactions(Part):
    def power_up(self) -> None:
        for connector in self.charger.connectors.values():
            connector.permit, connector.finished = None, False

    def is_usable(self, connector: Connector) -> bool:
        charger = self.charger
        faulted = charger.statuses.error_code(connector) != "NoError"
        return charger.availability.is_operative(connector) and not faulted and not charger.power.restarting

    def admit(self, connector: Connector, permit: Permit) -> None:
        def lapse() -> None:
            if not connector.plugged:
                connector.permit = None

        connector.permit, connector.finished = permit, False
        if seconds := self.charger.configuration.number("ConnectionTimeOut"):
            self.after(seconds, lapse, ("permit", connector.id))

    def cable_changed(self, connector: Connector) -> None:
        if connector.ev_state == "E":
            self.vehicle_failed(connector)
        elif not connector.plugged:
            if self.charger.configuration.is_on("StopTransactionOnEVSideDisconnect"):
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
        charger, permit = self.charger, connector.permit
        assert permit, "settle() cancels the start when the permit goes"
        transaction = Transaction(permit, charger.clock.read(), charger.meter.register(connector))
        connector.permit, connector.transaction = None, transaction
        self.cancel(("permit", connector.id))
        charger.diagnostics.log(f"connector {connector.id} started")
        request = self.start_request(connector, transaction) | charger.reservations.use(connector)
        charger.backlog.add(Call("StartTransaction", request, lambda it: self.confirmed(connector, transaction, it)))
        charger.profiles.transaction_started(connector, permit)
        charger.sampler.transaction_started(connector, transaction)

    def start_request(self, connector: Connector, transaction: Transaction) -> Payload:
        return {
            "connectorId": connector.id,
            "idTag": transaction.permit.id_tag,
            "meterStart": transaction.meter_start,
            "timestamp": self.charger.clock.stamp(transaction.started),
        }

    def confirmed(self, connector: Connector, transaction: Transaction, answer: Payload) -> None:
        info = answer["idTagInfo"]
        transaction.id = answer["transactionId"]
        transaction.authorised = info["status"] == "Accepted"
        transaction.permit.parent = info.get("parentIdTag", transaction.permit.parent)
        self.charger.authorisation.remember(transaction.permit.id_tag, info)
        must_stop = not transaction.authorised and self.charger.configuration.is_on("StopTransactionOnInvalidId")
        if must_stop and connector.transaction is transaction:
            self.stop(connector, "DeAuthorized")

    def stop_all(self, reason: str) -> None:
        for connector in self.charger.connectors.values():
            self.stop(connector, reason)

    def stop(self, connector: Connector, reason: str, id_tag: str | None = None) -> None:
        if (transaction := connector.transaction) is None:
            return
        self.charger.sampler.transaction_ending(connector, transaction)
        request = self.stop_request(connector, transaction, reason)
        connector.transaction, connector.finished = None, connector.plugged
        self.charger.profiles.transaction_ended(connector)
        self.charger.diagnostics.log(f"connector {connector.id} stopped: {reason}")
        self.report_stop(transaction, {**request, "idTag": id_tag} if id_tag else request)

    def stop_request(self, connector: Connector, transaction: Transaction, reason: str) -> Payload:
        request = {
            "meterStop": self.charger.meter.register(connector),
            "timestamp": self.charger.clock.stamp(),
            "reason": reason,
        }
        return {**request, "transactionData": transaction.data} if transaction.data else request

    def report_stop(self, transaction: Transaction, request: Payload) -> None:
        def answered(answer: Payload) -> None:
            if "idTag" in request and "idTagInfo" in answer:
                self.charger.authorisation.remember(request["idTag"], answer["idTagInfo"])

        self.charger.backlog.add(Call("StopTransaction", request, answered, transaction=transaction))
