"""How a driver or the central system asks to start and stop: cards and remote commands (5.11, 5.12, 5.18)."""

from ocpp_gateway.simulator.firmware.authorisation import Authorisation
from ocpp_gateway.simulator.firmware.configuration import Configuration
from ocpp_gateway.simulator.firmware.connector import Connector, Permit, Transaction
from ocpp_gateway.simulator.firmware.lock import Lock
from ocpp_gateway.simulator.firmware.part import Part, Payload, status
from ocpp_gateway.simulator.firmware.profiles import Profiles
from ocpp_gateway.simulator.firmware.reservations import Reservations
from ocpp_gateway.simulator.firmware.transactions import Transactions
from ocpp_gateway.simulator.hardware import CARDS


class Access(Part):
    def read_card(self, card_type: str) -> str | None:
        return CARDS[card_type]

    def present_card(self, connector: Connector, card_type: str) -> None:
        if (id_tag := self.read_card(card_type)) is not None:
            self.identify(connector, id_tag)

    def identify(self, connector: Connector, id_tag: str) -> None:
        if not self.hardware.card_reader:
            return
        if connector.transaction:
            self.stop_by_card(connector, connector.transaction, id_tag)
        elif self.is_free(connector):
            self.authorise(connector, Permit(id_tag))

    def stop_by_card(self, connector: Connector, transaction: Transaction, id_tag: str) -> None:
        """The card that started a transaction may stop it, and so may another of its group (3.10)."""

        def stop_if_related(info: Payload) -> None:
            if connector.transaction is transaction and info.get("parentIdTag") == transaction.permit.parent:
                self.part(Transactions).stop(connector, "Local", id_tag)

        if id_tag.upper() == transaction.permit.id_tag.upper():
            self.part(Transactions).stop(connector, "Local", id_tag)
        elif transaction.permit.parent:
            self.part(Authorisation).authorise(id_tag, stop_if_related)

    def is_free(self, connector: Connector) -> bool:
        return connector.transaction is None and self.part(Transactions).is_usable(connector)

    def authorise(self, connector: Connector, permit: Permit) -> None:
        def granted(info: Payload) -> None:
            permit.parent = info.get("parentIdTag")
            self.grant(connector, permit)

        self.part(Authorisation).authorise(permit.id_tag, granted)

    def grant(self, connector: Connector, permit: Permit) -> None:
        if self.is_free(connector) and self.part(Reservations).admits(connector, permit):
            self.part(Reservations).claim(connector, permit)
            self.part(Transactions).admit(connector, permit)

    def remote_start(self, request: Payload) -> Payload:
        connector = self.choose_connector(request.get("connectorId"))
        permit = Permit(request["idTag"], remote=True)
        if self.part(Configuration).supports("SmartCharging"):
            permit.profile = request.get("chargingProfile")
        if connector is None or not self.may_start_remotely(connector, permit):
            return status("Rejected")
        if self.part(Configuration).is_on("AuthorizeRemoteTxRequests"):
            self.authorise(connector, permit)
        else:
            self.grant(connector, permit)
        return status("Accepted")

    def may_start_remotely(self, connector: Connector, permit: Permit) -> bool:
        # Only Authorize can tell whether the driver belongs to the group that a reservation is for.
        asks = self.part(Configuration).is_on("AuthorizeRemoteTxRequests")
        may_belong = asks and "parentIdTag" in (connector.reservation or {})
        return (
            self.charger.accepted
            and self.is_free(connector)
            and (may_belong or self.part(Reservations).admits(connector, permit))
            and (permit.profile is None or self.part(Profiles).suits_remote_start(permit.profile))
        )

    def choose_connector(self, connector_id: int | None) -> Connector | None:
        if connector_id is not None:
            return self.charger.connectors.get(connector_id)
        free = filter(self.is_free, self.charger.connectors.values())
        return max(free, key=lambda connector: connector.plugged, default=None)

    def remote_stop(self, request: Payload) -> Payload:
        connector = self.find_transaction(request["transactionId"])
        if connector is None:
            return status("Rejected")
        self.part(Transactions).stop(connector, "Remote")
        return status("Accepted")

    def find_transaction(self, transaction_id: int) -> Connector | None:
        connectors = self.charger.connectors.values()
        return next((each for each in connectors if each.transaction and each.transaction.id == transaction_id), None)

    def unlock_connector(self, request: Payload) -> Payload:
        connector = self.charger.connectors.get(request["connectorId"])
        if connector is None or not self.hardware.has_lock:
            return status("NotSupported")
        self.part(Transactions).stop(connector, "UnlockCommand")
        return status("Unlocked" if self.part(Lock).open(connector) else "UnlockFailed")
