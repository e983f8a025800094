"""Faults of cards, remote starts and StartTransaction."""

from ocpp_gateway.simulator.firmware.access import Access
from ocpp_gateway.simulator.firmware.connector import Connector, Permit, Transaction
from ocpp_gateway.simulator.firmware.part import Payload
from ocpp_gateway.simulator.firmware.transactions import Transactions
from ocpp_gateway.simulator.hardware import CARDS
from ocpp_gateway.simulator.patches import dropping, merely_saying, sending, setting
from ocpp_gateway.simulator.variation import FAULTS, TWO_CONNECTORS

FAULTS.add(
    "ignores-remote-start",
    "Accepts a remote start, and starts nothing",
    merely_saying("Accepted", "RemoteStartTransaction"),
)
FAULTS.add("rejects-remote-start", "Rejects every remote start", merely_saying("Rejected", "RemoteStartTransaction"))
FAULTS.add(
    "start-without-meter", "StartTransaction has no meterStart", sending("StartTransaction", dropping("meterStart"))
)
FAULTS.add(
    "start-without-time",
    "StartTransaction of a card has no timestamp",
    sending("StartTransaction", dropping("timestamp"), idTag=CARDS["A"]),
)
FAULTS.add(
    "meter-start-too-high",
    "meterStart is 5 kWh above the register",
    sending("StartTransaction", lambda start: start.update(meterStart=start["meterStart"] + 5000)),
)
FAULTS.add(
    "meter-start-zero",
    "meterStart is 0, although the register is not",
    sending("StartTransaction", setting(meterStart=0)),
)


@FAULTS.entry()
class CannotReadTypeB(Access):
    """Its reader does not see a type B card."""

    def read_card(self, card_type: str) -> str | None:
        return None if card_type == "B" else super().read_card(card_type)


@FAULTS.entry()
class DeadCardReader(Access):
    """Its reader sees no card."""

    def read_card(self, card_type: str) -> str | None:
        return None


@FAULTS.entry()
class OneTagForAllCards(Access):
    """Reports the same idTag for every card."""

    def read_card(self, card_type: str) -> str | None:
        return super().read_card("A")


@FAULTS.entry()
class SkipsAuthorize(Access):
    """Lets any card charge without asking."""

    def authorise(self, connector: Connector, permit: Permit) -> None:
        self.grant(connector, permit)


@FAULTS.entry()
class CardStartsNothing(Access):
    """Authorises a card, and then starts nothing."""

    def grant(self, connector: Connector, permit: Permit) -> None:
        if permit.remote:
            super().grant(connector, permit)


@FAULTS.entry()
class RemoteStartLosesTag(Transactions):
    """Starts a remote transaction under an idTag of its own."""

    def start_request(self, connector: Connector, transaction: Transaction) -> Payload:
        request = super().start_request(connector, transaction)
        return {**request, "idTag": "REMOTE"} if transaction.permit.remote else request


@FAULTS.entry()
class CardStartLosesTag(Transactions):
    """Starts a card's transaction under another idTag than the one that was authorised."""

    def start_request(self, connector: Connector, transaction: Transaction) -> Payload:
        request = super().start_request(connector, transaction)
        return request if transaction.permit.remote else {**request, "idTag": "LOCAL"}


@FAULTS.entry()
class RemoteStartNeedsCable(Access):
    """Rejects a remote start until the cable is in."""

    def may_start_remotely(self, connector: Connector, permit: Permit) -> bool:
        return connector.plugged and super().may_start_remotely(connector, permit)


@FAULTS.entry()
class ForgetsRemoteStartAtPlugIn(Transactions):
    """Shows Preparing after a remote start with no cable, and has forgotten it when the cable comes."""

    def admit(self, connector: Connector, permit: Permit) -> None:
        super().admit(connector, permit)
        self.early = permit if permit.remote and not connector.plugged else None

    def cable_changed(self, connector: Connector) -> None:
        if connector.permit is getattr(self, "early", None):
            connector.permit = None
        super().cable_changed(connector)


@FAULTS.entry()
class DeniesRemoteStart(Access):
    """Answers Rejected to a remote start, and starts all the same."""

    def remote_start(self, request: Payload) -> Payload:
        return {**super().remote_start(request), "status": "Rejected"}


FAULTS.add(
    "start-names-connector-1",
    "StartTransaction names connector 1, whichever is used",
    sending("StartTransaction", setting(connectorId=1)),
    on=TWO_CONNECTORS,
)
FAULTS.add(
    "start-with-empty-tag",
    "StartTransaction of a card has an empty idTag",
    sending("StartTransaction", setting(idTag=""), idTag=CARDS["A"]),
)


class _KeepsCardWhileOff(Access):
    def power_up(self) -> None:
        super().power_up()
        self.kept_card: str | None = None
        self.is_jammed = False

    def present_card(self, connector: Connector, card_type: str) -> None:
        if not self.part(Transactions).is_usable(connector):
            self.kept_card, self.is_jammed = self.read_card(card_type), True
        super().present_card(connector, card_type)

    def use_kept_card(self, connector: Connector) -> None:
        if self.kept_card and connector.plugged and self.is_free(connector):
            card, self.kept_card = self.kept_card, None
            self.authorise(connector, Permit(card))

    def may_start_remotely(self, connector: Connector, permit: Permit) -> bool:
        return not self.is_jammed and super().may_start_remotely(connector, permit)


class _UsesKeptCard(Transactions):
    def cable_changed(self, connector: Connector) -> None:
        super().cable_changed(connector)
        access = self.part(Access)
        assert isinstance(access, _KeepsCardWhileOff)
        access.use_kept_card(connector)


FAULTS.add(
    "old-card-hides-refusal",
    "Once on again, starts with a card that it saw while off, and rejects remote starts until it reboots",
    _KeepsCardWhileOff,
    _UsesKeptCard,
)
