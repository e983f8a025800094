"""Bringing a charger to where a case can begin: connected, accepted, operative and without a transaction."""

from contextlib import suppress

from certification.text import _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.disturbances import Disturbed
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.messages import Reply
from ocpp_gateway.bench.undoing import Stage, undoes
from ocpp_gateway.plans.steps.cable import try_to_unplug
from ocpp_gateway.plans.steps.keys import known_key
from ocpp_gateway.plans.steps.reboots import await_boot, restart
from ocpp_gateway.plans.steps.statuses import AFTER_TRANSACTION, PLUGGED, await_status, connectors, holding, status_wait
from ocpp_gateway.plans.steps.transactions import end_transactions
from ocpp_gateway.protocol.keys import MINIMUM_STATUS
from ocpp_gateway.protocol.steering import DEFAULT_INTERVAL

QUIET = 1  # Seconds without a frame, after which a backlog is taken to be through.


def get_ready(bench: Bench) -> None:
    settle(bench)
    bench.await_link()
    if not bench.known.notes.get("opened"):
        let_backlog_pass(bench)
        accept_boot(bench)
        with suppress(Blocked):  # Or a charger that is silent about keys could not even be failed for that.
            known_key(bench, MINIMUM_STATUS)
        _learn_statuses(bench)
        bench.note("opened", True)
    elif bench.known.registration is not None:
        accept_boot(bench)
    end_transactions(bench)
    _make_operative(bench)


def settle(bench: Bench) -> None:
    """After a disturbance, lets the charger come back, boot if it must, and send what it has kept."""
    known, lookout = bench.known, bench.lookout
    bench.sort_disturbances()
    if lookout.is_settled:
        return
    let_it_come_back(bench)
    if lookout.clock_was_set and known.registration == "Accepted":  # It learns the new time from our answer.
        reply = bench.call("TriggerMessage", requestedMessage="Heartbeat")
        if not (reply.accepted and bench.expect("Heartbeat", since=reply.request, within=status_wait(bench))):
            with suppress(Blocked):
                restart(bench)
    lookout.clock_was_set, lookout.is_settled = False, known.online
    if lookout.is_alert and not known.online:
        raise Disturbed(known.disturbances[-1])


def let_it_come_back(bench: Bench) -> None:
    bench.await_link()
    let_backlog_pass(bench)
    if bench.received("BootNotification", since := bench.known.link_changed.position):
        await_boot(bench, since)
        let_backlog_pass(bench)


def accept_boot(bench: Bench) -> None:
    """With no steering in force. One that we have never seen boot, and that will not, is tested as it is."""
    known, since = bench.known, bench.here.position

    def accepted() -> bool:
        return known.registration == "Accepted"

    if not accepted() and known.registration != "Rejected":  # A rejected charger may be sent nothing.
        with suppress(Blocked):
            bench.expect_restart()
            triggered = bench.call("TriggerMessage", requestedMessage="BootNotification").accepted
            if not bench.wait(accepted, status_wait(bench) if triggered else 0):
                restart(bench)
    if known.registration is not None and not bench.wait(accepted, _until_next_boot(bench)):
        with suppress(Blocked):  # It has outstayed its interval, so there is nothing left to disturb.
            restart(bench)
        if not accepted():
            raise Blocked(_("The charger did not boot again."), (since, bench.here.position))
    if bench.received("BootNotification", since):
        await_boot(bench, since)


def _until_next_boot(bench: Bench) -> float:
    answered = [each for each in bench.known.messages["BootNotification"] if each.answer and not each.is_relayed]
    if not answered:
        return DEFAULT_INTERVAL + status_wait(bench)
    return (answered[-1].answer or {})["interval"] + status_wait(bench) - bench.elapsed(answered[-1].at)


def let_backlog_pass(bench: Bench) -> None:
    began, heard = bench.now, -1
    while heard < bench.known.last_heard and bench.elapsed(began) < status_wait(bench):
        heard = bench.known.last_heard
        bench.watch(QUIET)


def _learn_statuses(bench: Bench) -> None:
    if any(bench.known.status(each) is None for each in connectors(bench)):
        triggered = bench.call("TriggerMessage", requestedMessage="StatusNotification").accepted
        within = status_wait(bench) if triggered else bench.periods.hold
        bench.wait(lambda: all(bench.known.status(each) for each in connectors(bench)), within)


def _make_operative(bench: Bench) -> None:
    for connector in (0, *connectors(bench)):
        note = f"stays unavailable {connector}"
        if bench.known.status(connector) != "Unavailable" or bench.known.notes.get(note):
            continue
        # Many report Unavailable for a moment as they start.
        if not bench.wait(holding(bench, connector, AFTER_TRANSACTION), _self_test_left(bench)):
            bench.will_undo(f"availability {connector}", connector=connector, type="Inoperative")
            bench.call("ChangeAvailability", connectorId=connector, type="Operative")
            if not await_status(bench, connector, *AFTER_TRANSACTION):
                bench.undone(f"availability {connector}")
                bench.note(note, True)


def switch(bench: Bench, target: int, kind: str) -> Reply:
    bench.will_undo(f"availability {target}", connector=target, type="Operative")
    return bench.call("ChangeAvailability", connectorId=target, type=kind)


def switch_off_unplugged(bench: Bench, target: int) -> Reply:
    """OCPP has no way from Preparing to Unavailable, so a charger may put the change off while a cable is in."""
    affected = (target,) if target else connectors(bench)
    try_to_unplug(bench, affected)
    in_use = [each for each in affected if bench.known.status(each) in (*PLUGGED, "Finishing")]
    reply = switch(bench, target, "Inoperative")
    if in_use and reply.status == "Scheduled":
        reason = _("Connector {connector} did not become {status}.").of(connector=in_use[0], status="Available")
        raise Blocked(reason, reply.evidence)
    return reply


@undoes("availability", stage=Stage.AVAILABILITY)
def _restore_availability(bench: Bench, connector: int, type: str) -> bool:
    reply = bench.call("ChangeAvailability", connectorId=connector, type=type)
    if reply.accepted:
        for each in [connector] if connector else connectors(bench):
            await_status(bench, each, *(AFTER_TRANSACTION if type == "Operative" else ("Unavailable",)))
    return reply.status in ("Accepted", "Scheduled")


def _self_test_left(bench: Bench) -> float:
    boots = bench.known.messages["BootNotification"]
    booted = boots[-1] if boots else bench.known.start
    return max(status_wait(bench) - bench.elapsed(booted.at), bench.periods.hold)
