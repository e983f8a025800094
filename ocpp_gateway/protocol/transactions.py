"""A transaction, and which one a StopTransaction ends. The gateway and the bench both go by this."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, TypeAlias, TypeVar

from ocpp_gateway.protocol.frames import Payload
from ocpp_gateway.protocol.payloads import integer, text
from ocpp_gateway.protocol.timestamps import parse_timestamp

IN_TRANSACTION = ("Charging", "SuspendedEV", "SuspendedEVSE")  # A connector's statuses during one.

StopContent: TypeAlias = tuple[int | None, int | None, str]  # Its id, reading and time, which a retry repeats.


@dataclass(slots=True)
class Transaction:
    id: int
    connector: int | None
    tag: str
    meter_start: int | None
    timestamp: str  # As the charger wrote it.
    position: int
    status: str = ""  # Of the idTag, in our answer. Empty until the start has been confirmed.
    confirmed: int = 0  # The position of that answer.
    stopped: int | None = None  # The position of its StopTransaction.
    stop_content: StopContent | None = None
    stop_confirmed: int = 0
    took_no_time: bool = False  # Its stop bears the start's timestamp, so the next start may look just the same.
    superseded: bool = False  # Its connector began another one, and no stop has come.

    @property
    def is_open(self) -> bool:
        return self.stopped is None and not self.superseded


class Stoppable(Protocol):
    @property
    def id(self) -> int | None: ...
    @property
    def timestamp(self) -> str: ...
    @property
    def confirmed(self) -> int: ...
    @property
    def stop_content(self) -> StopContent | None: ...
    @property
    def is_open(self) -> bool: ...


T = TypeVar("T", bound=Stoppable)


def stop_content(stop: Payload) -> StopContent:
    return integer(stop.get("transactionId")), integer(stop.get("meterStop")), (text(stop.get("timestamp")) or "")[:64]


def stopped_by(stop: Payload, transactions: Sequence[T], link_changed: int, *, are_all: bool) -> T | None:
    """A stop names no connector, so one with a wrong id ends the only transaction that it can mean, if there is one.

    `are_all` says that the charger has none from before these. `link_changed` is a position, like `confirmed`.
    """
    id, _reading, timestamp = content = stop_content(stop)
    if repeated := next((each for each in transactions if each.stop_content == content), None):
        return repeated
    named = [each for each in transactions if each.id == id]
    if due := [each for each in named if each.stop_content is None]:
        return due[-1]
    running = [each for each in transactions if each.is_open]
    if id == -1:  # The errata's id for a start whose confirmation never reached the charger.
        if unconfirmed := [each for each in transactions if not each.confirmed and each.stop_content is None]:
            return unconfirmed[0]
        if len(interrupted := [each for each in running if each.confirmed < link_changed]) == 1:
            return interrupted[0]
    if are_all and len(running) == 1:
        stopped_at, started_at = parse_timestamp(timestamp), parse_timestamp(running[0].timestamp)
        if not (stopped_at and started_at and stopped_at < started_at):  # Or else it is backlog.
            return running[0]
    return named[-1] if named else None
