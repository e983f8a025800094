"""Why a transaction stopped, and those that a reset ends."""

from dataclasses import dataclass, replace

from certification.text import _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import Seen, equals
from ocpp_gateway.bench.messages import Message, Missing, Reply, Transaction
from ocpp_gateway.bench.operator import Done
from ocpp_gateway.plans.steps.readings import let_energy_flow
from ocpp_gateway.plans.steps.reboots import reset
from ocpp_gateway.plans.steps.statuses import AFTER_TRANSACTION, expect_status
from ocpp_gateway.plans.steps.transactions import check_stopped, expect_stop, require_running, start_charging


@dataclass(frozen=True)
class Interrupted:
    reply: Reply
    boot: Message | Missing
    stop: Message | Missing


def charge_a_little(bench: Bench, **fields: str) -> Transaction:
    transaction = start_charging(bench, 1, **fields)
    let_energy_flow(bench, transaction)
    require_running(transaction)
    return transaction


def reset_while_charging(bench: Bench, transaction: Transaction, kind: str) -> Interrupted:
    reply, boot = reset(bench, kind)
    if isinstance(boot, Missing) and not transaction.stop:
        no_stop = bench.missing("StopTransaction", reply.request, bench.elapsed(reply.asked.at))
        return Interrupted(reply, boot, Missing(reply.trouble, no_stop.evidence) if reply.refused else no_stop)
    return Interrupted(reply, boot, expect_stop(bench, transaction, reply.request))


def check_stop(bench: Bench, transaction: Transaction, stop: Message | Missing, reason: str) -> bool:
    if not check_stopped(bench, transaction, stop):
        return False
    name = _("The stop gives the reason {reason}").of(reason=reason)
    bench.check("reason", name, stop_reason(stop), equals(reason))
    return True


def check_ending(
    bench: Bench, transaction: Transaction, stop: Message | Missing, reason: str, after: Done | int
) -> bool:
    """The stop, and the status that follows it."""
    if stopped := check_stop(bench, transaction, stop, reason):
        expect_status(bench, "status", *AFTER_TRANSACTION, after=after, anew=True)
    return stopped


def stop_reason(stop: Message | Missing) -> Seen:
    seen = stop.field("reason")
    return replace(seen, value="Local", shown=_("Absent, which means Local")) if stop and seen.value is None else seen
