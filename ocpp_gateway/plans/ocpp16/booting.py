"""Coming up: after a cold start, a reset and a power cut."""

from contextlib import suppress

from certification.text import _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import Expectation, equals, one_of, seconds
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.messages import Message, Missing
from ocpp_gateway.bench.operator import Done
from ocpp_gateway.plans.model import Need, case
from ocpp_gateway.plans.ocpp16 import chargers
from ocpp_gateway.plans.steps.boots import (
    FOLLOWS_BOOT,
    NotYet,
    await_next_boot,
    check_answers_while_pending,
    check_boot_comes_first,
    check_heartbeats,
    check_quiet,
    check_retry,
    new_interval,
)
from ocpp_gateway.plans.steps.cable import cable_state, is_in_transaction, move_cable, try_to_unplug
from ocpp_gateway.plans.steps.configuration import prefer
from ocpp_gateway.plans.steps.drivers import NO_START, ask_to_charge, check_no_start, remote_driver
from ocpp_gateway.plans.steps.keys import TAKEN, keep_for_undo, read_key, same_value
from ocpp_gateway.plans.steps.period_keys import no_pings
from ocpp_gateway.plans.steps.periods import lone_tolerance
from ocpp_gateway.plans.steps.reboots import await_boot, check_reset, doubt_from, keep_heartbeat, reset, restart
from ocpp_gateway.plans.steps.registration import switch, switch_off_unplugged
from ocpp_gateway.plans.steps.statuses import (
    AFTER_TRANSACTION,
    IN_SERVICE,
    connectors,
    expect_status,
    start_wait,
    status_wait,
)
from ocpp_gateway.plans.steps.stops import check_stop, reset_while_charging
from ocpp_gateway.plans.steps.switches import cut_power, cycle_power, restore_power
from ocpp_gateway.plans.steps.syntax import checking_syntax
from ocpp_gateway.plans.steps.transactions import (
    check_accepted,
    end_transaction,
    expect_stop,
    require_running,
    start_charging,
    stop_remotely,
)
from ocpp_gateway.protocol.keys import SAMPLE_INTERVAL
from ocpp_gateway.protocol.steering import AnswerBoot

BOOTS = _("The charger boots once its supply is back")
ALL_REPORT = _("After the boot, the charger and each connector report their status")
STAYS_OFF = _("After the boot it is still Unavailable")


@case("TC_001_CS", title=_("Cold boot, first rejected"), seconds=(131, 55), needs=(Need.CABLE, Need.SWITCHES))
def rejected_boot(bench: Bench) -> None:
    """After a power cut we reject the boot. The charger is silent for our interval and boots again. Once accepted, it
    reports each connector Available and sends heartbeats at our interval.

    Our reading: the interval is a least wait, so the next boot may be up to a minute late.
    """
    with checking_syntax(bench):
        boot, interval = _cold_boot(bench, "Rejected")
        _check_acceptance(bench, boot, "Rejected", interval)


@case("TC_002_CS", title=_("Cold boot, first pending"), seconds=(131, 55), needs=(Need.CABLE, Need.SWITCHES))
def pending_boot(bench: Bench) -> None:
    """While its boot is Pending, the charger sends nothing unasked, and lets us read and change its keys. It then goes
    on as in TC_001_CS."""
    earlier = keep_for_undo(bench, SAMPLE_INTERVAL)
    value = "90" if earlier and same_value(earlier.value, "60") else "60"
    boot, interval = _cold_boot(bench, "Pending")
    if check_answers_while_pending(bench, bench.call("GetConfiguration")):
        reply = bench.call("ChangeConfiguration", key=SAMPLE_INTERVAL, value=value)
        seen = read_key(bench, SAMPLE_INTERVAL) if reply.accepted else reply.field("status")
        expected = equals(int(value)) if reply.accepted else one_of(*TAKEN)
        bench.check("pending-set", _("While Pending, it takes a new value"), seen, expected)
    _check_acceptance(bench, boot, "Pending", interval)


@case("TC_013_CS", title=_("Hard reset while idle"), seconds=(32, 8), needs=(Need.CABLE,))
def idle_hard_reset(bench: Bench) -> None:
    """A connector that we switched off is still Unavailable after a hard reset, starts no transaction, and can be
    switched on again. After the boot, the charger and each connector report their status."""
    if _reset_while_off(bench, "Hard"):
        with bench.part("no-start", NO_START):
            _check_out_of_service(bench)
        _switch_on(bench)


@case("TC_014_CS", title=_("Soft reset while idle"), seconds=(17, 4), needs=(Need.CABLE,))
def idle_soft_reset(bench: Bench) -> None:
    """As TC_013_CS, with a soft reset, and with no start tried.

    Our reading: the document lets the BootNotification be left out. We require it, since nothing else shows the restart
    that erratum 3.36 asks for.
    """
    if _reset_while_off(bench, "Soft"):
        _switch_on(bench)


@case("TC_015_CS", title=_("Hard reset while charging"), seconds=(1, 1), needs=(Need.VEHICLE,))
def charging_hard_reset(bench: Bench) -> None:
    """The transaction stops with the reason HardReset, before or after the boot, and the connector reports that."""
    _reset_a_transaction(bench, "Hard")


@case("TC_016_CS", title=_("Soft reset while charging"), seconds=(1, 1), needs=(Need.VEHICLE,))
def charging_soft_reset(bench: Bench) -> None:
    """The transaction stops with the reason SoftReset, the charger boots, and the connector reports the end.

    Our reading: the boot is required, as in TC_014_CS.
    """
    _reset_a_transaction(bench, "Soft")


@case(
    "TC_032_1_CS",
    title=_("Power cut, with backup power"),
    seconds=(11, 3),
    needs=(Need.VEHICLE, Need.SWITCHES),
    only_for=(chargers.WITH_BACKUP,),
)
def cut_with_backup(bench: Bench) -> None:
    """While its supply is off, the charger stops the transaction with the reason PowerLoss. With the supply back, the
    connector is no longer charging.

    Our reading: a charger whose backup outlasts the cut need not boot.
    """
    transaction = start_charging(bench)
    keep_heartbeat(bench)
    cut = cut_power(bench)
    doubt_from(bench, transaction.start.position)
    stop = expect_stop(bench, transaction, cut.since)
    bench.watch(bench.periods.power_cut)
    check_stop(bench, transaction, stop, "PowerLoss")
    restore_power(bench)
    if not bench.known.online or bench.call("GetConfiguration", key=[SAMPLE_INTERVAL]).frame is None:
        await_boot(bench, cut.since)
    expect_status(bench, "status", *AFTER_TRANSACTION, after=cut, anew=True)


@case(
    "TC_032_2_CS",
    title=_("Power cut, without backup power"),
    seconds=(11, 3),
    needs=(Need.VEHICLE, Need.SWITCHES),
    only_for=(chargers.WITHOUT_BACKUP,),
)
def cut_without_backup(bench: Bench) -> None:
    """After the boot, the charger stops the transaction with the reason PowerLoss, or carries it on until we stop it.

    Our reading: one that carries on is stopped remotely, since it need have no card reader.
    """
    transaction = start_charging(bench)
    cut, boot = cycle_power(bench)
    _require_boot(bench, cut, boot)
    bench.wait(lambda: transaction.stop, start_wait(bench))
    if transaction.is_open and is_in_transaction(bench, 1):
        check_stop(bench, transaction, stop_remotely(bench, transaction)[1], "Remote")
    else:
        check_stop(bench, transaction, expect_stop(bench, transaction, cut.since), "PowerLoss")
    expect_status(bench, "status", *AFTER_TRANSACTION, after=cut, anew=True)


@case("TC_034_CS", title=_("Power cut while switched off"), seconds=(26, 5), needs=(Need.CABLE, Need.SWITCHES))
def cut_while_off(bench: Bench) -> None:
    """A charger that we switched off as a whole reports every connector Unavailable, and does so again after a power
    cut."""
    everything = (0, *connectors(bench))
    if _switch_off(bench, 0, everything):
        _check_stays_off(bench, _require_boot(bench, *cycle_power(bench)), everything)


def _cold_boot(bench: Bench, status: NotYet) -> tuple[Message, int]:
    """If nobody can cut its supply, that check stays open, and a reset serves for the rest."""
    prefer(bench, no_pings(bench))
    bench.watch(bench.periods.hold)  # Some reconnect at that, which would be taken for the cut.
    try_to_unplug(bench, connectors(bench))
    interval = new_interval(bench)
    wait = bench.terms.official_periods.boot_retry  # In a rehearsal too: a shorter one passes a fixed retry of 10 s.
    bench.steer(AnswerBoot(status, wait, 1), AnswerBoot("Accepted", interval))
    try:
        cut, boot = cycle_power(bench)
    except Blocked as blocked:
        bench.sheet.add_blocked("boots", BOOTS, blocked)
        return restart(bench), interval
    check_boot_comes_first(bench, cut.since, boot)
    return _require_boot(bench, cut, boot), interval


def _require_boot(bench: Bench, cut: Done, boot: Message | Missing) -> Message:
    bench.check("boots", BOOTS, cut.behind(boot.seen), equals("BootNotification"))
    if isinstance(boot, Missing):
        raise Blocked(boot.reason, boot.evidence)
    return boot


def _check_acceptance(bench: Bench, boot: Message, status: NotYet, interval: int) -> None:
    wait = bench.terms.official_periods.boot_retry
    again, gap = await_next_boot(bench, boot, wait)
    check_quiet(bench, status, boot, again)
    least = wait - lone_tolerance(bench, wait)
    expected = Expectation(_("At least {least}").of(least=seconds(least)), lambda value: value >= least)
    check_retry(bench, status, gap, expected)
    if isinstance(again, Message):
        _check_all_report(bench, again)
        with bench.part("boot-period", FOLLOWS_BOOT):
            check_heartbeats(bench, again, interval, "boot-period")
        if gap.value > wait + lone_tolerance(bench, wait):  # It may have booted early, over a link that held that up.
            bench.steer(AnswerBoot(status, wait, 1), AnswerBoot("Accepted", interval))
            check_retry(bench, status, await_next_boot(bench, restart(bench), wait)[1], expected)


def _check_all_report(bench: Bench, boot: Message, *also: str) -> None:
    for connector in (0, *connectors(bench)):
        idle = ("Available",) if not connector or cable_state(bench, connector) == "A" else AFTER_TRANSACTION
        expect_status(
            bench, "reported", *idle, *also, connector=connector, after=boot.position, anew=True, name=ALL_REPORT
        )


def _switch_off(bench: Bench, target: int, affected: tuple[int, ...]) -> bool:
    reply = switch_off_unplugged(bench, target)
    return check_accepted(bench, reply) and all(
        expect_status(bench, "unavailable", "Unavailable", connector=each, after=reply.request) for each in affected
    )


def _check_stays_off(bench: Bench, boot: Message, affected: tuple[int, ...]) -> None:
    """Many report Unavailable for a while after any boot, so it must last."""
    for each in affected:
        expect_status(bench, "stays-off", "Unavailable", connector=each, after=boot.position, anew=True, name=STAYS_OFF)
    bench.watch(bench.periods.hold if bench.terms.rehearsal else status_wait(bench))
    for each in affected:
        if bench.known.status(each) != "Unavailable":
            bench.check("stays-off", STAYS_OFF, bench.known.statuses[each].field("status"), equals("Unavailable"))


def _reset_while_off(bench: Bench, kind: str) -> bool:
    """Whether the connector went off, and so is to be switched on again."""
    if not _switch_off(bench, 1, (1,)):
        return False
    reply, boot = reset(bench, kind)
    if check_reset(bench, kind, reply, boot) and isinstance(boot, Message):
        _check_all_report(bench, boot, "Unavailable")
        _check_stays_off(bench, boot, (1,))
        for other in connectors(bench)[1:]:
            name = _("The other connectors stay on")
            expect_status(bench, "others-stay", *AFTER_TRANSACTION, connector=other, after=boot.position, name=name)
    return True


def _check_out_of_service(bench: Bench) -> None:
    """One that accepts the request may still rightly start nothing, which only a vehicle can show."""
    with suppress(Blocked):
        move_cable(bench, "B")
    request = ask_to_charge(bench, remote_driver(bench))
    check_no_start(bench, request.since, draw=not (request.reply and request.reply.refused))
    end_transaction(bench)


def _switch_on(bench: Bench) -> None:
    reply = switch(bench, 1, "Operative")
    if check_accepted(bench, reply) and expect_status(bench, "available", *IN_SERVICE, after=reply.request):
        bench.undone("availability 1")


def _reset_a_transaction(bench: Bench, kind: str) -> None:
    transaction = start_charging(bench)
    require_running(transaction)
    after = reset_while_charging(bench, transaction, kind)
    check_reset(bench, kind, after.reply, after.boot)
    if check_stop(bench, transaction, after.stop, f"{kind}Reset") and isinstance(after.boot, Message):
        expect_status(bench, "status", *AFTER_TRANSACTION, after=after.boot.position, anew=True)
        _check_all_report(bench, after.boot)
