"""C.1, C.2, E.1 to E.3, E.8 and E.9: starting and stopping."""

from typing import Any

from certification.text import _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import Seen, something
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.messages import Message
from ocpp_gateway.plans.model import Need, case
from ocpp_gateway.plans.steps import reboots
from ocpp_gateway.plans.steps.cable import let_draw, move_cable, plug_in, unplug
from ocpp_gateway.plans.steps.cards import STARTS_BY_CARD, check_card_start, start_by_card
from ocpp_gateway.plans.steps.keys import supports
from ocpp_gateway.plans.steps.limits import Trial
from ocpp_gateway.plans.steps.outflow import Outflow
from ocpp_gateway.plans.steps.profiles import Profile, as_sent
from ocpp_gateway.plans.steps.rates import DISABLED
from ocpp_gateway.plans.steps.statuses import PLUGGED, expect_status, minimum_status_duration
from ocpp_gateway.plans.steps.stops import reset_while_charging
from ocpp_gateway.plans.steps.transactions import (
    ACCEPTS,
    STARTS,
    Start,
    bench_tag,
    check_accepted,
    check_started,
    check_stopped,
    expect_start,
    is_ours,
    request_start,
    start_charging,
    start_remotely,
    stop_remotely,
    transaction_of,
)
from ocpp_gateway.protocol.profiles import OF_TRANSACTION
from ocpp_gateway.protocol.transactions import IN_TRANSACTION

_WENT_ON = _("Warning: the transaction went on after the reset.")
_NO_STOP = _("Warning: no StopTransaction came for the transaction that the reset ended.")


@case("C.1", title=_("Remote transaction"), seconds=(13, 5), needs=(Need.VEHICLE,))
def remote_transaction(bench: Bench) -> None:
    """A transaction started remotely with a limit of 0 offers nothing, runs for 10 s and stops remotely.

    Our reading: SuspendedEVSE is the right status, and Charging passes if nothing is offered. Without smart charging,
    no profile is sent and the connector reports Charging.
    """
    trial = Trial(bench) if bench.features.smart_charging and supports(bench, "SmartCharging") is not False else None
    profile: dict[str, Any] = (
        {"chargingProfile": as_sent(bench, trial.rates, Profile(OF_TRANSACTION, DISABLED), relative=True)}
        if trial
        else {}
    )
    start = start_remotely(bench, 1, **profile)
    check_accepted(bench, start.reply)
    if not check_started(bench, start):
        return
    if trial:
        bench.watch(bench.periods.hold)
        trial.check_paused(start.reply.request)
        trial.check_schedule(DISABLED)
    else:
        expect_status(
            bench, "charging", *(IN_TRANSACTION if start.not_drawing else ("Charging",)), after=start.reply.request
        )
        bench.watch(bench.periods.hold)
    _stop(bench, start)


@case("C.2", title=_("Transaction by card"), seconds=(1, 1), needs=(Need.VEHICLE, Need.CARD))
def user_transaction(bench: Bench) -> None:
    """A card that is presented leads to a StartTransaction with its idTag."""
    with bench.part("card", STARTS_BY_CARD):
        check_card_start(bench, start_by_card(bench), "card")


@case("E.1", title=_("Remote start in state A"), seconds=(1, 1), needs=(Need.CABLE,))
def start_unplugged(bench: Bench) -> None:
    """With nothing plugged in, a remote start is accepted and Preparing follows. Plugging in then starts the
    transaction, which stops remotely."""
    unplug(bench)
    bench.will_undo("authorisation")
    reply = bench.call("RemoteStartTransaction", connectorId=1, idTag=bench_tag(bench))
    if not check_accepted(bench, reply):
        bench.undone("authorisation")
        return
    started, minimum = bench.finder("StartTransaction", reply.request), minimum_status_duration(bench)
    # One that starts without a cable leaves out a Preparing that was shorter than its MinimumStatusDuration.
    is_brief = minimum > 0 and bench.wait(started, minimum) is not None
    wanted = PLUGGED if is_brief else ("Preparing",)
    expect_status(bench, "preparing", *wanted, after=reply.request, anew=True)
    with bench.part("started", STARTS):
        move_cable(bench, "C", until=started)
        message = expect_start(bench, 1, reply.request)
        start = Start(reply, message, transaction_of(bench, message))
        if check_started(bench, start):
            bench.undone("authorisation")
            _stop(bench, start)


@case("E.2", title=_("Remote start in state B"), seconds=(1, 1), needs=(Need.CABLE,))
def start_plugged(bench: Bench) -> None:
    """With the vehicle plugged in, a remote start leads to a StartTransaction with our idTag.

    Our reading: Rejected passes only if a transaction was already running.
    """
    _start_in_state(bench, "B")


@case("E.3", title=_("Remote start in state C"), seconds=(1, 1), needs=(Need.CABLE,))
def start_drawing(bench: Bench) -> None:
    """With the vehicle asking for power, a remote start leads to a StartTransaction with our idTag.

    Our reading: as in E.2.
    """
    _start_in_state(bench, "C")


@case("E.8", title=_("Remote stop"), seconds=(1, 1), needs=(Need.VEHICLE,))
def remote_stop(bench: Bench) -> None:
    """RemoteStopTransaction is accepted, the StopTransaction comes, and the current ends."""
    outflow = Outflow(bench)
    transaction = start_charging(bench)
    outflow.see_it_flow(transaction)
    reply, stop = stop_remotely(bench, transaction)
    check_accepted(bench, reply)
    if check_stopped(bench, transaction, stop):
        outflow.check_ends()


@case("E.9", title=_("Hard reset while charging"), seconds=(2, 2), needs=(Need.VEHICLE,))
def brutal_stop(bench: Bench) -> None:
    """After a hard reset while charging, the charger boots.

    Our reading: a missing StopTransaction is only a warning, since OCPP asks for it only if possible. So is a
    transaction that goes on.
    """
    try:
        transaction = start_charging(bench)
    except Blocked:
        reboots.check_reset(bench, "Hard", *reboots.reset(bench, "Hard"))
        raise
    after = reset_while_charging(bench, transaction, "Hard")
    warnings = []
    if isinstance(after.boot, Message) and not isinstance(after.stop, Message):
        status = bench.known.statuses.get(1)
        sampled = bench.received("MeterValues", after.boot.position)
        if status and status.position > after.boot.position:
            went_on = status.status in IN_TRANSACTION
        else:
            went_on = any(each.payload.get("transactionId") == transaction.id for each in sampled)
        warnings.append(_WENT_ON if went_on else _NO_STOP)
    reboots.check_reset(bench, "Hard", after.reply, after.boot, *warnings)


def _start_in_state(bench: Bench, state: str) -> None:
    no_vehicle = plug_in(bench, afresh=True, state=state)
    not_in_state = no_vehicle or (let_draw(bench) if state == "C" else None)
    start = request_start(bench)
    running = bench.known.running(1)
    if start.reply.status == "Rejected" and running and not is_ours(bench, running):
        seen = Seen("Rejected", (running.start.position, *start.reply.evidence))
        note = _("A transaction was already running.")
        bench.check("accepted", ACCEPTS, seen, something("Rejected"), note)
        return
    if no_vehicle and not start.message:
        raise no_vehicle
    check_accepted(bench, start.reply)
    check_started(bench, start)
    if not_in_state:
        raise not_in_state


def _stop(bench: Bench, start: Start) -> None:
    transaction = start.require()
    check_stopped(bench, transaction, stop_remotely(bench, transaction)[1])
