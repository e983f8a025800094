"""Reservations that we make, or that a platform made through us."""

from datetime import timedelta

from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.messages import Reply
from ocpp_gateway.bench.undoing import Stage, undoes
from ocpp_gateway.plans.steps.clock import clock_lag
from ocpp_gateway.plans.steps.drivers import Driver, remote_driver
from ocpp_gateway.plans.steps.statuses import status_wait

RESERVATION = 7001
LONG_ENOUGH = timedelta(hours=1)


def reserve(
    bench: Bench, connector: int, driver: Driver | None = None, lasts: timedelta = LONG_ENOUGH, **fields: str
) -> Reply:
    bench.will_undo(f"reserved {RESERVATION}", id=RESERVATION)
    expiry_date, tag = bench.now - clock_lag(bench) + lasts, (driver or remote_driver(bench)).tag
    return bench.call(
        "ReserveNow", connectorId=connector, expiryDate=expiry_date, idTag=tag, reservationId=RESERVATION, **fields
    )


@undoes("reserved", stage=Stage.STORED)
def _cancel_reservation(bench: Bench, id: int) -> bool:
    """Rejected means that it has none by this id."""
    reply = bench.call("CancelReservation", reservationId=id)
    if reply.accepted:
        bench.wait(lambda: all(each.status != "Reserved" for each in bench.known.statuses.values()), status_wait(bench))
    return reply.frame is not None
