"""The charger's own requests, one at a time (OCPP-J 4.1.1)."""

import json
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ocpp_gateway.simulator.firmware.configuration import Configuration
from ocpp_gateway.simulator.firmware.connector import Transaction
from ocpp_gateway.simulator.firmware.link import Link
from ocpp_gateway.simulator.firmware.part import Part, Payload


@dataclass(eq=False)
class Call:
    action: str
    payload: Payload
    on_answer: Callable[[Payload], object] | None = None
    on_failure: Callable[[], object] | None = None
    transaction: Transaction | None = None  # Whose id it carries, which may not be known until it is sent.
    requested: bool = False  # By a TriggerMessage.
    order: int = 0
    id: str = ""
    failures: int = 0


class Outbox(Part):
    timeout_seconds: float = 30

    def install(self) -> None:
        self.waiting: deque[Call] = deque()
        self.in_flight: Call | None = None
        self.made = 0
        self.sent = 0

    def power_up(self) -> None:
        self.waiting.clear()

    def post(self, call: Call) -> None:
        """For a message that is worth nothing later. Those of a transaction go to the backlog."""
        if self.part(Link).up and self.may_send(call):
            self.waiting.append(self.numbered(call))
        elif call.on_failure:
            call.on_failure()

    def numbered(self, call: Call) -> Call:
        self.made += 1
        call.order = self.made
        return call

    def may_send(self, call: Call) -> bool:
        return call.action == "BootNotification" or call.requested or self.charger.accepted

    def pump(self) -> None:
        if self.in_flight or not self.part(Link).up:
            return
        heads = (self.waiting[0] if self.waiting else None, self.part(Backlog).head())
        call = min((head for head in heads if head), key=lambda head: head.order, default=None)
        if call:
            if call is heads[0]:
                self.waiting.popleft()
            self.transmit(call)

    def transmit(self, call: Call) -> None:
        self.sent += 1
        self.in_flight, call.id = call, self.message_id(call)
        self.after(self.timeout_seconds, self.failed, "answer")
        self.send_frame([2, call.id, call.action, self.body(call)])

    def message_id(self, call: Call) -> str:
        # The time keeps ids apart when the simulator itself is restarted.
        return f"{int(self.charger.now.timestamp()):x}-{self.sent}"

    def body(self, call: Call) -> Payload:
        return {**call.payload, "transactionId": call.transaction.id} if call.transaction else call.payload

    def send_frame(self, frame: list[Any]) -> None:
        self.part(Link).send(json.dumps(frame, separators=(",", ":")))

    def answered(self, message_id: str, payload: Payload | None) -> None:
        """`payload` is None for a CALLERROR."""
        if self.in_flight is None or self.in_flight.id != message_id:
            return
        if payload is None:
            self.failed()
        elif (call := self._land()) and call.on_answer:
            call.on_answer(payload)

    def failed(self) -> None:
        if (call := self._land()) and call.on_failure:
            call.on_failure()

    def link_lost(self) -> None:
        # A lost link is no failure to process a message, so the backlog does not count it as an attempt.
        lost = [call for call in (self._land(), *self.waiting) if call and call not in self.part(Backlog).calls]
        self.waiting.clear()
        for call in lost:
            if call.on_failure:
                call.on_failure()

    def _land(self) -> Call | None:
        call, self.in_flight = self.in_flight, None
        self.cancel("answer")
        return call


class Backlog(Part):
    """Transaction messages: kept through outages and reboots, sent in order, and retried (3.7)."""

    def install(self) -> None:
        self.calls: deque[Call] = deque()

    def add(self, call: Call) -> None:
        on_answer = call.on_answer

        def delivered(answer: Payload) -> None:
            self.discard(call)
            if on_answer:
                on_answer(answer)

        call.on_answer, call.on_failure = delivered, lambda: self.failed(call)
        self.calls.append(self.part(Outbox).numbered(call))

    def head(self) -> Call | None:
        ready = self.calls and self.charger.accepted and "retry" not in self.charger.timers
        return self.calls[0] if ready else None

    def failed(self, call: Call) -> None:
        call.failures += 1
        if call.failures >= self.attempts():
            self.discard(call)
        else:
            self.after(self.retry_seconds(call.failures), lambda: None, "retry")

    def attempts(self) -> int:
        return self.part(Configuration).number("TransactionMessageAttempts")

    def retry_seconds(self, failures: int) -> float:
        return self.part(Configuration).number("TransactionMessageRetryInterval") * failures

    def discard(self, call: Call) -> None:
        if call in self.calls:
            self.calls.remove(call)
