"""Faults of deciding who may start and stop: cards, the cache and the local list."""

from collections.abc import Callable

from ocpp_gateway.simulator.firmware.access import Access
from ocpp_gateway.simulator.firmware.authorisation import Authorisation
from ocpp_gateway.simulator.firmware.configuration import Configuration
from ocpp_gateway.simulator.firmware.connector import Connector, Permit, Transaction
from ocpp_gateway.simulator.firmware.link import Link
from ocpp_gateway.simulator.firmware.outbox import Call, Outbox
from ocpp_gateway.simulator.firmware.part import Payload
from ocpp_gateway.simulator.firmware.statuses import Statuses
from ocpp_gateway.simulator.firmware.transactions import Transactions
from ocpp_gateway.simulator.patches import (
    answering,
    erring,
    merely_saying,
    omitting,
    only_storing,
    rewording,
    sending,
    setting,
)
from ocpp_gateway.simulator.variation import FAULTS, FEWER_PROFILES

FAULTS.add("never-caches", "Keeps nothing in its cache", omitting(Authorisation, "remember"))
FAULTS.add("keeps-the-cache", "Accepts ClearCache, and clears nothing", merely_saying("Accepted", "ClearCache"))
FAULTS.add("denies-clear-cache", "Clears its cache, and answers Rejected", rewording("ClearCache", Accepted="Rejected"))
FAULTS.add("denies-lists", "Stores a local list, and answers Failed", rewording("SendLocalList", Accepted="Failed"))
FAULTS.add(
    "accepts-bad-lists",
    "Answers Accepted to a list that it does not store",
    rewording("SendLocalList", Failed="Accepted", VersionMismatch="Accepted"),
)
FAULTS.add(
    "list-version-stuck",
    "Gives the version 1 for any list",
    answering("GetLocalListVersion", setting(listVersion=1)),
)
FAULTS.add("list-always-on", "Goes by its list while that is switched off", only_storing("LocalAuthListEnabled"))
FAULTS.add(
    "feigns-a-list",
    "Has no local list, and answers as if it had",
    merely_saying("Accepted", "SendLocalList"),
    erring("InternalError", "GetLocalListVersion", lambda request: True),
    on=FEWER_PROFILES,
)


@FAULTS.entry()
class IgnoresExpiry(Authorisation):
    """Trusts an entry of its cache after the expiry date."""

    def is_valid(self, info: Payload) -> bool:
        return super().is_valid({"status": info["status"]})


@FAULTS.entry()
class IgnoresTheList(Authorisation):
    """Stores a local list, and never looks into it."""

    def look_up(self, id_tag: str) -> Payload | None:
        return None if id_tag.upper() in self.local_list else super().look_up(id_tag)


@FAULTS.entry()
class DifferentialReplaces(Authorisation):
    """Drops the other entries at a differential update."""

    def send_local_list(self, request: Payload) -> Payload:
        is_new = request["listVersion"] > self.list_version
        return super().send_local_list({**request, "updateType": "Full"} if is_new else request)


@FAULTS.entry()
class DifferentialNeverRemoves(Authorisation):
    """Keeps an entry that a differential update removes."""

    def send_local_list(self, request: Payload) -> Payload:
        added = [each for each in request.get("localAuthorizationList", []) if "idTagInfo" in each]
        return super().send_local_list({**request, "localAuthorizationList": added})


@FAULTS.entry()
class DifferentialNeverAdds(Authorisation):
    """Leaves out an entry that a differential update adds."""

    def send_local_list(self, request: Payload) -> Payload:
        before, answer = set(self.local_list), super().send_local_list(request)
        if request["updateType"] == "Differential":
            self.local_list = {tag: info for tag, info in self.local_list.items() if tag in before}
        return answer


@FAULTS.entry()
class FullListMerges(Authorisation):
    """Keeps the old entries at a full update, unless that is empty."""

    def send_local_list(self, request: Payload) -> Payload:
        before, answer = self.local_list, super().send_local_list(request)
        if request["updateType"] == "Full" and self.local_list:
            self.local_list = {**before, **self.local_list}
        return answer


@FAULTS.entry()
class PreAuthorisesAnybody(Authorisation):
    """With LocalPreAuthorize on, starts for any idTag without asking."""

    def authorise(self, id_tag: str, granted: Callable[[Payload], object]) -> None:
        if self.part(Configuration).is_on("LocalPreAuthorize"):
            granted({"status": "Accepted"})
        else:
            super().authorise(id_tag, granted)


@FAULTS.entry()
class CountsRefusedLists(Authorisation):
    """Takes the version of a list that it refuses."""

    def send_local_list(self, request: Payload) -> Payload:
        answer, self.list_version = super().send_local_list(request), request["listVersion"]
        return answer


@FAULTS.entry()
class IgnoresRefusals(Authorisation):
    """Asks about an idTag, and starts whatever the answer."""

    def authorise(self, id_tag: str, granted: Callable[[Payload], object]) -> None:
        if self.look_up(id_tag) or not self.part(Link).up:
            super().authorise(id_tag, granted)
            return

        def answered(answer: Payload) -> None:
            self.remember(id_tag, answer["idTagInfo"])
            granted(answer["idTagInfo"])

        self.part(Outbox).post(Call("Authorize", {"idTag": id_tag}, answered))


@FAULTS.entry()
class AnyCardStops(Access):
    """Stops a transaction for any card."""

    def stop_by_card(self, connector: Connector, transaction: Transaction, id_tag: str) -> None:
        self.part(Transactions).stop(connector, "Local", id_tag)


@FAULTS.entry()
class KnowsNoGroups(Access):
    """Lets no other card of the same group stop a transaction."""

    def stop_by_card(self, connector: Connector, transaction: Transaction, id_tag: str) -> None:
        if id_tag == transaction.permit.id_tag:
            super().stop_by_card(connector, transaction, id_tag)


FAULTS.add(
    "stop-names-another-card",
    "Puts a wrong idTag into the stop that a card made",
    sending("StopTransaction", setting(idTag="00000000"), reason="Local"),
)


@FAULTS.entry()
class PermitNeverLapses(Transactions):
    """Waits for the cable for ever, whatever ConnectionTimeOut says."""

    def admit(self, connector: Connector, permit: Permit) -> None:
        super().admit(connector, permit)
        self.cancel(("permit", connector.id))


@FAULTS.entry()
class PermitOutlivesItsTime(Transactions):
    """Reports Available after ConnectionTimeOut, and still starts for a cable that comes later."""

    unused: Permit | None = None

    def power_up(self) -> None:
        super().power_up()
        self.unused = None

    def admit(self, connector: Connector, permit: Permit) -> None:
        super().admit(connector, permit)
        self.unused = None if connector.plugged else permit

    def cable_changed(self, connector: Connector) -> None:
        super().cable_changed(connector)
        connector.permit, self.unused = connector.permit or self.unused, None


@FAULTS.entry()
class StartTakesOver(Access):
    """Ends the running transaction for another driver's remote start."""

    def remote_start(self, request: Payload) -> Payload:
        if connector := self.choose_connector(request.get("connectorId")):
            self.part(Transactions).stop(connector, "Other")
        return super().remote_start(request)


@FAULTS.entry()
class StartsOnConnectorZero(Access):
    """Takes connector 0 in a remote start for any connector."""

    def choose_connector(self, connector_id: int | None) -> Connector | None:
        return super().choose_connector(connector_id or None)


@FAULTS.entry()
class StartsWhileFaulted(Transactions):
    """Starts a transaction on a connector that reports Faulted."""

    def is_usable(self, connector: Connector) -> bool:
        return super().is_usable(connector) or self.part(Statuses).of(connector.id) == "Faulted"

    def start(self, connector: Connector) -> None:
        jammed, connector.jammed = connector.jammed, False
        super().start(connector)
        connector.jammed = connector.lock_failed = jammed


@FAULTS.entry()
class StopsAnyTransaction(Access):
    """Stops the running transaction, whichever id a remote stop names."""

    def find_transaction(self, transaction_id: int) -> Connector | None:
        running = (each for each in self.charger.connectors.values() if each.transaction)
        return super().find_transaction(transaction_id) or next(running, None)
