"""Resets, and the boot that proves them."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from certification.text import Text, _
from certification.verdicts import Verdict
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.disturbances import Disturbance, What
from ocpp_gateway.bench.expectations import Seen, equals, seconds
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.messages import Message, Missing, Reply
from ocpp_gateway.bench.undoing import Stage, undoes
from ocpp_gateway.plans.steps.keys import keep_for_undo
from ocpp_gateway.plans.steps.statuses import AFTER_TRANSACTION, await_status, connectors
from ocpp_gateway.protocol.keys import HEARTBEAT
from ocpp_gateway.protocol.transactions import IN_TRANSACTION

T = TypeVar("T")


def keep_heartbeat(bench: Bench) -> None:
    """Before a reboot, since our answer to the boot overwrites the interval."""
    if f"key {HEARTBEAT}" not in bench.known.undo:
        keep_for_undo(bench, HEARTBEAT)


def reset(bench: Bench, kind: str) -> tuple[Reply, Message | Missing]:
    if not bench.restoring:
        keep_heartbeat(bench)
    bench.await_link()
    bench.expect_restart()
    reply = bench.call("Reset", type=kind)
    if reply.refused:
        boot: Message | Missing = Missing(reply.trouble, reply.evidence)
    else:
        boot = await_boot(bench, reply.request)
    note = f"{kind} reset fails"
    if note in bench.known.notes or not boot:
        bench.note(note, list(boot.evidence) if isinstance(boot, Missing) else None)
    return reply, boot


def check_reset(bench: Bench, kind: str, reply: Reply, boot: Message | Missing, *notes: Text) -> bool:
    name = _("A {type} reset is accepted, and the charger boots").of(type=kind)
    seen = boot.seen.resting_on(*reply.evidence) if reply.accepted else Seen(None, reply.evidence, reply.trouble)
    return bench.check(f"{kind.lower()}-boot", name, seen, equals("BootNotification"), *notes)


def doubt_from(bench: Bench, since: int) -> None:
    """A break in the link or the supply may have hidden in our step. Whatever fails after it must fail twice."""
    bench.lookout.doubts.append(Disturbance(What.LINK, bench.here.position, since, lasts=True))


def confirm_resets(bench: Bench) -> None:
    """A break in the supply looks like a reset. So each kind that was judged must work twice running in a run."""
    passed = {check.id for check in bench.sheet.checks if check.verdict is Verdict.PASS}
    for kind in ("Soft", "Hard"):
        if f"{kind.lower()}-boot" in passed and not _has_worked_twice(bench, kind):
            check_reset(bench, kind, *reset(bench, kind))


def _has_worked_twice(bench: Bench, kind: str) -> bool:
    resets = [each for each in bench.known.replies.values() if each.action == "Reset"]
    ends = [*(each.request for each in resets[1:]), bench.here.position + 1]
    boots = [each.position for each in bench.known.messages["BootNotification"]]
    spans = [(each.request, end) for each, end in zip(resets, ends, strict=True) if each.payload["type"] == kind]
    return len(spans) > 1 and all(any(start < boot < end for boot in boots) for start, end in spans[-2:])


def await_boot(bench: Bench, since: int) -> Message | Missing:
    boot = await_departure(bench, bench.finder("BootNotification", since), "BootNotification", since)
    if isinstance(boot, Message):
        bench.wait(lambda: boot.answered or not bench.known.online, bench.settings.call_timeout)
        if boot.answer and boot.answer.get("status") == "Accepted":
            for connector in connectors(bench):
                anything = (*AFTER_TRANSACTION, *IN_TRANSACTION, "Unavailable", "Faulted", "Reserved")
                await_status(bench, connector, *anything, since=boot.position)
    return boot


def await_departure(bench: Bench, find: Callable[[], T | None], what: Any, since: int) -> T | Missing:
    """Waits as long as for a reboot.

    In a rehearsal, a charger has failed once it goes on answering on its old socket, or carries on over a new one.
    """
    began, settings = bench.now, bench.settings
    if bench.terms.rehearsal and not bench.wait(find, settings.reset_patience) and _stayed(bench, since):
        with suppress(Blocked):
            probe = bench.call("GetConfiguration", key=[HEARTBEAT])
            # One that was slow to answer may have been busy restarting, and gets as long again.
            grace = bench.elapsed(probe.asked.at)
            if probe.frame is not None and not bench.wait(find, grace) and _stayed(bench, since):
                reason = _("It still answered on the same connection after {time}")
                return Missing(reason.of(time=seconds(settings.reset_patience)), (since, *probe.evidence))
    if bench.terms.rehearsal:
        back = bench.wait(lambda: find() or _carries_on(bench, since), settings.reboot_wait, began)
        if back and not bench.wait(find, settings.reset_patience) and _carries_on(bench, since):
            return bench.missing(what, since, bench.elapsed(began))
    found = bench.wait(find, settings.reboot_wait, began)
    reason = _("No {message} within {time}").of(message=what, time=seconds(settings.reboot_wait))
    return Missing(reason, (since, bench.here.position)) if found is None else found


@undoes("reboot", "authorisation", stage=Stage.REBOOT)  # Only a reboot is sure to drop an unused authorisation.
def restart(bench: Bench) -> Message:
    """By whichever reset works."""
    for kind in ("Soft", "Hard"):
        if not bench.known.notes.get(f"{kind} reset fails") and isinstance(boot := reset(bench, kind)[1], Message):
            return boot
    raise Blocked(_("The charger could not be restarted."), bench.known.notes["Soft reset fails"])


def _stayed(bench: Bench, since: int) -> bool:
    return bench.known.online and bench.known.link_changed.position < since


def _carries_on(bench: Bench, since: int) -> bool:
    """It has connected again, and sends what only a charger that takes itself for registered does."""
    known, connected = bench.known, bench.known.link_changed.position
    return known.online and connected > since and bool(known.calls) and known.calls[-1].position > connected
