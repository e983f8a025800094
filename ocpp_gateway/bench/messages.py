"""The exchanges of a run, as a case sees them."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any

from certification.text import Text, Value, _
from ocpp_gateway.bench.expectations import Mark, Seen, printable, seconds
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.frames import CallError, CallResult, Frame, Payload, parse_frame
from ocpp_gateway.protocol.samples import Sample, sample_groups
from ocpp_gateway.protocol.state import plain_fields
from ocpp_gateway.protocol.transactions import StopContent, stop_content


@dataclass(eq=False)
class Message:
    """A CALL from the charger."""

    position: int
    at: datetime
    action: str
    payload: Payload
    answered: Mark | None = None
    answer: Payload | None = None  # None as well if we refused it.
    cut_off: Mark | None = None  # Where the link ended, with our answer still due.
    is_relayed: bool = False  # Then the answer is a platform's.

    def field(self, path: str) -> Seen:
        return Seen(payloads.field(self.payload, path), (self.position,))

    @property
    def seen(self) -> Seen:
        return Seen(self.action, (self.position,))

    @property
    def connector(self) -> int | None:
        return payloads.integer(self.payload.get("connectorId"))

    @property
    def status(self) -> str | None:
        return payloads.text(self.payload.get("status"))

    @property
    def gist(self) -> str:
        """Enough to tell what the charger was doing."""
        id = payloads.integer(self.payload.get("transactionId"))
        detail = self.status or (id is not None and f"transactionId {id}")
        return f"{self.action} ({detail})" if detail else self.action

    @cached_property
    def readings(self) -> list[list[Sample]]:
        """Its samples, as one list for each timestamp."""
        return sample_groups(self.payload)

    @property
    def samples(self) -> list[Sample]:
        return [sample for group in self.readings for sample in group]

    def shorten(self) -> None:
        self.payload = plain_fields(self.payload)
        vars(self).pop("readings", None)


@dataclass(frozen=True)
class Missing:
    """A message that did not come. It is false, and each of its fields says so."""

    reason: Value
    evidence: tuple[int, ...]

    def __bool__(self) -> bool:
        return False

    def field(self, path: str) -> Seen:
        return self.seen

    @property
    def seen(self) -> Seen:
        return Seen(None, self.evidence, self.reason)


@dataclass(eq=False)
class Reply:
    """A CALL of ours, and what became of it."""

    action: str
    payload: Payload
    asked: Mark
    timeout: float
    sent: Mark | None = None
    settled: Mark | None = None
    frame: Frame | None = None
    gave_up: str = ""  # "timeout", "link-lost" or "offline".

    @property
    def request(self) -> int:
        """Where to look for the effect from, since it may come before the answer."""
        return (self.sent or self.asked).position

    @property
    def evidence(self) -> tuple[int, ...]:
        return (self.request, self.settled.position) if self.settled else (self.request,)

    @property
    def result(self) -> Payload | None:
        return self.frame.payload if isinstance(self.frame, CallResult) else None

    @property
    def status(self) -> Any:
        return payloads.field(self.result, "status")

    @property
    def accepted(self) -> bool:
        return self.status == "Accepted"

    @property
    def unsupported(self) -> bool:
        code = self.frame.code if isinstance(self.frame, CallError) else self.status
        return code in ("NotSupported", "NotImplemented")

    @property
    def refused(self) -> bool:
        """It said that it will not do this, so no effect is awaited."""
        return self.status == "Rejected" or self.unsupported

    def field(self, path: str) -> Seen:
        if self.result is None:
            return Seen(None, self.evidence, self.trouble)
        return Seen(payloads.field(self.result, path), self.evidence)

    def shorten(self) -> None:
        self.frame = parse_frame(b"") if self.result is None else CallResult("", plain_fields(self.result))

    @property
    def trouble(self) -> Text:
        """Why this is not the answer that was hoped for."""
        if self.result is not None:
            answer = printable(self.result if self.status is None else self.status)
            return _("{action} was answered with {answer}").of(action=self.action, answer=answer)
        if isinstance(self.frame, CallError):
            answer = printable(f"CALLERROR {self.frame.code}".strip())
            return _("{action} was answered with {answer}").of(action=self.action, answer=answer)
        if self.frame is not None:
            return _("The answer to {action} cannot be read").of(action=self.action)
        if self.gave_up in ("link-lost", "offline"):
            return _("The link was lost before {action} was answered").of(action=self.action)
        return _("{action} was not answered within {time}").of(action=self.action, time=seconds(self.timeout))


@dataclass(eq=False)
class Transaction:
    start: Message
    id: int | None = None  # As we issued it.
    stop: Message | None = None
    superseded: bool = False  # Its connector began another one, and no stop has come.
    abandoned: int = 0  # The position at which we gave up ending it.

    @property
    def connector(self) -> int:
        return self.start.connector or 0

    @property
    def is_open(self) -> bool:
        return self.stop is None and not (self.superseded or self.abandoned)

    @property
    def timestamp(self) -> str:
        return payloads.text(self.start.payload.get("timestamp")) or ""

    @property
    def confirmed(self) -> int:
        """The position at which it got its id, or 0."""
        return 0 if self.id is None else (self.start.answered or self.start).position

    @property
    def stop_content(self) -> StopContent | None:
        return stop_content(self.stop.payload) if self.stop else None
