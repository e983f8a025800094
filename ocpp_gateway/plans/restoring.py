"""Putting the charger back as it was. The same function serves after success, cancellation and a lost worker."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.disturbances import Disturbed, What
from ocpp_gateway.bench.events import Event
from ocpp_gateway.bench.interruptions import Blocked, LabFailure
from ocpp_gateway.bench.undoing import UNDOINGS, Stage, Undoing
from ocpp_gateway.plans.steps.registration import accept_boot, settle
from ocpp_gateway.plans.steps.transactions import end_transactions
from ocpp_gateway.protocol.keys import HEARTBEAT


def restore(bench: Bench) -> list[str]:
    """Plays the open undo entries, and names what could not be put back.

    While the charger is out of reach its entries stay open, and the next case or the end of the run plays them.
    """
    bench.restoring, refused = True, list[str]()
    try:
        for is_alert in (True, True, False):  # After a disturbance it starts over, but not for ever.
            try:
                with bench.alert(is_alert):
                    return _restore(bench, refused)
            except Disturbed as disturbed:
                cause = disturbed.disturbance
                if cause.what is What.GATEWAY and bench.known.online:  # It has died without a word.
                    break
        raise LabFailure(cause.reason, cause.position)
    finally:
        bench.restoring = False


def _restore(bench: Bench, refused: list[str]) -> list[str]:
    known = bench.known
    if known.prompt is not None:
        bench.log(Event.PROMPT_CLOSED, prompt=known.prompt, why="abandoned")
    if known.steering:
        bench.steer()
    rig_failure = _undo_physical_steps(bench, refused)
    with suppress(Blocked):
        settle(bench)
        if known.registration not in (None, "Accepted"):
            accept_boot(bench)
        end_transactions(bench)
        _undo_by_commands(bench, refused)
        _undo_by_reboot(bench, refused)
        end_transactions(bench)  # A restored key, such as free charging, may have started one.
    if known.steering:
        bench.steer()
    if rig_failure:
        raise rig_failure
    return refused + due_undoings(bench)


def due_undoings(bench: Bench) -> list[str]:
    """The names of the open entries, but for those that may wait for the end of the run."""

    def may_wait(name: str) -> bool:
        undoing = UNDOINGS.get(name.split()[0])
        return bool(undoing and undoing.may_wait and not bench.is_ending and undoing.may_wait(bench))

    return [name for name in bench.known.undo if not may_wait(name)]


def _undoings(bench: Bench, first: Stage, last: Stage) -> Iterator[Undoing]:
    """In an order that does not depend on what was imported first, since a replay must take the same steps."""
    chosen = {each for each in UNDOINGS.values() if first <= each.stage <= last}
    for undoing in sorted(chosen, key=lambda each: (each.stage, each.kinds)):
        if undoing.prepare:
            undoing.prepare(bench)
        yield undoing


def _open(bench: Bench, undoing: Undoing) -> Iterator[tuple[str, dict[str, Any]]]:
    """Of each kind, the newest first."""
    for kind in undoing.kinds:
        names = (name for name in reversed(due_undoings(bench)) if name.split()[0] == kind)
        yield from [(name, bench.known.undo[name]) for name in names]


def _undo_physical_steps(bench: Bench, refused: list[str]) -> LabFailure | None:
    """Returns the rig's failure, since the rest can be undone without it. That step's entry stays open."""
    rig_failure = None
    for undoing in _undoings(bench, Stage.SUPPLY, Stage.ADDRESS):
        for name, values in _open(bench, undoing):
            try:
                undoing.undo(bench, **values)
                bench.undone(name)
            except Blocked:
                bench.undone(name, restored=False)
                refused.append(name)
            except LabFailure as failure:
                rig_failure = failure
    return rig_failure


def _undo_by_commands(bench: Bench, refused: list[str]) -> None:
    for undoing in _undoings(bench, Stage.STORED, Stage.KEY):
        for name, values in _open(bench, undoing):
            restored = _undo_within_reach(bench, undoing.undo, values)
            bench.undone(name, restored)
            refused += [] if restored else [name]


def _undo_by_reboot(bench: Bench, refused: list[str]) -> None:
    for undoing in _undoings(bench, Stage.REBOOT, Stage.REBOOT):
        if names := [name for name, _values in _open(bench, undoing)]:
            bench.await_link()
            try:
                undoing.undo(bench)
            except Blocked:
                refused += names
            for name in names:
                bench.undone(name, name not in refused)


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
