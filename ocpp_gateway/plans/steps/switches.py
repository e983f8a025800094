"""The emergency stop, the supply, and other ways to bring about a fault."""

from collections.abc import Iterator
from contextlib import contextmanager

from certification.text import Text, _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.events import Event
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.messages import Message, Missing
from ocpp_gateway.bench.operator import Awaited, Done, instruct, perform
from ocpp_gateway.bench.rig import ACTION
from ocpp_gateway.bench.undoing import Stage, undoes
from ocpp_gateway.plans.steps.cable import move_cable, unplug
from ocpp_gateway.plans.steps.reboots import await_boot, keep_heartbeat
from ocpp_gateway.plans.steps.statuses import AFTER_TRANSACTION, await_status, reported


def press_emergency_stop(bench: Bench, until: Awaited, connector: int = 1) -> Done:
    with undoable(bench, "emergency-stop", connector):
        return _switch(bench, _("Press the emergency stop."), "emergency_stop", until, connector)


def release_emergency_stop(bench: Bench, connector: int = 1) -> Done:
    recovered = reported(bench, connector, AFTER_TRANSACTION, bench.here.position)
    until = recovered if bench.known.status(connector) == "Faulted" else None
    done = _switch(bench, _("Release the emergency stop."), "release_emergency_stop", until, connector)
    bench.undone("emergency-stop")
    return done


def cut_power(bench: Bench) -> Done:
    with undoable(bench, "power", 1):
        bench.expect_restart()
        bench.log(Event.POWER_CUT)
        return _switch(bench, _("Switch the charger's supply off."), "power_off", lambda: not bench.known.online)


def restore_power(bench: Bench) -> Done:
    booted = bench.finder("BootNotification", bench.here.position)
    bench.expect_restart()
    done = _switch(bench, _("Switch the charger's supply on."), "power_on", booted)
    bench.undone("power")
    return done


def cycle_power(bench: Bench) -> tuple[Done, Message | Missing]:
    """The cut, and the boot after it."""
    keep_heartbeat(bench)
    step = cut_power(bench)
    bench.watch(bench.periods.power_cut)
    restore_power(bench)
    return step, await_boot(bench, step.since)


def cause_fault(bench: Bench, connector: int) -> Done:
    """In the way that the vendor declares, or else by state E, or else by the emergency stop."""
    faulted = reported(bench, connector, ("Faulted",), bench.here.position)
    if method := bench.features.fault_method:
        text = _("Cause a fault on connector {connector}, as the vendor describes: {method}")
        with undoable(bench, "declared-fault", connector):
            step = {"path": "fault", "fields": {"connector": connector}}
            return instruct(bench, text.of(connector=connector, method=method), faulted, step)
    try:
        return move_cable(bench, "E", connector)
    except Blocked:
        return press_emergency_stop(bench, faulted, connector)


def bring_to_fault(bench: Bench, connector: int) -> Done:
    """OCPP does not say what counts as a fault. So if state E does not, the emergency stop is tried."""
    done = cause_fault(bench, connector)
    if f"pilot-fault {connector}" in bench.known.undo and not await_status(bench, connector, "Faulted"):
        move_cable(bench, "B", connector)
        return press_emergency_stop(bench, reported(bench, connector, ("Faulted",), bench.here.position), connector)
    return done


def end_fault(bench: Bench, connector: int) -> None:
    if "declared-fault" in bench.known.undo:
        recovered = reported(bench, connector, AFTER_TRANSACTION, bench.here.position)
        step = {"path": "no-fault", "fields": {"connector": connector}}
        instruct(bench, _("Remove the fault from connector {connector}.").of(connector=connector), recovered, step)
        bench.undone("declared-fault")
    if "emergency-stop" in bench.known.undo:
        release_emergency_stop(bench, connector)
    if f"pilot-fault {connector}" in bench.known.undo:
        move_cable(bench, "A", connector)


def _switch(bench: Bench, instruction: Text, action: str, until: Awaited | None, connector: int = 1) -> Done:
    return perform(bench, instruction, ACTION, until, action=action, connector=connector)


@contextmanager
def undoable(bench: Bench, name: str, connector: int) -> Iterator[None]:
    bench.will_undo(name, connector=connector)
    try:
        yield
    except Blocked:  # Nobody took the step, so nobody is asked to take it back.
        bench.undone(name)
        raise


@undoes("power", stage=Stage.SUPPLY)
def _restore_power(bench: Bench, connector: int) -> None:
    done = restore_power(bench)
    if not bench.known.online:
        await_boot(bench, done.since)


@undoes("emergency-stop", "declared-fault", "pilot-fault", stage=Stage.FAULTED)
def _end_fault(bench: Bench, connector: int) -> None:
    end_fault(bench, connector)
    if not await_status(bench, connector, *AFTER_TRANSACTION):
        unplug(bench, connector)
