"""Transaction messages: kept through outages and reboots, sent in order, and retried (3.7)."""

from collections import deque

from ocpp_gateway.simulator.firmware.outbox import Call
from ocpp_gateway.simulator.firmware.part import Part, Payload


class Backlog(Part):
    def install(self) -> None:
        self.calls: deque[Call] = deque()

    def add(self, call: Call) -> None:
        on_answer = call.on_answer

        def delivered(answer: Payload) -> None:
            self.discard(call)
            if on_answer:
                on_answer(answer)

        call.on_answer, call.on_failure = delivered, lambda: self.failed(call)
        self.calls.append(self.charger.outbox.numbered(call))

    def head(self) -> Call | None:
        ready = self.calls and self.charger.registration.accepted and "retry" not in self.charger.timers
        return self.calls[0] if ready else None

    def failed(self, call: Call) -> None:
        call.failures += 1
        if call.failures >= self.attempts():
            self.discard(call)
        else:
            self.after(self.retry_seconds(call.failures), lambda: None, "retry")

    def attempts(self) -> int:
        return self.charger.configuration.number("TransactionMessageAttempts")

    def retry_seconds(self, failures: int) -> float:
        return self.charger.configuration.number("TransactionMessageRetryInterval") * failures

    def discard(self, call: Call) -> None:
        if call in self.calls:
            self.calls.remove(call)
