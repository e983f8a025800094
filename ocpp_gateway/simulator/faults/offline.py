"""Faults that show when the link or the supply is lost."""

from ocpp_gateway.simulator.firmware.access import Access
from ocpp_gateway.simulator.firmware.authorisation import Authorisation
from ocpp_gateway.simulator.firmware.availability import Availability
from ocpp_gateway.simulator.firmware.clock import Clock
from ocpp_gateway.simulator.firmware.connector import Connector, Transaction
from ocpp_gateway.simulator.firmware.link import Link
from ocpp_gateway.simulator.firmware.outbox import Backlog, Call, Outbox
from ocpp_gateway.simulator.firmware.output import Output
from ocpp_gateway.simulator.firmware.part import Payload
from ocpp_gateway.simulator.firmware.statuses import Statuses
from ocpp_gateway.simulator.firmware.transactions import Transactions
from ocpp_gateway.simulator.patches import always, only_storing, sending, setting, withholding
from ocpp_gateway.simulator.variation import BACKUP_POWER, FAULTS, TWO_CONNECTORS, Patch

FAULTS.add("never-starts-offline", "Takes no card while offline", always(Authorisation, "admits_offline", False))
FAULTS.add(
    "always-stops-when-refused",
    "Stops a refused transaction, whatever StopTransactionOnInvalidId says",
    only_storing("StopTransactionOnInvalidId"),
)
FAULTS.add(
    "backup-loses-the-stop",
    "Has backup power, and sends no StopTransaction on it",
    withholding("StopTransaction", reason="PowerLoss"),
    on=BACKUP_POWER,
)
FAULTS.add(
    "backup-misnames-the-stop",
    "Has backup power, and gives the reason Other at a power cut",
    sending("StopTransaction", setting(reason="Other"), reason="PowerLoss"),
    on=BACKUP_POWER,
)


def _dropping_offline(action: str) -> Patch:
    class Dropping(Backlog):
        def add(self, call: Call) -> None:
            if call.action != action or self.part(Link).up:
                super().add(call)

    return Dropping


FAULTS.add("drops-offline-samples", "Keeps no meter values while offline", _dropping_offline("MeterValues"))
FAULTS.add("drops-offline-stops", "Keeps no StopTransaction while offline", _dropping_offline("StopTransaction"))


@FAULTS.entry()
class NewestSamplesFirst(Backlog):
    """Sends the meter values of an outage in reverse."""

    def add(self, call: Call) -> None:
        super().add(call)
        if not self.part(Link).up and all(each.action == "MeterValues" for each in self.calls):
            self.calls.rotate()


@FAULTS.entry()
class StampsWhenSent(Outbox):
    """Stamps a queued start or stop with the time at which it is sent."""

    def body(self, call: Call) -> Payload:
        is_queued = call.action in ("StartTransaction", "StopTransaction") and not call.failures
        return {**super().body(call), "timestamp": self.part(Clock).stamp()} if is_queued else super().body(call)


@FAULTS.entry()
class HoldsCardsUntilOnline(Access):
    """Acts on a card that was shown offline only once the link is back."""

    def identify(self, connector: Connector, id_tag: str) -> None:
        if self.part(Link).up:
            super().identify(connector, id_tag)
        else:
            self.after(0.5, lambda: self.identify(connector, id_tag))


@FAULTS.entry()
class GivesUpDialling(Link):
    """Waits ten minutes once two attempts to connect have failed."""

    failures = 0

    def opened(self) -> None:
        super().opened()
        self.failures = 0

    def lost(self) -> None:
        self.failures += self.dialling
        super().lost()
        if self.failures >= 2:
            self.after(600, self.dial, "dial")


@FAULTS.entry()
class ChargesWhenRefused(Transactions):
    """Carries on as before when its StartTransaction is answered with Invalid."""

    def confirmed(self, connector: Connector, transaction: Transaction, answer: Payload) -> None:
        super().confirmed(
            connector, transaction, {**answer, "idTagInfo": {**answer["idTagInfo"], "status": "Accepted"}}
        )


class _CallsItSuspended(Statuses):
    def in_transaction(self, connector: Connector) -> str:
        is_refused = connector.transaction and not connector.transaction.authorised
        return "SuspendedEVSE" if is_refused else super().in_transaction(connector)


@FAULTS.entry(_CallsItSuspended)
class SuspendsOnlyInName(Output):
    """Reports SuspendedEVSE for a refused transaction, and goes on giving energy."""

    def is_live(self, connector: Connector) -> bool:
        return bool(self.charger.running and connector.transaction)


@FAULTS.entry(on=BACKUP_POWER)
class BackupLeavesItCharging(Statuses):
    """Has backup power, and reports Charging after a power cut until the cable is moved."""

    was_cut = False

    def of(self, connector_id: int) -> str:
        connector = self.charger.connectors.get(connector_id)
        if connector and connector_id == 1:
            self.was_cut = connector.ev_state == "C" and (self.was_cut or not self.charger.supplied)
        return "Charging" if connector_id == 1 and self.was_cut else super().of(connector_id)


@FAULTS.entry()
class ForgetsAvailability(Availability):
    """Is Operative again after any restart."""

    def power_up(self) -> None:
        self.change_availability({"connectorId": 0, "type": "Operative"})


@FAULTS.entry(on=TWO_CONNECTORS)
class RestartSpreadsUnavailability(Availability):
    """Comes up with every connector Unavailable if one was, until that one is switched on."""

    def power_up(self) -> None:
        self.is_spread = not all(each.operative for each in self.charger.connectors.values())

    def change_availability(self, request: Payload) -> Payload:
        self.is_spread = False
        return super().change_availability(request)

    def is_operative(self, connector: Connector) -> bool:
        return super().is_operative(connector) and not self.is_spread


@FAULTS.entry()
class ResumesAfterPowerCut(Transactions):
    """Carries its transaction on after a power cut, which OCPP allows and PEA does not."""

    def stop_all(self, reason: str) -> None:
        if reason != "PowerLoss":
            super().stop_all(reason)
