"""Habits of reservations."""

from functools import partial

from ocpp_gateway.simulator.firmware.access import Access
from ocpp_gateway.simulator.firmware.clock import Clock
from ocpp_gateway.simulator.firmware.connector import Connector, Permit
from ocpp_gateway.simulator.firmware.reservations import Reservations
from ocpp_gateway.simulator.firmware.statuses import Statuses
from ocpp_gateway.simulator.patches import with_keys
from ocpp_gateway.simulator.variation import HABITS

HABITS.add(
    "reserves-only-connectors",
    "Takes no reservation of connector 0",
    with_keys(ReserveConnectorZeroSupported="false"),
)


@HABITS.entry()
class ExpiresByTheMinute(Reservations):
    """Looks for expired reservations once a minute."""

    def expire(self, id: int) -> None:
        self.after(60 - self.part(Clock).read().second, partial(super().expire, id), ("reservation", id))


@HABITS.entry()
class PreparingWhileReserved(Statuses):
    """Reports Preparing when any cable goes into a reserved connector."""

    def at_rest(self, connector: Connector) -> str:
        status = super().at_rest(connector)
        return "Preparing" if status == "Reserved" and connector.plugged else status


@HABITS.entry()
class AcceptsThenKeepsOut(Access):
    """Accepts another driver's remote start on a reserved connector, and rightly starts nothing."""

    def may_start_remotely(self, connector: Connector, permit: Permit) -> bool:
        is_kept = self.is_free(connector) and not self.part(Reservations).admits(connector, permit)
        return is_kept or super().may_start_remotely(connector, permit)


@HABITS.entry()
class ReservationsSurviveRestarts(Reservations):
    """Keeps a connector's reservation through a restart."""

    def power_up(self) -> None:
        held = [each.reservation for each in self.charger.connectors.values() if each.reservation]
        super().power_up()
        for request in held:
            self.after(0, partial(self.reserve_now, request))
