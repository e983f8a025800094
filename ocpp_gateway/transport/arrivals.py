"""What a socket reports to its charger's session, and what the session may ask of the socket."""

from datetime import datetime
from enum import IntEnum
from typing import Any, NamedTuple, Protocol

from ocpp_gateway.transport.upgrades import UpgradeRequest


class CloseCode(IntEnum):
    NORMAL = 1000
    GOING_AWAY = 1001
    PROTOCOL_ERROR = 1002
    NONE_GIVEN = 1005
    ABNORMAL = 1006
    INVALID_PAYLOAD = 1007
    POLICY = 1008
    TOO_BIG = 1009
    INTERNAL_ERROR = 1011


class Event(IntEnum):
    OPENED = 1  # The charger's row as it was admitted, and the secrets to hide.
    FRAME = 2  # Its bytes.
    PING = 3
    PONG = 4
    FAULT = 5  # A rule and its values.
    CLOSED = 6  # Cause, code and reason.


class Socket(Protocol):
    connection: str
    upgrade: UpgradeRequest
    is_usable: bool
    answers_sent: int

    def send_answer(self, frame: bytes) -> None: ...

    def send_frame(self, frame: bytes) -> None: ...

    def send_ping(self) -> None: ...

    def hang_up(self, code: CloseCode, reason: str) -> None: ...


class Arrival(NamedTuple):
    socket: Socket
    event: Event
    at: datetime
    content: Any
    answers_sent: int  # By then, on this socket.
