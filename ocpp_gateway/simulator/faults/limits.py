"""Faults of smart charging."""

from dataclasses import replace
from datetime import datetime
from decimal import Decimal

from ocpp_gateway.simulator.firmware.composite import Composite
from ocpp_gateway.simulator.firmware.connector import Connector, Permit
from ocpp_gateway.simulator.firmware.output import Output
from ocpp_gateway.simulator.firmware.part import Payload
from ocpp_gateway.simulator.firmware.profiles import Profiles
from ocpp_gateway.simulator.firmware.schedule import CAP, DEFAULT, TRANSACTION, Profile
from ocpp_gateway.simulator.firmware.statuses import Statuses
from ocpp_gateway.simulator.firmware.transactions import Transactions
from ocpp_gateway.simulator.patches import (
    answering,
    dropping,
    merely_saying,
    setting,
    with_keys,
    without_feature,
)
from ocpp_gateway.simulator.variation import FAULTS, Patch


def _forgetting(purpose: str) -> Patch:
    class Forgetting(Profiles):
        def add(self, profile: Profile) -> None:
            if profile.purpose != purpose:
                super().add(profile)

    return Forgetting


FAULTS.add("no-smart-charging", "Lacks the smart charging that was declared", without_feature("SmartCharging"))
FAULTS.add(
    "denies-profiles",
    "Answers Rejected to a profile, and obeys it",
    answering("SetChargingProfile", setting(status="Rejected")),
)
FAULTS.add("forgets-default-profiles", "Accepts a TxDefaultProfile, and drops it", _forgetting(DEFAULT))
FAULTS.add("forgets-tx-profiles", "Accepts a TxProfile, and drops it", _forgetting(TRANSACTION))
FAULTS.add("forgets-the-cap", "Accepts a ChargePointMaxProfile, and drops it", _forgetting(CAP))
FAULTS.add(
    "ignores-clear",
    "Accepts ClearChargingProfile, and clears nothing",
    merely_saying("Accepted", "ClearChargingProfile"),
)
FAULTS.add(
    "denies-clear",
    "Answers Unknown to ClearChargingProfile, and clears",
    answering("ClearChargingProfile", setting(status="Unknown")),
)
FAULTS.add("rejects-composite", "Rejects GetCompositeSchedule", merely_saying("Rejected", "GetCompositeSchedule"))
FAULTS.add(
    "composite-without-schedule",
    "Accepts GetCompositeSchedule, and gives no schedule",
    answering("GetCompositeSchedule", dropping("chargingSchedule")),
)
FAULTS.add(
    "composite-of-another-connector",
    "Answers GetCompositeSchedule with the schedule of connector 0",
    answering("GetCompositeSchedule", setting(connectorId=0)),
)


@FAULTS.entry()
class IgnoresLimits(Output):
    """Shows limits in its composite schedule, and offers the full current."""

    def share(self, live: list[Connector], moment: datetime) -> dict[Connector, Decimal]:
        return dict.fromkeys(live, self.rating())


@FAULTS.entry()
class StaysInTheFirstPeriod(Output):
    """Shows each period in its composite schedule, and obeys a profile's first for ever."""

    def share(self, live: list[Connector], moment: datetime) -> dict[Connector, Decimal]:
        profiles = self.part(Profiles)
        whole = profiles.installed
        profiles.installed = [replace(each, periods=each.periods[:1]) for each in whole]
        offers, profiles.installed = super().share(live, moment), whole
        return offers


@FAULTS.entry()
class OffersTooMuch(Output):
    """Offers 2 A more than a limit."""

    def signalled(self, amps: Decimal) -> Decimal:
        return min(super().signalled(amps) and super().signalled(amps) + 2, self.rating())


@FAULTS.entry()
class AnyLimitIsTheLowest(Output):
    """Falls to its lowest current under any limit."""

    def signalled(self, amps: Decimal) -> Decimal:
        return super().signalled(amps if amps >= self.rating() else min(amps, self.hardware.lowest_amps))


@FAULTS.entry()
class ZeroMeansLowest(Output):
    """Offers its lowest current under a limit of 0."""

    def signalled(self, amps: Decimal) -> Decimal:
        return super().signalled(max(amps, self.hardware.lowest_amps))


@FAULTS.entry()
class ZeroMeansUnlimited(Profiles):
    """Takes a limit of 0 for none."""

    def connector_limit(self, connector: Connector, moment: datetime) -> Decimal | None:
        return super().connector_limit(connector, moment) or None


@FAULTS.entry()
class LowestLevelWins(Profiles):
    """Obeys the lowest stack level."""

    def ranked(self, stack: list[Profile]) -> list[Profile]:
        return super().ranked(stack)[::-1]


@FAULTS.entry()
class LatestProfileWins(Profiles):
    """Obeys the profile that came last, whatever its stack level."""

    def ranked(self, stack: list[Profile]) -> list[Profile]:
        return stack[::-1]


@FAULTS.entry()
class TakesTheMinimum(Profiles):
    """Obeys the lower of a TxProfile and the default."""

    def connector_limit(self, connector: Connector, moment: datetime) -> Decimal | None:
        limits = [
            self.prevailing(*place, moment, self.charging_since(connector)) for place in self.precedence(connector)
        ]
        own, *defaults = limits
        default = next((each for each in defaults if each is not None), None)
        return min((each for each in (own, default) if each is not None), default=None)


@FAULTS.entry()
class TxProfileBeatsTheCap(Profiles):
    """Lets a TxProfile exceed the ChargePointMaxProfile."""

    def cap(self, moment: datetime) -> Decimal | None:
        return None if any(each.purpose == TRANSACTION for each in self.installed) else super().cap(moment)


@FAULTS.entry()
class CapReplacesOtherLimits(Profiles):
    """Offers what the ChargePointMaxProfile allows, even under a lower limit."""

    def connector_limit(self, connector: Connector, moment: datetime) -> Decimal | None:
        return super().connector_limit(connector, moment) if self.cap(moment) is None else None


@FAULTS.entry()
class IgnoresProfileInRemoteStart(Profiles):
    """Drops the profile that comes with a remote start."""

    def transaction_started(self, connector: Connector, permit: Permit) -> None:
        pass


@FAULTS.entry()
class IgnoresDefaultOfCharger(Profiles):
    """Does not apply a default on connector 0 to its connectors."""

    def precedence(self, connector: Connector) -> list[tuple[str, int]]:
        return super().precedence(connector)[:2]


@FAULTS.entry()
class IgnoresDefaultOfConnector(Profiles):
    """Does not apply a default that is set on a connector."""

    def precedence(self, connector: Connector) -> list[tuple[str, int]]:
        return [place for place in super().precedence(connector) if place != (DEFAULT, connector.id)]


@FAULTS.entry()
class ClearAllLeavesTheCap(Profiles):
    """An empty ClearChargingProfile leaves the ChargePointMaxProfile."""

    def matches(self, profile: Profile, request: Payload) -> bool:
        return super().matches(profile, request) and bool(request or profile.purpose != CAP)


@FAULTS.entry()
class ClearMissesTheConnector(Profiles):
    """Says that it cleared a connector's profiles, and keeps them."""

    def clear_charging_profile(self, request: Payload) -> Payload:
        return {"status": "Accepted"} if request.get("connectorId") else super().clear_charging_profile(request)


@FAULTS.entry()
class LimitNeverLifts(Output):
    """Keeps the last limit of a transaction after its profile is cleared."""

    def share(self, live: list[Connector], moment: datetime) -> dict[Connector, Decimal]:
        offers = super().share(live, moment)
        if not self.part(Profiles).installed:
            return {each: each.offered_amps or amps for each, amps in offers.items()}
        return offers


@FAULTS.entry()
class ClearEndsTheTransaction(Profiles):
    """Stops charging when a profile is cleared."""

    def remove(self, profiles: list[Profile]) -> None:
        super().remove(profiles)
        if profiles:
            self.part(Transactions).stop_all("Other")


@FAULTS.entry(with_keys(ChargingScheduleAllowedChargingRateUnit="Power"))
class WattsPerPhase(Profiles):
    """Takes limits only in watts, and allows that many on each phase."""

    def amps(self, limit: Decimal, unit: str) -> Decimal:
        return super().amps(limit, unit) * self.hardware.lines


@FAULTS.entry()
class CompositeIgnoresProfiles(Composite):
    """Obeys its limits, and always shows its rating in the composite schedule."""

    def amps(self, connector_id: int, moment: datetime) -> Decimal:
        return self.part(Output).rating()


@FAULTS.entry()
class CompositeOutOfOrder(Composite):
    """Repeats the first period of its composite schedule, so that two start at 0."""

    def periods(self, connector_id: int, start: datetime, duration: int, unit: str) -> tuple[list[Payload], int]:
        periods, covered = super().periods(connector_id, start, duration, unit)
        return [periods[0], *periods], covered


@FAULTS.entry()
class CompositeEndsEarly(Composite):
    """Says that its composite schedule lasts 5 s, whatever was asked for."""

    def periods(self, connector_id: int, start: datetime, duration: int, unit: str) -> tuple[list[Payload], int]:
        return super().periods(connector_id, start, duration, unit)[0], 5


@FAULTS.entry()
class CompositeKeepsClearedLimit(Composite):
    """Lifts a cleared limit, and goes on showing it in the composite schedule."""

    shown: Decimal | None = None

    def amps(self, connector_id: int, moment: datetime) -> Decimal:
        if self.part(Profiles).installed or self.shown is None:
            self.shown = super().amps(connector_id, moment)
        return self.shown


@FAULTS.entry()
class BlamesTheCar(Statuses):
    """Reports SuspendedEV when it is the limit of 0 that pauses charging."""

    def in_transaction(self, connector: Connector) -> str:
        return super().in_transaction(connector).replace("SuspendedEVSE", "SuspendedEV")


@FAULTS.entry()
class NoStartWithAProfile(Transactions):
    """Accepts a remote start that comes with a profile, and starts nothing."""

    def admit(self, connector: Connector, permit: Permit) -> None:
        if permit.profile is None:
            super().admit(connector, permit)


@FAULTS.entry()
class NoStartUnderADefault(Transactions):
    """Starts nothing while a TxDefaultProfile is installed."""

    def admit(self, connector: Connector, permit: Permit) -> None:
        if all(each.purpose != DEFAULT for each in self.part(Profiles).installed):
            super().admit(connector, permit)


@FAULTS.entry()
class RepeatLiftsTheLimit(Profiles):
    """Drops a profile when it is sent the very same one again."""

    def add(self, profile: Profile) -> None:
        if profile in self.installed:
            self.installed.remove(profile)
        else:
            super().add(profile)


@FAULTS.entry()
class ClearEndsTheTransactionLate(Profiles):
    """Stops charging 4 s after a connector's or the charger's profile is cleared."""

    def clear_charging_profile(self, request: Payload) -> Payload:
        running = [(each, each.transaction) for each in self.charger.connectors.values() if each.transaction]

        def stop() -> None:
            for connector, transaction in running:
                if connector.transaction is transaction:
                    self.part(Transactions).stop(connector, "Other")

        if "connectorId" in request:
            self.after(4, stop)
        return super().clear_charging_profile(request)


@FAULTS.entry()
class CompositeMinusOnePhases(Composite):
    """Writes -1 for the number of phases in its composite schedule."""

    def period(self, second: int, amps: Decimal, unit: str) -> Payload:
        return {**super().period(second, amps, unit), "numberPhases": -1}


@FAULTS.entry()
class CompositeMinusOneLimit(Composite):
    """Ends its composite schedule with a period whose limit is -1."""

    def periods(self, connector_id: int, start: datetime, duration: int, unit: str) -> tuple[list[Payload], int]:
        periods, covered = super().periods(connector_id, start, duration, unit)
        return [*periods, {"startPeriod": covered - 1, "limit": -1}], covered


@FAULTS.entry()
class OverlooksTransactionId(Profiles):
    """Takes a TxProfile that names another transaction."""

    def is_in_place(self, profile: Profile, transaction_id: int | None) -> bool:
        return super().is_in_place(profile, None)


@FAULTS.entry()
class AppliesRejectedProfiles(Profiles):
    """Rejects a TxProfile that has no transaction, and applies it all the same."""

    def is_in_place(self, profile: Profile, transaction_id: int | None) -> bool:
        if not (is_in_place := super().is_in_place(profile, transaction_id)):
            self.add(profile)
        return is_in_place
