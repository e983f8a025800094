"""Reserving a connector, or the charger as a whole."""

from dataclasses import replace
from datetime import timedelta
from functools import partial
from typing import Any

from certification.text import _
from certification.verdicts import Verdict
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import Expectation, Seen, equals, seconds, true
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.messages import Message
from ocpp_gateway.plans.model import Need, case
from ocpp_gateway.plans.ocpp16 import chargers
from ocpp_gateway.plans.steps.cable import cable_state, move_cable, plug_in, unplug
from ocpp_gateway.plans.steps.clock import clock_lag
from ocpp_gateway.plans.steps.configuration import prefer
from ocpp_gateway.plans.steps.drivers import (
    GROUP,
    UNREAD_CARD,
    Driver,
    ask_to_charge,
    ask_us_always,
    authorised_driver,
    check_lets_start,
    check_no_start,
    clear_cache,
    first_card,
    remote_driver,
    second_card,
)
from ocpp_gateway.plans.steps.keys import known_key
from ocpp_gateway.plans.steps.registration import switch_off_unplugged
from ocpp_gateway.plans.steps.reservations import RESERVATION, reserve
from ocpp_gateway.plans.steps.statuses import (
    PLUGGED,
    connectors,
    expect_status,
    holding,
    minimum_status_duration,
    reported,
    status_wait,
)
from ocpp_gateway.plans.steps.switches import bring_to_fault
from ocpp_gateway.plans.steps.transactions import check_accepted, check_answer, check_unsupported
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.keys import MINIMUM_STATUS
from ocpp_gateway.protocol.steering import DescribeTag
from ocpp_gateway.protocol.timestamps import parse_timestamp

KEEPS_OUT = _("Another driver cannot start")
LETS_IN = _("A driver whom nothing keeps out can start")
ZERO_SUPPORTED = "ReserveConnectorZeroSupported"

reserving_case = partial(case, needs=(Need.CABLE,), only_for=(chargers.WITH_RESERVATION,))


@reserving_case(
    "TC_046_1_CS",
    title=_("Reserved connector, start by card"),
    seconds=(16, 5),
    needs=(Need.CABLE, Need.CARD),
    only_for=(chargers.WITH_RESERVATION, chargers.WITH_READER),
)
def card_start(bench: Bench) -> None:
    """The connector reports Reserved, and refuses another card. The card that it is kept for starts a transaction that
    names the reservation."""
    owner, other = first_card(bench), second_card(bench)
    ask_us_always(bench)
    _leave_one_connector(bench)
    if _check_reserved(bench, owner) and _check_keeps_out(bench, other):
        _check_start(bench, owner, RESERVATION)


@reserving_case("TC_046_2_CS", title=_("Reserved connector, remote start"), seconds=(15, 4))
def remote_start(bench: Bench) -> None:
    """As TC_046_1_CS, with remote starts."""
    owner = remote_driver(bench)
    if _check_reserved(bench, owner) and _check_keeps_out(bench, remote_driver(bench, "E")):
        _check_start(bench, owner, RESERVATION)


@reserving_case("TC_047_CS", title=_("A reservation expires"), seconds=(30, 6))
def expiry(bench: Bench) -> None:
    """After the expiry date the connector is Available, and another driver starts without the reservation."""
    prefer(bench, {MINIMUM_STATUS: 0})
    lasts = bench.periods.lapse + minimum_status_duration(bench)
    if reserved := _check_reserved(bench, remote_driver(bench), lasts=timedelta(seconds=lasts)):
        freed = reported(bench, 1, ("Available",), reserved.position)
        bench.wait(freed, lasts + bench.settings.clock_seconds)  # Its clock may be behind by so much.
        if available := expect_status(bench, "freed", "Available", after=reserved.position, anew=True):
            _check_held(bench, available, lasts)
            _check_start(bench, remote_driver(bench, "E"), None)


@reserving_case(
    "TC_048_1_CS", title=_("Reserving a faulted connector"), seconds=(1, 1), needs=(Need.CABLE, Need.SWITCHES)
)
def faulted_connector(bench: Bench) -> None:
    """The reservation is answered with Faulted."""
    bring_to_fault(bench, 1)
    _require_status(bench, 1, "Faulted")
    check_answer(bench, reserve(bench, 1), "Faulted")


@reserving_case("TC_048_2_CS", title=_("Reserving an occupied connector"), seconds=(1, 1))
def occupied_connector(bench: Bench) -> None:
    """With a vehicle plugged in, the reservation is answered with Occupied."""
    _occupy(bench, 1)
    check_answer(bench, reserve(bench, 1), "Occupied")


@reserving_case("TC_048_3_CS", title=_("Reserving a connector that is off"), seconds=(1, 1))
def unavailable_connector(bench: Bench) -> None:
    """The reservation is answered with Unavailable."""
    switch_off_unplugged(bench, 1)
    _require_status(bench, 1, "Unavailable")
    check_answer(bench, reserve(bench, 1), "Unavailable")


@case(
    "TC_048_4_CS",
    title=_("Reserving a connector, without the profile"),
    seconds=(1, 1),
    only_for=(chargers.WITHOUT_RESERVATION,),
)
def unsupported_for_connector(bench: Bench) -> None:
    """The reservation is rejected.

    Our reading: a CALLERROR that says NotSupported will do too, here and in TC_050_4_CS.
    """
    reply = reserve(bench, 1)
    check_unsupported(bench, reply, reply.field("status"), "Rejected")


@reserving_case("TC_049_CS", title=_("Reserved charger"), seconds=(15, 4))
def any_connector(bench: Bench) -> None:
    """With connector 0 reserved, the last free connector refuses another driver. The driver that it is kept for starts
    a transaction that names the reservation.

    Our reading: OCPP forbids such a reservation to take a particular connector, so Reserved is not required.
    """
    _require_connector_0(bench)
    owner = remote_driver(bench)
    _leave_one_connector(bench)
    unplug(bench)
    _require_status(bench, 1, "Available")
    if check_accepted(bench, reserve(bench, 0, owner)) and _check_keeps_out(bench, remote_driver(bench, "E")):
        _check_start(bench, owner, RESERVATION)


@reserving_case(
    "TC_050_1_CS", title=_("Reserving a faulted charger"), seconds=(1, 1), needs=(Need.CABLE, Need.SWITCHES)
)
def faulted_charger(bench: Bench) -> None:
    """With every connector in a fault, a reservation of connector 0 is answered with Faulted.

    Our reading: unless connector 0 itself reports Faulted, Unavailable and Occupied will do too.
    """
    _require_connector_0(bench)
    for connector in connectors(bench):
        if bench.known.status(connector) != "Faulted":
            bring_to_fault(bench, connector)
        _require_status(bench, connector, "Faulted")
    reply = reserve(bench, 0)
    also_true = () if bench.known.status(0) == "Faulted" else ("Unavailable", "Occupied")
    check_answer(bench, reply, reply.status if reply.status in also_true else "Faulted")


@reserving_case("TC_050_2_CS", title=_("Reserving an occupied charger"), seconds=(1, 1))
def occupied_charger(bench: Bench) -> None:
    """With a vehicle at connector 1 and the others off, a reservation of connector 0 is answered with Occupied.

    Our reading: a lab seldom has a vehicle for every connector. With some switched off, Unavailable will do too.
    """
    _require_connector_0(bench)
    _leave_one_connector(bench)
    _occupy(bench, 1)
    reply = reserve(bench, 0)
    is_also_true = reply.status == "Unavailable" and bench.features.connectors > 1
    check_answer(bench, reply, reply.status if is_also_true else "Occupied")


@reserving_case("TC_050_3_CS", title=_("Reserving a charger that is off"), seconds=(1, 1))
def unavailable_charger(bench: Bench) -> None:
    """A reservation of connector 0 is answered with Unavailable."""
    _require_connector_0(bench)
    switch_off_unplugged(bench, 0)
    for connector in connectors(bench):
        _require_status(bench, connector, "Unavailable")
    check_answer(bench, reserve(bench, 0), "Unavailable")


@case("TC_050_4_CS", title=_("Reserving a charger that does not allow it"), seconds=(1, 1))
def unsupported_for_charger(bench: Bench) -> None:
    """A reservation of connector 0 is rejected.

    Our reading: OCPP demands the same where ReserveConnectorZeroSupported is off, so such a charger is tested too.
    """
    if bench.features.reservation and payloads.boolean(known_key(bench, ZERO_SUPPORTED)):
        raise Blocked(_("The charger takes reservations of connector 0."), (bench.known.last_heard,), Verdict.SKIPPED)
    reply = reserve(bench, 0)
    check_unsupported(bench, reply, reply.field("status"), "Rejected")


@reserving_case("TC_051_CS", title=_("Cancel a reservation"), seconds=(1, 1))
def cancel(bench: Bench) -> None:
    """After CancelReservation the connector is Available, and another driver starts without the reservation."""
    if _check_reserved(bench, remote_driver(bench)):
        reply = bench.call("CancelReservation", reservationId=RESERVATION)
        check_answer(bench, reply, "Accepted")
        if expect_status(bench, "freed", "Available", after=reply.request, anew=True):
            _check_start(bench, remote_driver(bench, "E"), None)


@reserving_case("TC_052_CS", title=_("Cancel an unknown reservation"), seconds=(15, 4))
def cancel_unknown(bench: Bench) -> None:
    """Cancelling another id is rejected, and the reservation still keeps another driver out."""
    if _check_reserved(bench, remote_driver(bench)):
        check_answer(bench, bench.call("CancelReservation", reservationId=RESERVATION + 1), "Rejected")
        _check_keeps_out(bench, remote_driver(bench, "E"))


@reserving_case("TC_053_CS", title=_("Reservation for a group"), seconds=(16, 5), needs=(Need.CABLE, Need.CARD))
def group(bench: Bench) -> None:
    """A reservation with a parentIdTag refuses a driver of another group, and serves one of its own."""
    ask_us_always(bench)
    member = UNREAD_CARD if bench.features.card_reader else authorised_driver(bench)
    _leave_one_connector(bench)
    bench.steer_also(DescribeTag(parent="GC-OTHERS"))
    if _check_reserved(bench, remote_driver(bench, "E"), parentIdTag=GROUP) and _check_keeps_out(bench, member):
        clear_cache(bench)
        bench.steer_also(DescribeTag(parent=GROUP))
        _check_start(bench, member, RESERVATION)


def _check_reserved(bench: Bench, driver: Driver, **details: Any) -> Message | None:
    unplug(bench)
    _require_status(bench, 1, "Available")
    reply = reserve(bench, 1, driver, **details)
    return expect_status(bench, "reserved", "Reserved", after=reply.request) if check_accepted(bench, reply) else None


def _check_held(bench: Bench, available: Message, lasts: float) -> None:
    """For half of the time that was left when it answered. Its own stamp counts, since a link can delay the status."""
    reply = next(each for each in reversed(bench.known.replies.values()) if each.action == "ReserveNow")
    made, stamp = reply.settled or reply.asked, parse_timestamp(available.payload.get("timestamp"))
    is_credible = stamp and abs((available.at - stamp).total_seconds()) <= bench.settings.clock_seconds
    ended = min(available.at, stamp + clock_lag(bench)) if stamp and is_credible else available.at
    held, least = (ended - made.at).total_seconds(), (lasts - (made.at - reply.asked.at).total_seconds()) / 2
    expected = Expectation(_("At least {least}").of(least=seconds(least)), lambda value: value >= least)
    seen = Seen(held, (made.position, available.position), seconds(held))
    bench.check("held", _("It does not end long before its expiry date"), seen, expected)


def _check_keeps_out(bench: Bench, driver: Driver) -> bool:
    move_cable(bench, "B")
    return check_no_start(bench, ask_to_charge(bench, driver).since, "keeps-out", KEEPS_OUT)


def _check_start(bench: Bench, driver: Driver, reservation: int | None) -> None:
    if cable_state(bench, 1) not in ("B", "C"):
        move_cable(bench, "B")
    lift = partial(bench.call, "CancelReservation", reservationId=RESERVATION)
    if transaction := check_lets_start(bench, ask_to_charge(bench, driver), "lets-in", LETS_IN, lift):
        named = transaction.start.field("reservationId")
        if reservation:
            bench.check("names-it", _("The start names the reservation"), named, equals(reservation))
        else:
            seen = replace(named, value=named.value is None, shown=named.display)
            bench.check("names-none", _("The start names no reservation"), seen, true(_("Absent")))
        expect_status(bench, "charging", "Charging", after=transaction.start.position)


def _leave_one_connector(bench: Bench) -> None:
    for other in connectors(bench)[1:]:
        switch_off_unplugged(bench, other)
        _require_status(bench, other, "Unavailable")


def _occupy(bench: Bench, connector: int) -> None:
    if no_vehicle := plug_in(bench, connector):
        raise no_vehicle
    _require_status(bench, connector, *PLUGGED, "Finishing")


def _require_status(bench: Bench, connector: int, *wanted: str) -> None:
    if not bench.wait(holding(bench, connector, wanted), status_wait(bench)):
        reason = _("Connector {connector} did not become {status}.").of(connector=connector, status=wanted[0])
        raise Blocked(reason, (bench.known.last_heard, bench.here.position))


def _require_connector_0(bench: Bench) -> None:
    if not payloads.boolean(known_key(bench, ZERO_SUPPORTED)):
        raise Blocked(_("The charger takes no reservation of connector 0."), (bench.known.last_heard,), Verdict.SKIPPED)
