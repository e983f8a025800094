"""Putting the charger back as it was. The same function serves after success, cancellation and a lost worker."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.events import Event
from ocpp_gateway.bench.interruptions import Blocked, LabFailure
from ocpp_gateway.plans.steps.address import is_on, set_url
from ocpp_gateway.plans.steps.cable import unplug
from ocpp_gateway.plans.steps.keys import read_key, same_value
from ocpp_gateway.plans.steps.reboots import await_boot, restart
from ocpp_gateway.plans.steps.registration import accept_boot
from ocpp_gateway.plans.steps.statuses import AFTER_TRANSACTION, await_status, connectors
from ocpp_gateway.plans.steps.switches import end_fault, restore_power
from ocpp_gateway.plans.steps.transactions import end_transactions
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.keys import HEARTBEAT
from ocpp_gateway.protocol.steering import AnswerBoot


def restore(bench: Bench) -> list[str]:
    """Plays the open undo entries, and names what could not be put back.

    While the charger is out of reach its entries stay open, and the next case or the end of the run plays them.
    """
    bench.restoring = True
    try:
        return _restore(bench)
    finally:
        bench.restoring = False


def _restore(bench: Bench) -> list[str]:
    known, refused = bench.known, list[str]()
    if known.prompt is not None:
        bench.log(Event.PROMPT_CLOSED, prompt=known.prompt, why="abandoned")
    if known.steering:
        bench.steer()
    rig_failure = _undo_physical_steps(bench, refused)
    with suppress(Blocked):
        if known.registration not in (None, "Accepted"):
            accept_boot(bench)
        end_transactions(bench)
        _play(bench, "profile", _remove_profile, refused)
        _play(bench, "availability", _restore_availability, refused)
        _restore_keys(bench, refused)
        end_transactions(bench)  # A restored key, such as free charging, may have started one.
    if known.steering:
        bench.steer()
    if rig_failure:
        raise rig_failure
    return refused + list(known.undo)


def _open(bench: Bench, kind: str) -> Iterator[tuple[str, dict[str, Any]]]:
    return ((name, values) for name, values in reversed(list(bench.known.undo.items())) if name.split()[0] == kind)


def _play(bench: Bench, kind: str, undo: Callable[..., bool], refused: list[str]) -> None:
    for name, values in _open(bench, kind):
        restored = _undo_within_reach(bench, undo, values)
        bench.undone(name, restored)
        refused += [] if restored else [name]


def _undo_within_reach(bench: Bench, undo: Callable[..., bool], values: dict[str, Any]) -> bool:
    """Only a charger that answers can refuse. Raises Blocked for one that does not, so that the entry stays open."""
    for _try in range(2):
        since = bench.here.position
        if undo(bench, **values):
            return True
        last = next(reversed(bench.known.replies.values()))
        if last.frame is not None:
            return False
        if bench.known.link_changed.position < since:  # It ignores this request, or else all of them.
            if bench.call("GetConfiguration", key=[HEARTBEAT]).frame is None:
                break
            return False
    raise Blocked(last.trouble, last.evidence)


def _undo_physical_steps(bench: Bench, refused: list[str]) -> LabFailure | None:
    """Returns the rig's failure, since the rest can be undone without it. That step's entry stays open."""
    rig_failure = None
    steps: dict[str, Callable[..., None]] = {
        "power": _restore_power,
        "emergency-stop": _end_fault,
        "declared-fault": _end_fault,
        "pilot-fault": _end_fault,
        "address": _restore_address,
    }
    for kind, step in steps.items():
        for name, values in _open(bench, kind):
            try:
                step(bench, **values)
                bench.undone(name)
            except Blocked:
                bench.undone(name, restored=False)
                refused.append(name)
            except LabFailure as failure:
                if failure.doubt_after is not None:
                    raise
                rig_failure = failure
    return rig_failure


def _restore_power(bench: Bench, connector: int) -> None:
    done = restore_power(bench)
    if not bench.known.online:
        await_boot(bench, done.since)


def _end_fault(bench: Bench, connector: int) -> None:
    end_fault(bench, connector)
    if not await_status(bench, connector, *AFTER_TRANSACTION):
        unplug(bench, connector)


def _restore_address(bench: Bench) -> None:
    since = set_url(bench, secure=False).since
    bench.wait(lambda: is_on(bench, secure=False), bench.settings.reboot_wait)
    if bench.wait(bench.finder("BootNotification", since), bench.periods.hold):
        await_boot(bench, since)


def _remove_profile(bench: Bench, id: int) -> bool:
    if bench.call("ClearChargingProfile", id=id).accepted:
        return True
    return bench.call("ClearChargingProfile").frame is not None


def _restore_availability(bench: Bench, connector: int, type: str) -> bool:
    reply = bench.call("ChangeAvailability", connectorId=connector, type=type)
    if reply.accepted:
        for each in [connector] if connector else connectors(bench):
            await_status(bench, each, *(AFTER_TRANSACTION if type == "Operative" else ("Unavailable",)))
    return reply.status in ("Accepted", "Scheduled")


def _restore_keys(bench: Bench, refused: list[str]) -> None:
    interval = payloads.integer(bench.known.undo.get(f"key {HEARTBEAT}", {}).get("value"))
    if interval and interval > 0:  # Should it boot from here on, our answer must not undo the undoing.
        bench.steer(AnswerBoot("Accepted", interval))
    _play(bench, "key", _restore_key, refused)
    if "reboot" in bench.known.undo or "authorisation" in bench.known.undo:  # Only a reboot is sure to drop that.
        bench.await_link()
        try:
            restart(bench)
        except Blocked:
            refused += [name for name in ("reboot", "authorisation") if name in bench.known.undo]
        bench.undone("reboot", "reboot" not in refused)
        bench.undone("authorisation", "authorisation" not in refused)


def _restore_key(bench: Bench, key: str, value: str) -> bool:
    if same_value(read_key(bench, key).value, value):
        return True
    status = bench.call("ChangeConfiguration", key=key, value=value).status
    if status == "RebootRequired":
        bench.will_undo("reboot")
    return status in ("Accepted", "RebootRequired")
