"""Faults of reservations."""

from datetime import timedelta

from ocpp_gateway.simulator.firmware.clock import Clock, parse_time
from ocpp_gateway.simulator.firmware.connector import Connector, Permit
from ocpp_gateway.simulator.firmware.part import Payload, status
from ocpp_gateway.simulator.firmware.reservations import Reservations
from ocpp_gateway.simulator.patches import always, dropping, merely_saying, omitting, rewording, sending
from ocpp_gateway.simulator.variation import FAULTS, FEWER_PROFILES

FAULTS.add("ignores-reservations", "Accepts a reservation, and does nothing", merely_saying("Accepted", "ReserveNow"))
FAULTS.add("rejects-reservations", "Rejects every reservation", merely_saying("Rejected", "ReserveNow"))
FAULTS.add(
    "feigns-reservations",
    "Lacks the Reservation profile, and accepts a reservation",
    merely_saying("Accepted", "ReserveNow"),
    on=FEWER_PROFILES,
)
FAULTS.add("reserves-for-anyone", "Lets any driver use a reservation", always(Reservations, "is_for", True))
FAULTS.add("reserves-for-nobody", "Lets no driver use a reservation", always(Reservations, "is_for", False))
FAULTS.add("reservation-never-expires", "Keeps a reservation past its expiry date", omitting(Reservations, "expire"))
FAULTS.add(
    "start-without-reservation",
    "Leaves reservationId out of StartTransaction",
    sending("StartTransaction", dropping("reservationId")),
)
FAULTS.add(
    "start-with-reservation-zero",
    "Puts the reservationId 0 into a StartTransaction that uses no reservation",
    sending("StartTransaction", lambda start: start.setdefault("reservationId", 0)),
)
FAULTS.add(
    "denies-cancelling",
    "Cancels a reservation, and answers Rejected",
    rewording("CancelReservation", Accepted="Rejected"),
)
FAULTS.add(
    "ignores-cancelling",
    "Accepts CancelReservation, and does nothing",
    merely_saying("Accepted", "CancelReservation"),
)


@FAULTS.entry()
class ReservationExpiresAtOnce(Reservations):
    """Gives any reservation of under ten minutes up after a second."""

    def reserve_now(self, request: Payload) -> Payload:
        answer, id = super().reserve_now(request), request["reservationId"]
        if parse_time(request["expiryDate"]) - self.part(Clock).read() < timedelta(minutes=10):
            self.after(1, lambda: self.expire(id), ("reservation", id))
        return answer


@FAULTS.entry()
class CancelsAnyReservation(Reservations):
    """Cancels every reservation, whichever id is named."""

    def cancel_reservation(self, request: Payload) -> Payload:
        self.power_up()
        return status("Accepted")


@FAULTS.entry()
class ReservesForNoGroup(Reservations):
    """Overlooks a reservation's parentIdTag."""

    def is_for(self, held: Payload, permit: Permit) -> bool:
        return super().is_for({"idTag": held["idTag"]}, permit)


class _Remembering(Reservations):
    def power_up(self) -> None:
        super().power_up()
        self.ended: int | None = None

    def remove(self, id: int) -> bool:
        if found := super().remove(id):
            self.ended = id
        return found

    def reserve_now(self, request: Payload) -> Payload:
        answer, self.ended = super().reserve_now(request), None
        return answer


@FAULTS.entry()
class EndedReservationKeepsOut(_Remembering):
    """Reports Available once a reservation is over, and turns the next driver away."""

    def admits(self, connector: Connector, permit: Permit) -> bool:
        is_held, self.ended = self.ended is not None, None
        return not is_held and super().admits(connector, permit)


@FAULTS.entry()
class NamesAnEndedReservation(_Remembering):
    """Puts the id of a reservation that is over into the next StartTransaction."""

    def claim(self, connector: Connector, permit: Permit) -> None:
        super().claim(connector, permit)
        if self.ended is not None and not connector.reservation:
            connector.reservation, self.ended = {"reservationId": self.ended, "idTag": permit.id_tag}, None
