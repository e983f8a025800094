"""Items 6, 7, 10 and 25: the end of a transaction."""

from certification.text import Text, _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.driver import DRIVER_TAG
from ocpp_gateway.bench.expectations import Seen, equals, true
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.messages import Message, Missing, Transaction
from ocpp_gateway.bench.operator import Done
from ocpp_gateway.plans.model import Need, case
from ocpp_gateway.plans.pea_volta.fields import check_stop_fields
from ocpp_gateway.plans.pea_volta.platform import judge_on_platform
from ocpp_gateway.plans.steps import reboots
from ocpp_gateway.plans.steps.app import STAND_IN, STOPS_FROM_APP, STOPS_WITH_REMOTE, stop_from_app
from ocpp_gateway.plans.steps.cards import present_card, start_by_card
from ocpp_gateway.plans.steps.configuration import prefer
from ocpp_gateway.plans.steps.metering import energy_samples, meter_values, next_sample, periodic
from ocpp_gateway.plans.steps.outflow import Outflow
from ocpp_gateway.plans.steps.readings import check_meter_stop, let_energy_flow
from ocpp_gateway.plans.steps.statuses import AFTER_TRANSACTION, await_status, expect_status
from ocpp_gateway.plans.steps.stops import charge_a_little, reset_while_charging, stop_reason
from ocpp_gateway.plans.steps.switches import cycle_power, press_emergency_stop, release_emergency_stop
from ocpp_gateway.plans.steps.transactions import (
    CARRIES,
    STOPS,
    check_accepted,
    check_stopped,
    expect_stop,
    no_transaction,
    require_running,
    start_charging,
    stop_remotely,
)
from ocpp_gateway.protocol.steering import NextTransactionId

LARGEST_ID = 2**31 - 1


@case("PEA-06", title=_("Remote stop"), seconds=(1, 1), needs=(Need.VEHICLE,))
def remote_stop(bench: Bench) -> None:
    """RemoteStopTransaction is followed by StopTransaction and a status, also when it comes from the app. The current
    ends."""
    has_platform = judge_on_platform(bench, "PEA-06")
    with bench.part("same-id", STOPS):
        outflow = Outflow(bench)
        transaction = start_charging(bench)
        outflow.see_it_flow(transaction)
        reply, stop = stop_remotely(bench, transaction)
        check_accepted(bench, reply)
        if check_stopped(bench, transaction, stop):
            expect_status(bench, "status", *AFTER_TRANSACTION, after=reply.request, anew=True)
            outflow.check_ends()
    if has_platform:
        return
    with bench.part("app", STOPS_FROM_APP):
        transaction = start_charging(bench)
        reply, stop = stop_from_app(bench, transaction)
        if check_stopped(bench, transaction, stop, "app", STOPS_FROM_APP, STAND_IN):
            expect_status(bench, "status", *AFTER_TRANSACTION, after=reply.request, anew=True)


@case("PEA-07", title=_("Reset"), seconds=(13, 5), needs=(Need.VEHICLE,))
def reset(bench: Bench) -> None:
    """A soft and a hard reset, each while charging, stop the transaction with a true meter reading, and the charger
    boots.

    Our reading: the reading must agree with the charger's own samples. After a hard reset the stop may follow the boot.
    A stop that is stamped before its start passes with a warning.
    """
    prefer(bench, energy_samples(bench))
    for kind in ("Soft", "Hard"):
        id, name = f"{kind.lower()}-stop", _("A {type} reset stops the transaction").of(type=kind)
        transaction = None
        with bench.part(id, name):
            transaction = charge_a_little(bench)
        if transaction is None:
            reboots.check_reset(bench, kind, *reboots.reset(bench, kind))
            continue
        with bench.part(id, name):
            after = reset_while_charging(bench, transaction, kind)
            reboots.check_reset(bench, kind, after.reply, after.boot)
            check_stopped(bench, transaction, after.stop, id, name)
            if isinstance(after.stop, Message):
                check_meter_stop(bench, transaction, after.stop)
                if kind == "Soft" and isinstance(after.boot, Message):
                    _check_stop_before_boot(bench, after.stop, after.boot)


@case("PEA-10", title=_("Stop transaction"), seconds=(65, 17), needs=(Need.VEHICLE, Need.CARD, Need.SWITCHES))
def stop_transaction(bench: Bench) -> None:
    """A remote stop works however the transaction began. Every stop carries transactionId, a true meterStop, timestamp
    and its reason: Remote, Local, EmergencyStop, PowerLoss, SoftReset or HardReset.

    Our reading: a stop from the app has the reason Remote, and no reason means Local. The reading and the time are
    judged as in PEA-07. Without an emergency stop, the case stays `incomplete`.
    """
    has_platform = judge_on_platform(bench, "PEA-10")
    prefer(bench, energy_samples(bench))
    ways = (
        ("local", _("A stop by card gives the reason Local"), "Local", _by_card),
        ("remote-after-card", _("A transaction that a card began stops remotely"), "Remote", _remotely_after_card),
        ("emergency", _("The emergency stop gives the reason EmergencyStop"), "EmergencyStop", _by_emergency_stop),
        ("power-loss", _("A power cut gives the reason PowerLoss"), "PowerLoss", _by_power_cut),
        ("remote", _("A remote stop gives the reason Remote"), "Remote", _remotely),
        ("app", STOPS_WITH_REMOTE, "Remote", _from_app),
        ("soft-reset", _reset_gives("Soft"), "SoftReset", lambda bench: _by_reset(bench, "Soft")),
        ("hard-reset", _reset_gives("Hard"), "HardReset", lambda bench: _by_reset(bench, "Hard")),
    )
    for id, name, reason, way in ways:
        if id == "app" and has_platform:
            continue
        with bench.part(id, name):
            transaction, stop, step = way(bench)
            bench.check(id, name, step.behind(stop_reason(stop)), equals(reason), *([STAND_IN] if id == "app" else []))
            if isinstance(stop, Message):
                check_stop_fields(bench, transaction, stop)


@case("PEA-25", title=_("Transaction id"), seconds=(6, 2), needs=(Need.VEHICLE,))
def transaction_id(bench: Bench) -> None:
    """The charger repeats a 32-bit transaction id in meter values and in the stop, and obeys a remote stop for it.

    Our reading: we try the largest, 2147483647, and no negative one.
    """
    judge_on_platform(bench, "PEA-25")
    prefer(bench, energy_samples(bench))
    bench.steer_also(NextTransactionId(LARGEST_ID, times=None))
    transaction = start_charging(bench)
    name = CARRIES.of(message="MeterValues", field="transactionId")
    sample = next_sample(bench, 1, lambda each: "transactionId" in each.payload)
    sent = meter_values(bench, 1, transaction.start.position)
    # A triggered sample need not name the transaction.
    sampled = [each for each in sent if "transactionId" in each.payload or periodic(each)]
    if not sampled:
        with bench.part("meter-values", name):
            raise Blocked(sample.seen.display, sample.seen.evidence)
    for each in [each for each in sampled if "transactionId" in each.payload] or sampled[-1:]:
        bench.check("meter-values", name, each.field("transactionId"), equals(LARGEST_ID))
    reply, stop = stop_remotely(bench, transaction)
    check_accepted(bench, reply)
    check_stopped(bench, transaction, stop)


Ending = tuple[Transaction, Message | Missing, Done]


def _by_card(bench: Bench) -> Ending:
    transaction = _charge_by_card(bench)
    step = present_card(bench, "A", lambda: transaction.stop)
    return transaction, expect_stop(bench, transaction, step.since), step


def _remotely_after_card(bench: Bench) -> Ending:
    transaction = _charge_by_card(bench)
    reply, stop = stop_remotely(bench, transaction)
    return transaction, stop, Done(reply.request, reply.evidence)


def _remotely(bench: Bench) -> Ending:
    transaction = charge_a_little(bench)
    reply, stop = stop_remotely(bench, transaction)
    return transaction, stop, Done(reply.request, reply.evidence)


def _from_app(bench: Bench) -> Ending:
    transaction = charge_a_little(bench, idTag=DRIVER_TAG)
    reply, stop = stop_from_app(bench, transaction)
    return transaction, stop, Done(reply.request, reply.evidence)


def _by_emergency_stop(bench: Bench) -> Ending:
    transaction = charge_a_little(bench)
    reboots.keep_heartbeat(bench)
    step = press_emergency_stop(bench, lambda: transaction.stop)
    stop = expect_stop(bench, transaction, step.since)
    await_status(bench, 1, "Faulted", "Unavailable", *AFTER_TRANSACTION)
    released = release_emergency_stop(bench)
    if bench.known.status(1) in ("Faulted", "Unavailable"):
        await_status(bench, 1, *AFTER_TRANSACTION, since=released.since)
    rebooted = bench.finder("BootNotification", step.since)
    if bench.wait(lambda: rebooted() or not bench.known.online, bench.periods.hold):  # Some restart after it.
        reboots.await_boot(bench, step.since)
    return transaction, stop or transaction.stop or stop, step


def _by_power_cut(bench: Bench) -> Ending:
    transaction = charge_a_little(bench)
    step, _boot = cycle_power(bench)
    return transaction, expect_stop(bench, transaction, step.since), step


def _by_reset(bench: Bench, kind: str) -> Ending:
    transaction = charge_a_little(bench)
    after = reset_while_charging(bench, transaction, kind)
    return transaction, after.stop, Done(after.reply.request, after.reply.evidence)


def _charge_by_card(bench: Bench) -> Transaction:
    start = start_by_card(bench)
    if start.transaction is None:
        raise no_transaction(start.message)
    await_status(bench, 1, "Charging", "SuspendedEVSE")
    let_energy_flow(bench, start.transaction)
    require_running(start.transaction)
    return start.transaction


def _reset_gives(kind: str) -> Text:
    return _("A {type} reset gives the reason {reason}").of(type=kind, reason=f"{kind}Reset")


def _check_stop_before_boot(bench: Bench, stop: Message, boot: Message) -> None:
    order = sorted((stop, boot), key=lambda each: each.position)
    seen = Seen(order[0] is stop, (stop.position, boot.position), [each.action for each in order])
    name = _("On a soft reset the stop comes before the boot")
    bench.check("soft-order", name, seen, true([stop.action, boot.action]))
