"""Transactions that a reset or a power cut ends."""

from dataclasses import dataclass

from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.messages import Message, Missing, Reply, Transaction
from ocpp_gateway.plans.steps.readings import let_energy_flow
from ocpp_gateway.plans.steps.reboots import reset
from ocpp_gateway.plans.steps.transactions import expect_stop, require_running, start_charging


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
