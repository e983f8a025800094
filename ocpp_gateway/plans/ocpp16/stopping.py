"""Ending a transaction: by card, remotely, by unplugging the vehicle and by unlocking the cable."""

from contextlib import suppress
from functools import partial

from certification.text import _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import equals, same_text
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.messages import Reply, Transaction
from ocpp_gateway.bench.operator import Awaited, Done, instruct
from ocpp_gateway.plans.model import Need, case
from ocpp_gateway.plans.ocpp16 import chargers
from ocpp_gateway.plans.steps.cable import let_draw, move_cable, moved_by_rig, unplug
from ocpp_gateway.plans.steps.configuration import require
from ocpp_gateway.plans.steps.drivers import (
    GROUP,
    Driver,
    ask_to_charge,
    ask_us_always,
    charge,
    check_no_start,
    first_card,
    remote_driver,
    second_card,
    show_card,
)
from ocpp_gateway.plans.steps.keys import known_key
from ocpp_gateway.plans.steps.lock import LOCKED, OPEN, check_lock, jam_lock, open_lock
from ocpp_gateway.plans.steps.outflow import Outflow
from ocpp_gateway.plans.steps.statuses import (
    await_status,
    expect_status,
    holding,
    quiet_wait,
    reported,
    start_wait,
    unknown_connector,
)
from ocpp_gateway.plans.steps.stops import check_ending
from ocpp_gateway.plans.steps.syntax import checking_syntax
from ocpp_gateway.plans.steps.transactions import (
    check_accepted,
    check_answer,
    check_goes_on,
    end_transaction,
    expect_stop,
    require_running,
    start_charging,
    stop_remotely,
    unknown_id,
)
from ocpp_gateway.protocol.keys import STOPS_AT_UNPLUGGING, UNLOCKS_AT_UNPLUGGING
from ocpp_gateway.protocol.steering import DescribeTag

card_case = partial(case, needs=(Need.CABLE, Need.CARD), only_for=(chargers.WITH_READER,))
lock_case = partial(case, needs=(Need.CABLE, Need.LOCK), only_for=(chargers.WITH_LOCK,))


@card_case("TC_068_CS", title=_("Stop by the same card"), seconds=(26, 7))
def same_card(bench: Bench) -> None:
    """Another valid card does not stop the transaction. The card that started it does, and the current ends.

    Our reading: the charger may ask about the other card, since only we can tell it that card's group.
    """
    first, second = first_card(bench), second_card(bench)
    ask_us_always(bench)
    outflow = Outflow(bench)
    transaction = charge(bench, first)
    outflow.see_it_flow(transaction)
    other = _show_while_charging(bench, second, transaction)
    if check_goes_on(bench, transaction, other.since, quiet_wait(bench)) and _check_stop_by(bench, first, transaction):
        outflow.check_ends()


@card_case("TC_069_CS", title=_("Stop by a card of the same group"), seconds=(1, 1))
def same_group(bench: Bench) -> None:
    """We give two cards one parentIdTag. The second stops the transaction that the first began."""
    first, second = first_card(bench), second_card(bench)
    ask_us_always(bench)
    bench.steer_also(DescribeTag(parent=GROUP))
    _check_stop_by(bench, second, charge(bench, first))


@case("TC_012_CS", title=_("Remote stop"), seconds=(1, 1), needs=(Need.VEHICLE,))
def remote_stop(bench: Bench) -> None:
    """A remote stop ends the transaction with the reason Remote. A status follows, and the current ends."""
    outflow = Outflow(bench)
    with checking_syntax(bench):
        transaction = start_charging(bench)
        outflow.see_it_flow(transaction)
        reply, stop = stop_remotely(bench, transaction)
    check_accepted(bench, reply)
    if check_ending(bench, transaction, stop, "Remote", reply.request):
        outflow.check_ends()


@case("TC_028_CS", title=_("Remote stop of an unknown transaction"), seconds=(15, 4), needs=(Need.VEHICLE,))
def unknown_transaction(bench: Bench) -> None:
    """A remote stop with an id that we never gave is rejected, and the transaction goes on."""
    transaction = start_charging(bench)
    require_running(transaction)
    reply = bench.call("RemoteStopTransaction", transactionId=unknown_id(transaction))
    check_answer(bench, reply, "Rejected")
    check_goes_on(bench, transaction, reply.request, quiet_wait(bench))


@lock_case("TC_005_1_CS", title=_("Vehicle unplugged: stop and unlock"), seconds=(1, 1))
def stop_and_unlock(bench: Bench) -> None:
    """With StopTransactionOnEVSideDisconnect and UnlockConnectorOnEVSideDisconnect on, unplugging the vehicle
    stops the transaction with the reason EVDisconnected, and the lock opens.

    Our reading: a tester cannot always leave the cable in the socket, so Available will do as well as Finishing.
    """
    _require_stop_at_unplugging(bench, unlocks="true")
    if _check_stop_at_unplugging(bench):
        check_lock(bench, OPEN)
    _take_cable_out(bench)


@case(
    "TC_005_2_CS", title=_("Vehicle unplugged: stop, and stay locked"), seconds=(11, 3), needs=(Need.CABLE, Need.LOCK)
)
def stop_and_stay_locked(bench: Bench) -> None:
    """With UnlockConnectorOnEVSideDisconnect off, the transaction stops likewise, but a lock stays shut until we send
    UnlockConnector."""
    _require_stop_at_unplugging(bench, unlocks="false")
    if _check_stop_at_unplugging(bench) and bench.features.has_lock:
        bench.watch(bench.periods.hold)
        check_lock(bench, LOCKED)
    _check_unlock(bench)
    _take_cable_out(bench)


@case("TC_005_3_CS", title=_("Vehicle unplugged: the transaction goes on"), seconds=(11, 3), needs=(Need.CABLE,))
def survive_unplugging(bench: Bench) -> None:
    """With StopTransactionOnEVSideDisconnect off, unplugging suspends the transaction, and a remote stop ends it.

    Our reading: OCPP only recommends a remark in the status, so none is required.
    """
    require(bench, {STOPS_AT_UNPLUGGING: "false"}, {UNLOCKS_AT_UNPLUGGING: "false"})
    transaction = start_charging(bench)
    suspended = ("SuspendedEV", "SuspendedEVSE")
    # Unless it is charging, a suspension does not show that the vehicle has gone.
    proof = suspended if bench.known.status(1) == "Charging" else ()
    step = _unplug_vehicle(bench, transaction, reported(bench, 1, proof, bench.here.position))
    if check_goes_on(bench, transaction, step.since, bench.periods.hold):
        expect_status(bench, "suspended", *suspended, after=step)
        reply, stop = stop_remotely(bench, transaction)
        check_ending(bench, transaction, stop, "Remote", reply.request)
    if bench.features.has_lock:
        bench.call("UnlockConnector", connectorId=1)
    _take_cable_out(bench)


@lock_case("TC_017_1_CS", title=_("Unlock while idle"), seconds=(1, 1), needs=(Need.LOCK,))
def unlock_idle(bench: Bench) -> None:
    """UnlockConnector is answered with Unlocked, and the lock is not shut. An idle one is open anyway, so the effect
    shows in TC_005_2_CS and TC_018_1_CS."""
    _check_unlock(bench, optional=True)


@case("TC_017_2_CS", title=_("Unlock while idle, with no lock"), seconds=(1, 1), only_for=(chargers.WITHOUT_LOCK,))
def unlock_idle_without_lock(bench: Bench) -> None:
    """UnlockConnector is answered with NotSupported."""
    _check_unlock(bench)


@lock_case("TC_018_1_CS", title=_("Unlock while charging"), seconds=(1, 1))
def unlock_charging(bench: Bench) -> None:
    """UnlockConnector stops the transaction with the reason UnlockCommand, ends the current and opens the lock. With
    the cable out, the connector is Available."""
    outflow = Outflow(bench)
    transaction = start_charging(bench)
    outflow.see_it_flow(transaction)
    require_running(transaction)
    reply = _check_unlock(bench)
    if check_ending(bench, transaction, expect_stop(bench, transaction, reply.request), "UnlockCommand", reply.request):
        outflow.check_ends()
        expect_status(bench, "available", "Available", after=move_cable(bench, "A"))


@case(
    "TC_018_2_CS",
    title=_("Unlock while charging, with no lock"),
    seconds=(1, 1),
    needs=(Need.VEHICLE,),
    only_for=(chargers.WITHOUT_LOCK,),
)
def unlock_charging_without_lock(bench: Bench) -> None:
    """UnlockConnector is answered with NotSupported in a transaction too.

    Our reading: OCPP does not say whether the transaction then ends, so either will do.
    """
    start_charging(bench)
    _check_unlock(bench)


@lock_case("TC_024_CS", title=_("The lock cannot close"), seconds=(15, 4))
def cannot_lock(bench: Bench) -> None:
    """With its lock jammed, the connector reports Faulted with ConnectorLockFailure, and no transaction starts."""
    start_charging(bench)  # Or a charger that starts for nobody would seem to overlook the lock.
    end_transaction(bench)
    open_lock(bench)
    unplug(bench)
    jammed = jam_lock(bench)
    move_cable(bench, "B")
    request = ask_to_charge(bench, remote_driver(bench))
    let_draw(bench)
    bench.wait(lambda: bench.known.running(1) or bench.known.status(1) == "Faulted", start_wait(bench))
    if request.reply and not request.reply.accepted and not await_status(bench, 1, "Faulted"):
        raise Blocked(request.reply.trouble, request.reply.evidence)
    if faulted := expect_status(bench, "faulted", "Faulted", after=jammed):
        name = _("The error code names the lock")
        bench.check("error-code", name, faulted.field("errorCode"), equals("ConnectorLockFailure"))
    check_no_start(bench, jammed.since)


@lock_case("TC_030_CS", title=_("The lock cannot open"), seconds=(1, 1))
def cannot_unlock(bench: Bench) -> None:
    """With its lock jammed shut in a transaction, UnlockConnector is answered with UnlockFailed."""
    start_charging(bench)
    jammed = jam_lock(bench)
    reply = bench.call("UnlockConnector", connectorId=1)
    name = _("{action} is answered with {status}").of(action=reply.action, status="UnlockFailed")
    bench.check("answer", name, jammed.behind(reply.field("status")), equals("UnlockFailed"))


@case("TC_031_CS", title=_("Unlock of an unknown connector"), seconds=(1, 1))
def unlock_unknown(bench: Bench) -> None:
    """UnlockConnector for a connector that the charger lacks is answered with NotSupported."""
    check_answer(bench, bench.call("UnlockConnector", connectorId=unknown_connector(bench)), "NotSupported")


def _show_while_charging(bench: Bench, driver: Driver, transaction: Transaction) -> Done:
    require_running(transaction)
    if bench.features.connectors > 1:  # A reader that they share may take the card for another connector.
        bench.will_undo("authorisation")
    asked = bench.finder("Authorize", bench.here.position)
    return show_card(bench, driver, lambda: asked() or transaction.stop)


def _check_stop_by(bench: Bench, driver: Driver, transaction: Transaction) -> bool:
    step = _show_while_charging(bench, driver, transaction)
    stop = expect_stop(bench, transaction, step.since)
    if stopped := check_ending(bench, transaction, stop, "Local", step):
        name = _("The stop names the card that made it")
        bench.check("stop-tag", name, step.behind(stop.field("idTag")), same_text(driver.tag))
    return stopped


def _require_stop_at_unplugging(bench: Bench, *, unlocks: str) -> None:
    """The errata (3.80) let the first key be absent, and unplugging then always stops."""
    stops = {STOPS_AT_UNPLUGGING: "true"} if known_key(bench, STOPS_AT_UNPLUGGING) else {}
    require(bench, {**stops, UNLOCKS_AT_UNPLUGGING: unlocks} if bench.features.has_lock else stops)


def _unplug_vehicle(bench: Bench, transaction: Transaction, until: Awaited) -> Done:
    require_running(transaction)
    text = _("At connector {connector}, take the cable out of the vehicle, and leave it in the charger.")
    return move_cable(bench, "A", until=until, instruction=text)


def _check_stop_at_unplugging(bench: Bench) -> bool:
    transaction = start_charging(bench)
    step = _unplug_vehicle(bench, transaction, lambda: transaction.stop)
    return check_ending(bench, transaction, expect_stop(bench, transaction, step.since), "EVDisconnected", step)


def _take_cable_out(bench: Bench) -> None:
    if not moved_by_rig(bench, 1) and not bench.wait(holding(bench, 1, ("Available",)), bench.periods.hold):
        text = _("Take the cable out of connector {connector}.").of(connector=1)
        with suppress(Blocked):
            instruct(bench, text, holding(bench, 1, ("Available",)), {})


def _check_unlock(bench: Bench, *, optional: bool = False) -> Reply:
    reply, has_lock = bench.call("UnlockConnector", connectorId=1), bench.features.has_lock
    if check_answer(bench, reply, "Unlocked" if has_lock else "NotSupported") and has_lock:
        check_lock(bench, OPEN, optional=optional)
    return reply
