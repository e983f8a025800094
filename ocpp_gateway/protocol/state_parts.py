"""The parts of a charger's state."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from ocpp_gateway.protocol.frames import Payload
from ocpp_gateway.protocol.memory import LONGEST_TEXT
from ocpp_gateway.protocol.payloads import text

IN_TRANSACTION = ("Charging", "SuspendedEV", "SuspendedEVSE")  # A connector's statuses during one.


@dataclass(slots=True)
class Connector:
    status: str
    error_code: str
    position: int
    at: datetime  # When the report arrived.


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
    stop_confirmed: int = 0
    took_no_time: bool = False  # Its stop bears the start's timestamp, so the next start may look just the same.
    superseded: bool = False  # Its connector began another one, and no stop has come.

    @property
    def is_open(self) -> bool:
        return self.stopped is None and not self.superseded


@dataclass(slots=True)
class ConfigurationKey:
    name: str
    value: str | None
    readonly: bool
    position: int
    written: bool = False  # The value is one that we set.


@dataclass(slots=True)
class Command:
    """A CALL of ours, asked for or sent."""

    action: str
    position: int
    at: datetime
    timeout: float
    fields: dict[str, Any] = field(default_factory=dict)  # The payload's plain values, shortened.


@dataclass(slots=True)
class Request:
    """A CALL of the charger's that awaits our answer, and what has been decided about that answer."""

    action: str
    position: int
    at: datetime
    refusal: str = ""  # The code of a CALLERROR that a case asked for.
    status: str = ""  # Of a boot or an idTag.
    number: int = 0  # A boot's interval or a transaction's id.
    start: int = 0  # The position of the transaction that it starts or stops.


def short_text(value: Any, length: int = LONGEST_TEXT) -> str:
    return (text(value) or "")[:length]


def plain_fields(payload: Payload) -> dict[str, Any]:
    plain = [(name, value) for name, value in payload.items() if not isinstance(value, dict | list)]
    return {name[:50]: value[:LONGEST_TEXT] if isinstance(value, str) else value for name, value in plain[:12]}
