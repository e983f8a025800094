"""Habits of smart charging, and of the car."""

from datetime import datetime
from decimal import Decimal

from ocpp_gateway.simulator.firmware.composite import Composite
from ocpp_gateway.simulator.firmware.connector import Connector
from ocpp_gateway.simulator.firmware.output import Output
from ocpp_gateway.simulator.firmware.part import Payload
from ocpp_gateway.simulator.firmware.profiles import Profiles
from ocpp_gateway.simulator.firmware.schedule import Profile
from ocpp_gateway.simulator.firmware.statuses import Statuses
from ocpp_gateway.simulator.patches import tuned, with_keys
from ocpp_gateway.simulator.variation import HABITS

HABITS.add("watts-only", "Takes limits only in watts", with_keys(ChargingScheduleAllowedChargingRateUnit="Power"))
HABITS.add("amps-only", "Takes limits only in amperes", with_keys(ChargingScheduleAllowedChargingRateUnit="Current"))
HABITS.add(
    "few-profiles",
    "Holds three profiles of one period each, on stack levels 0 and 1",
    with_keys(ChargeProfileMaxStackLevel="1", MaxChargingProfilesInstalled="3", ChargingScheduleMaxPeriods="1"),
)
HABITS.add("one-stack-level", "Has stack level 0 alone", with_keys(ChargeProfileMaxStackLevel="0"))
HABITS.add("whole-amps", "Rounds its offer down to whole amperes", tuned(Output, step_amps=Decimal(1)))


@HABITS.entry()
class HalfRated(Output):
    """Offers at most 16 A on AC, and 75 A on DC."""

    def rating(self) -> Decimal:
        return self.hardware.highest_amps / 2


@HABITS.entry()
class ModestCar(Output):
    """The car never draws more than 8 A."""

    def drawn(self, offered: Decimal) -> Decimal:
        return min(offered, Decimal(8))


@HABITS.entry()
class SlowToFollowLimits(Output):
    """Takes 5 s to follow a new limit."""

    def offer(self, connector: Connector, amps: Decimal) -> None:
        offer, alarm = super().offer, ("ramp", connector.id)
        if amps == connector.offered_amps or not self.is_live(connector) or not connector.offered_amps:
            self.cancel(alarm)
            offer(connector, amps)
            return
        offer(connector, connector.offered_amps)
        if alarm not in self.charger.timers:
            self.after(5, lambda: offer(connector, amps), alarm)


@HABITS.entry()
class ChargingAtZero(Statuses):
    """Stays in Charging under a limit of 0."""

    def in_transaction(self, connector: Connector) -> str:
        is_allowed = connector.transaction and connector.transaction.authorised
        return "Charging" if is_allowed and connector.ev_state == "C" else super().in_transaction(connector)


@HABITS.entry()
class CompositeStartSchedule(Composite):
    """Puts a startSchedule in its composite schedule."""

    def get_composite_schedule(self, request: Payload) -> Payload:
        answer = super().get_composite_schedule(request)
        if "chargingSchedule" in answer:
            answer["chargingSchedule"]["startSchedule"] = answer["scheduleStart"]
        return answer


@HABITS.entry()
class BareComposite(Composite):
    """Leaves the duration and the number of phases out of its composite schedule."""

    def get_composite_schedule(self, request: Payload) -> Payload:
        answer = super().get_composite_schedule(request)
        if schedule := answer.get("chargingSchedule"):
            del schedule["duration"]
            for period in schedule["chargingSchedulePeriod"]:
                period.pop("numberPhases", None)
        return answer


@HABITS.entry()
class OneProfileALevel(Profiles):
    """Lets a profile replace any other of its purpose and stack level, whichever connector that is for."""

    def kept_beside(self, new: Profile) -> list[Profile]:
        return [old for old in super().kept_beside(new) if (old.purpose, old.level) != (new.purpose, new.level)]


@HABITS.entry()
class DefaultsNeedATransaction(Profiles):
    """Leaves a TxDefaultProfile out of its composite schedule until a transaction runs."""

    def connector_limit(self, connector: Connector, moment: datetime) -> Decimal | None:
        return super().connector_limit(connector, moment) if connector.transaction else None
