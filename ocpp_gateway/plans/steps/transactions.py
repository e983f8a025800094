"""Starting and stopping transactions."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from certification.text import Text, _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import ACCEPTED, Seen, equals, nothing, offenders, same_text
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.messages import Message, Missing, Reply, Transaction
from ocpp_gateway.plans.steps.cable import is_in_transaction, let_draw, move_cable, moved_by_rig, plug_in
from ocpp_gateway.plans.steps.reboots import await_boot, restart
from ocpp_gateway.plans.steps.statuses import AFTER_TRANSACTION, await_status, start_wait, status_wait, watch_for_none
from ocpp_gateway.protocol.frames import CallError

FAILURES_BEFORE_GIVING_UP = 2
CONSTRAINT_VIOLATIONS = (
    "PropertyConstraintViolation",
    "TypeConstraintViolation",
    "OccurenceConstraintViolation",  # As OCPP 1.6 spells it.
    "OccurrenceConstraintViolation",
)

ACCEPTS = _("The charger accepts the request")
CARRIES = _("{message} carries {field}")
STARTS = _("A transaction starts with our idTag")
START_WITH = _("StartTransaction with the idTag {value}")
STOPS = _("It stops the same transaction")


@dataclass(frozen=True)
class Start:
    reply: Reply
    message: Message | Missing
    transaction: Transaction | None
    not_drawing: Blocked | None = None  # Why the vehicle is not known to ask for power.

    def require(self) -> Transaction:
        if self.transaction is None:
            raise no_transaction(self.message)
        return self.transaction


def no_transaction(start: Message | Missing) -> Blocked:
    return Blocked(_("No transaction could be started: {cause}").of(cause=start.seen.display), start.seen.evidence)


def bench_tag(bench: Bench) -> str:
    """New for each start, so that no cache, old queued message or retry can be taken for it."""
    return f"{_run_tag(bench)}-{bench.known.transaction_count % 100_000}"


def unknown_id(transaction: Transaction) -> int:
    """We count up, so this one has not been given yet."""
    return (transaction.id or 0) % 10**9 + 5000


def is_ours(bench: Bench, transaction: Transaction) -> bool:
    return str(transaction.start.payload.get("idTag")).upper().startswith(_run_tag(bench))


def _run_tag(bench: Bench) -> str:
    return f"GC{bench.known.start.at:%y%m%d%H%M%S}"


def transaction_of(bench: Bench, start: Message | Missing) -> Transaction | None:
    payload = start.payload if isinstance(start, Message) else None
    found = next((each for each in reversed(bench.known.transactions) if each.start.payload == payload), None)
    return found if found and found.id is not None else None


def expect_start(bench: Bench, connector: int, since: int) -> Message | Missing:
    """On the right connector if there is one, and otherwise on any, so that a check can name the mistake."""
    known = [each.start.payload for each in bench.known.transactions if each.start.position <= since]
    start = bench.expect(
        "StartTransaction", since=since, within=start_wait(bench), where=lambda m: m.payload not in known
    )
    right = bench.finder("StartTransaction", since, lambda m: m.connector == connector and m.payload not in known)()
    return right or start


def request_start(bench: Bench, connector: int = 1, *, draw: bool = True, adopt: bool = False, **fields: Any) -> Start:
    """Sends RemoteStartTransaction with the cable as it is, and waits for what follows."""
    bench.will_undo("authorisation")
    reply = bench.call("RemoteStartTransaction", **{"connectorId": connector, "idTag": bench_tag(bench), **fields})
    return follow_start(bench, reply, connector, draw=draw, adopt=adopt)


def follow_start(bench: Bench, reply: Reply, connector: int = 1, *, draw: bool = True, adopt: bool = False) -> Start:
    """What follows a RemoteStartTransaction, whoever sent it."""
    if reply.refused:
        bench.undone("authorisation")
        started = bench.wait(bench.finder("StartTransaction", reply.request), bench.periods.hold)
        not_drawing = let_draw(bench, connector) if started and draw else None
        message = expect_start(bench, connector, reply.request) if started else Missing(reply.trouble, reply.evidence)
    else:
        not_drawing = let_draw(bench, connector) if draw else None
        message = expect_start(bench, connector, reply.request)
    if isinstance(message, Message) and not adopt and _is_anothers(bench, message, reply):
        other = _(
            "The transaction that began is not the one asked for: its idTag is {tag}, and the answer was {answer}."
        )
        cause = other.of(tag=message.field("idTag").display, answer=reply.field("status").display)
        message = Missing(cause, (*reply.evidence, message.position))
    if message:
        bench.undone("authorisation")
    return Start(reply, message, transaction_of(bench, message), not_drawing)


def _is_anothers(bench: Bench, start: Message, reply: Reply) -> bool:
    """Under another idTag, it is not ours if our request was refused, or if an earlier card had that idTag."""
    tag = str(start.payload.get("idTag")).casefold()
    earlier = (each for each in bench.known.messages["Authorize"] if each.position < reply.request)
    cards = (str(each.payload.get("idTag")).casefold() for each in earlier)
    return tag != reply.payload["idTag"].casefold() and (reply.refused or tag in cards)


def start_remotely(bench: Bench, connector: int = 1, *, adopt: bool = False, **fields: Any) -> Start:
    """Plugs in and asks for a start. Raises Blocked if none came and no vehicle is known to be there.

    A transaction that the charger starts by itself on plugging in is stopped first, unless it will do (`adopt`).
    """
    end_transaction(bench, connector)
    no_vehicle = plug_in(bench, connector)
    if not adopt:
        end_transaction(bench, connector)
    finishing = bench.known.status(connector) == "Finishing"
    start = request_start(bench, connector, adopt=adopt, **fields)
    if not start.message and finishing and not no_vehicle and not moved_by_rig(bench, connector):
        bench.note("needs replugging", True)
        no_vehicle = plug_in(bench, connector)
        if bench.known.status(connector) == "Finishing":
            raise no_vehicle or Blocked(start.message.seen.display, start.reply.evidence)
        start = request_start(bench, connector, adopt=adopt, **fields)
    if adopt and not start.transaction and (running := bench.known.running(connector)):
        return Start(start.reply, running.start, running, let_draw(bench, connector))
    _count(bench, start)
    if no_vehicle and not start.message:
        raise no_vehicle
    return start


def start_charging(bench: Bench, connector: int = 1, **fields: Any) -> Transaction:
    """For a case that needs a transaction, and is about something else."""
    failures = bench.known.notes.get("starts failed")
    if failures and failures["count"] >= FAILURES_BEFORE_GIVING_UP:
        raise Blocked(_("No transaction has started in this run, despite several requests."), failures["evidence"])
    since = bench.here.position
    start = start_remotely(bench, connector, adopt=True, **fields)
    if not start.transaction and _is_rebooting(bench, since) and await_boot(bench, since):
        start = start_remotely(bench, connector, adopt=True, **fields)
    transaction = start.require()
    await_status(bench, connector, "Charging", "SuspendedEVSE")
    return transaction


def check_started(bench: Bench, start: Start, id: str = "started", name: Text = STARTS, *notes: Text) -> bool:
    tag, connector = start.reply.payload["idTag"], start.reply.payload.get("connectorId", 1)
    if isinstance(start.message, Message) and start.message.connector != connector:
        on = _("StartTransaction on connector {value}")
        return bench.check(
            id, name, start.message.field("connectorId").put_as(on), equals(connector).put_as(on), *notes
        )
    seen = start.message.field("idTag").resting_on(start.reply.request).put_as(START_WITH)
    return bench.check(id, name, seen, same_text(tag).put_as(START_WITH), *notes)


def check_accepted(bench: Bench, reply: Reply, id: str = "accepted") -> bool:
    return bench.check(id, ACCEPTS, reply.field("status"), ACCEPTED)


def check_answer(bench: Bench, reply: Reply, status: str, *, or_error: bool = False, id: str = "answer") -> bool:
    """With `or_error`, a CALLERROR will do too if it says that the request breaks a constraint. A crash will not."""
    seen, name = reply.field("status"), _("{action} is answered with {status}").of(action=reply.action, status=status)
    if or_error and isinstance(reply.frame, CallError) and reply.frame.code in CONSTRAINT_VIOLATIONS:
        seen = replace(seen, value=status)
    return bench.check(id, name, seen, equals(status))


def check_unsupported(bench: Bench, reply: Reply, seen: Seen, status: str | int) -> None:
    """A charger without a profile may say so in its answer, or by a CALLERROR."""
    name = _("The charger says that it does not support {action}").of(action=reply.action)
    is_error = isinstance(reply.frame, CallError) and reply.unsupported
    bench.check("unsupported", name, replace(seen, value=status) if is_error else seen, equals(status))


def check_goes_on(bench: Bench, transaction: Transaction, since: int, within: float) -> bool:
    """It neither stops, nor gives way to another."""
    watch_for_none(bench, lambda: not transaction.is_open, within)
    own = (each for each in bench.received("StartTransaction", since) if each.connector == transaction.connector)
    ends = [each for each in (transaction.stop, *own) if each and each.payload != transaction.start.payload]
    seen = offenders(((each.position, each.action) for each in ends), (since, bench.here.position))
    return bench.check("goes-on", _("The transaction goes on"), seen, nothing(_("None")))


def expect_stop(bench: Bench, transaction: Transaction, since: int) -> Message | Missing:
    require_running(transaction, since)
    within = bench.settings.call_timeout
    stop = bench.wait(lambda: transaction.stop or bench.finder("StopTransaction", since)(), within)
    if stop is None:
        return missing_stop(bench, transaction, since, within)
    bench.wait(lambda: stop.answered or not bench.known.online, within)
    return stop


def missing_stop(bench: Bench, transaction: Transaction, since: int, within: float) -> Missing:
    missing = bench.missing("StopTransaction", since, within)
    boots = bench.received("BootNotification", since)
    status = bench.known.statuses.get(transaction.connector)
    goes_on = is_in_transaction(bench, transaction.connector) and not bench.received("StartTransaction", since)
    if goes_on and boots and status and status.position > boots[-1].position:
        reason = _("Transaction {id} resumed after the boot. {missing}").of(id=transaction.id, missing=missing.reason)
        return Missing(reason, missing.evidence)
    return missing


def stop_remotely(bench: Bench, transaction: Transaction) -> tuple[Reply, Message | Missing]:
    require_running(transaction)
    reply = bench.call("RemoteStopTransaction", transactionId=transaction.id)
    return reply, stop_after(bench, transaction, reply)


def stop_after(bench: Bench, transaction: Transaction, reply: Reply) -> Message | Missing:
    if reply.refused and not bench.wait(lambda: transaction.stop, bench.periods.hold):
        return Missing(reply.trouble, reply.evidence)
    return expect_stop(bench, transaction, reply.request)


def require_running(transaction: Transaction, at: int | None = None) -> None:
    """A stop that came before it was asked for proves nothing about the asking."""
    if transaction.stop and (at is None or transaction.stop.position < at):
        raise Blocked(_("The transaction ended before this step."), (transaction.stop.position,))


def check_stopped(
    bench: Bench,
    transaction: Transaction,
    stop: Message | Missing,
    id: str = "same-id",
    name: Text = STOPS,
    *notes: Text,
) -> bool:
    of = _("StopTransaction for transaction {value}")
    return bench.check(id, name, stop.field("transactionId").put_as(of), equals(transaction.id or 0).put_as(of), *notes)


def end_transaction(bench: Bench, connector: int = 1) -> None:
    """Leaves the connector without one: by a remote stop, by unplugging, or by a reset."""
    transaction = bench.known.running(connector)
    if transaction is None:
        _let_status_follow_stop(bench, connector)
        _require_ended(bench, connector)
        return
    bench.wait(lambda: transaction.id is not None, bench.periods.hold)
    # With a rig to unplug it, a charger that keeps ignoring remote stops is not waited for each time.
    ignored = bench.known.notes.get("stops ignored", 0)
    hopeless = ignored >= FAILURES_BEFORE_GIVING_UP and moved_by_rig(bench, connector)
    if transaction.is_open and transaction.id is not None and not hopeless:
        reply = bench.call("RemoteStopTransaction", transactionId=transaction.id)
        stop = transaction.stop or stop_after(bench, transaction, reply)
        if ignored or (reply.accepted and not stop):
            bench.note("stops ignored", 0 if stop else ignored + 1)
    if transaction.is_open and (hopeless or is_in_transaction(bench, connector)):
        with suppress(Blocked):
            move_cable(bench, "A", connector)
            expect_stop(bench, transaction, bench.here.position)
    if transaction.is_open and is_in_transaction(bench, connector):
        with suppress(Blocked):
            restart(bench)
            expect_stop(bench, transaction, bench.here.position)
    if transaction.is_open:
        bench.note("abandoned", transaction.start.position)
    await_status(bench, connector, *AFTER_TRANSACTION, "Unavailable", "Faulted")
    _require_ended(bench, connector)


def _require_ended(bench: Bench, connector: int) -> None:
    """Behind a transaction that we could not end, a charger rightly refuses to start, and is not quiet."""
    last = next((each for each in reversed(bench.known.transactions) if each.connector == connector), None)
    if last and last.abandoned and not (last.stop or bench.restoring) and is_in_transaction(bench, connector):
        reason = _("Transaction {id} could not be ended by a remote stop, by unplugging or by a reset.")
        raise Blocked(reason.of(id=last.id), (last.start.position, last.abandoned))


def end_transactions(bench: Bench) -> None:
    for connector in sorted({each.connector for each in bench.known.transactions}):
        end_transaction(bench, connector)


def _let_status_follow_stop(bench: Bench, connector: int) -> None:
    """Until it does, the connector would be taken for one with a vehicle that is ready to charge."""
    last = next((each for each in reversed(bench.known.transactions) if each.connector == connector), None)
    if last and last.stop:
        bench.wait(lambda: not is_in_transaction(bench, connector), status_wait(bench), last.stop.at)


def _is_rebooting(bench: Bench, since: int) -> bool:
    """Some restart by themselves after a fault, and refuse to start meanwhile."""
    booted = bench.finder("BootNotification", since)
    return bench.wait(lambda: booted() or not bench.known.online, bench.periods.hold) is not None


def _count(bench: Bench, start: Start) -> None:
    """A charger that has never started in this run is not waited for in every case."""
    failures = bench.known.notes.get("starts failed")
    if any(is_ours(bench, each) for each in bench.known.transactions):
        if failures:
            bench.note("starts failed", None)
    elif not start.message:
        count = failures["count"] + 1 if failures else 1
        bench.note("starts failed", {"count": count, "evidence": list(start.message.seen.evidence)})
