"""Habits of cards, the cache, the local list, the lock and outages."""

from collections.abc import Callable
from functools import partial

from ocpp_gateway.simulator.firmware.access import Access
from ocpp_gateway.simulator.firmware.authorisation import Authorisation
from ocpp_gateway.simulator.firmware.configuration import Configuration
from ocpp_gateway.simulator.firmware.connector import Connector, Transaction
from ocpp_gateway.simulator.firmware.keys import Key
from ocpp_gateway.simulator.firmware.link import Link
from ocpp_gateway.simulator.firmware.lock import Lock
from ocpp_gateway.simulator.firmware.outbox import Call, Outbox
from ocpp_gateway.simulator.firmware.part import Payload, status
from ocpp_gateway.simulator.firmware.statuses import Statuses
from ocpp_gateway.simulator.firmware.transactions import Transactions
from ocpp_gateway.simulator.patches import erring, with_keys, without_feature
from ocpp_gateway.simulator.variation import HABITS

HABITS.add("no-local-list", "Lacks the LocalAuthListManagement profile", without_feature("LocalAuthListManagement"))
HABITS.add(
    "no-unknown-cards-offline",
    "Has no AllowOfflineTxForUnknownId",
    with_keys(AllowOfflineTxForUnknownId=None),
)
HABITS.add(
    "long-local-list",
    "Takes local lists of 10,000 entries",
    with_keys(LocalAuthListMaxLength="10000", SendLocalListMaxLength="10000"),
)
HABITS.add(
    "list-and-cache-off",
    "Leaves the factory with its list, its cache and LocalAuthorizeOffline off",
    with_keys(LocalAuthListEnabled="false", AuthorizationCacheEnabled="false", LocalAuthorizeOffline="false"),
)
HABITS.add(
    "errors-for-bad-requests",
    "Answers a request that breaks a rule of OCPP with a CALLERROR",
    erring("PropertyConstraintViolation", "RemoteStartTransaction", lambda it: it.get("connectorId") == 0),
    erring("PropertyConstraintViolation", "ChangeConfiguration", lambda it: it.get("value") == "-1"),
    erring("PropertyConstraintViolation", "TriggerMessage", lambda it: it.get("connectorId", 0) > 2),
    erring("OccurenceConstraintViolation", "SendLocalList", lambda it: len(it.get("localAuthorizationList", [])) > 50),
)


@HABITS.entry()
class CardNeedsCable(Access):
    """Reads no card until a vehicle is plugged in."""

    def identify(self, connector: Connector, id_tag: str) -> None:
        if connector.plugged:
            super().identify(connector, id_tag)


@HABITS.entry()
class AsksAboutEveryStop(Access):
    """Sends Authorize for any other card in a transaction, to learn its group."""

    def stop_by_card(self, connector: Connector, transaction: Transaction, id_tag: str) -> None:
        if not transaction.permit.parent and id_tag != transaction.permit.id_tag:
            self.part(Authorisation).authorise(id_tag, lambda info: None)
        super().stop_by_card(connector, transaction, id_tag)


@HABITS.entry()
class ListOffMeansNone(Authorisation):
    """While its list is switched off, gives the version -1 and takes no update."""

    def get_local_list_version(self, request: Payload) -> Payload:
        is_on = self.part(Configuration).is_on("LocalAuthListEnabled")
        return super().get_local_list_version(request) if is_on else {"listVersion": -1}

    def send_local_list(self, request: Payload) -> Payload:
        is_on = self.part(Configuration).is_on("LocalAuthListEnabled")
        return super().send_local_list(request) if is_on else status("NotSupported")


@HABITS.entry()
class AsksWhileStarting(Authorisation):
    """Starts at once for a driver whom it knows, and sends Authorize all the same."""

    def authorise(self, id_tag: str, granted: Callable[[Payload], object]) -> None:
        known = self.look_up(id_tag)
        if known and self.is_valid(known) and self.part(Configuration).is_on("LocalPreAuthorize"):
            self.part(Outbox).post(Call("Authorize", {"idTag": id_tag}))
        super().authorise(id_tag, granted)


@HABITS.entry()
class SlowToGiveUpAsking(Authorisation):
    """Tries for 10 s to reach the central system before it decides offline."""

    def authorise(self, id_tag: str, granted: Callable[[Payload], object]) -> None:
        authorise = partial(super().authorise, id_tag, granted)
        if self.part(Link).up:
            authorise()
        else:
            self.after(10, authorise)


@HABITS.entry()
class BacksOff(Link):
    """Doubles its wait after each failed attempt to connect, up to two minutes."""

    failures = 0

    def opened(self) -> None:
        super().opened()
        self.failures = 0

    def lost(self) -> None:
        self.failures += (has_failed := self.dialling)
        super().lost()
        if has_failed:
            self.after(min(2**self.failures, 120), self.dial, "dial")


@HABITS.entry()
class FinishingWhileLocked(Statuses):
    """Reports Finishing for as long as its lock holds a cable that has left the vehicle."""

    def at_rest(self, connector: Connector) -> str:
        status = super().at_rest(connector)
        return "Finishing" if status == "Available" and connector.locked else status


@HABITS.entry()
class LocksAtPlugIn(Transactions):
    """Locks the cable as soon as it is plugged in, and so finds a jammed lock before any start."""

    def cable_changed(self, connector: Connector) -> None:
        super().cable_changed(connector)
        if connector.ev_state == "B":
            self.part(Lock).close(connector)
        elif not connector.plugged and not connector.transaction:
            self.part(Lock).transaction_ended(connector)


@HABITS.entry()
class UnlockEndsAnyTransaction(Access):
    """Stops the transaction at UnlockConnector even with a fixed cable."""

    def unlock_connector(self, request: Payload) -> Payload:
        if connector := self.charger.connectors.get(request["connectorId"]):
            self.part(Transactions).stop(connector, "UnlockCommand")
        return super().unlock_connector(request)


@HABITS.entry()
class CacheAlwaysOn(Configuration):
    """AuthorizationCacheEnabled is on, and read-only."""

    def factory_keys(self) -> dict[str, Key]:
        keys, fixed = super().factory_keys(), Key("switch", "true", readonly=True)
        return {name: fixed if name == "AuthorizationCacheEnabled" else key for name, key in keys.items()}
