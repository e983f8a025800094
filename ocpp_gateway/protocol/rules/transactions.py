"""Starts, stops and the ids that tie them together."""

from dataclasses import dataclass, field
from datetime import datetime

from ocpp_gateway.protocol.deviations import shown
from ocpp_gateway.protocol.frames import Call
from ocpp_gateway.protocol.memory import remember
from ocpp_gateway.protocol.payloads import integer, objects
from ocpp_gateway.protocol.rules.fields import CLOCK_TOLERANCE, LAST_UNSET_YEAR, SAMPLING_SECONDS
from ocpp_gateway.protocol.rules.step import Step
from ocpp_gateway.protocol.samples import samples
from ocpp_gateway.protocol.state import MAX_CONNECTORS
from ocpp_gateway.protocol.timestamps import parse_timestamp
from ocpp_gateway.protocol.transactions import IN_TRANSACTION, Transaction


@dataclass(slots=True)
class Transactions:
    last_call: int = 0
    # The positions of calls whose answer may have been lost with the link.
    doubtful: list[int] = field(default_factory=list)
    # Connectors that may have a transaction from before this record, and so an id that we do not know.
    inherited: dict[int, int] = field(default_factory=dict)
    stop_times: dict[int, datetime] = field(default_factory=dict)  # By the position of the start.

    def on_link_change(self) -> None:
        if self.last_call not in self.doubtful:
            self.doubtful = [*self.doubtful[-7:], self.last_call]

    def on_status(self, step: Step, call: Call) -> None:
        connector = integer(call.payload.get("connectorId"))
        if connector and call.payload.get("status") in IN_TRANSACTION and not self._has_started(step, connector):
            remember(self.inherited, connector, step.position, MAX_CONNECTORS)

    def on_start(self, step: Step, call: Call) -> None:
        state, connector = step.state, integer(call.payload.get("connectorId"))
        self.inherited.pop(connector or 0, None)
        if repeated := state.repeated_start(call.payload):
            if repeated.confirmed > state.link_changed:
                step.report("start-repeated", issued=repeated.id)
        elif (earlier := state.open_transaction(connector)) and earlier.confirmed:
            step.report("transaction-not-stopped", connector=connector, issued=earlier.id)

    def on_meter_values(self, step: Step, call: Call) -> Transaction | None:
        """The transaction that the values belong to, if it is known."""
        state, connector = step.state, integer(call.payload.get("connectorId"))
        running, sent_id = state.open_transaction(connector), call.payload.get("transactionId")
        if sent_id is None or (running and running.id == sent_id):
            return running
        times = [parse_timestamp(group.get("timestamp")) for group in objects(call.payload.get("meterValue"))]
        newest = max(filter(None, times), default=None)
        named = state.transaction(integer(sent_id))
        if named is None:
            if connector and not self._has_started(step, connector):
                remember(self.inherited, connector, step.position, MAX_CONNECTORS)
            self._report_unknown_id(step, sent_id, [running] if running else [], newest)
        elif connector and named.connector and named.connector != connector:
            values = {"received": named.id, "expected": named.connector, "connector": connector}
            step.report("transaction-on-other-connector", "transactionId", **values)
            return None
        elif named.position in self.stop_times:
            self._check_sampled_after_stop(step, call, named)
        return named

    def on_stop(self, step: Step, call: Call) -> Transaction | None:
        state, sent_id = step.state, call.payload.get("transactionId")
        stopped_at = parse_timestamp(call.payload.get("timestamp"))
        named = state.transaction(integer(sent_id))
        if named is None or (named.stopped and state.stopped_by(call.payload) is not named):
            running = [one for one in state.transactions if one.is_open]
            # A stop names no connector, so it may belong to any transaction that we could not have seen.
            unseen = self.inherited or state.registration is None or not all(one.confirmed for one in running)
            if sent_id is not None:
                self._report_unknown_id(step, sent_id, [] if unseen else running, stopped_at)
            return None
        if named.stop_confirmed > state.link_changed:
            step.report("stop-repeated", received=named.id)
        started_at = parse_timestamp(named.timestamp)
        if stopped_at and started_at and named.stopped is None and stopped_at.year > LAST_UNSET_YEAR:
            remember(self.stop_times, named.position, stopped_at, 8)
            if (early := (started_at - stopped_at).total_seconds()) > CLOCK_TOLERANCE:
                step.report("stop-before-start", "timestamp", received=named.id, seconds=round(early))
        return named

    def _has_started(self, step: Step, connector: int) -> bool:
        return any(one.connector == connector for one in step.state.transactions)

    def _report_unknown_id(
        self, step: Step, sent_id: object, running: list[Transaction], dated: datetime | None
    ) -> None:
        """It is wrong only if the message must belong to a transaction whose id the charger received."""
        is_placeholder = integer(sent_id) == -1
        for transaction in reversed(running):
            started_at = parse_timestamp(transaction.timestamp)
            is_backlog = dated and started_at and dated.year > LAST_UNSET_YEAR and dated < started_at
            if (
                transaction.confirmed
                and not is_backlog
                and not (is_placeholder and transaction.position in self.doubtful)
            ):
                rule = "transaction-id-lost" if is_placeholder else "transaction-id-wrong"
                step.report(rule, "transactionId", issued=transaction.id, received=shown(sent_id))
                return
        if not is_placeholder:
            step.report("transaction-unknown", "transactionId", received=shown(sent_id))

    def _check_sampled_after_stop(self, step: Step, call: Call, transaction: Transaction) -> None:
        stopped_at = self.stop_times[transaction.position]
        for sample in samples(call.payload):
            is_late = sample.at and (sample.at - stopped_at).total_seconds() > SAMPLING_SECONDS
            if is_late and sample.context != "Transaction.End":
                step.report("sample-after-stop", "transactionId", received=transaction.id)
                return
