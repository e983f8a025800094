"""What a session deals with: the socket, what arrives from it, and whoever answers."""

from collections.abc import Callable
from datetime import datetime
from enum import IntEnum
from typing import Any, NamedTuple, Protocol, TypeAlias

from ocpp_gateway.journal.connections import CloseCode
from ocpp_gateway.protocol.journal import Entry
from ocpp_gateway.protocol.state import ChargerState
from ocpp_gateway.transport.upgrades import UpgradeRequest

# It is called with the frame once that is stored. What it then reports to the socket is stored in turn, and sent.
LateAnswer: TypeAlias = Callable[["Arrival"], None]


class CentralSystem(Protocol):
    def __call__(self, state: ChargerState, entry: Entry, received: bytes, /) -> bytes | LateAnswer | None:
        """Answers the frame that `state` has just taken in: at once, later or not at all.

        It must neither wait nor change anything, since the frame is not yet stored, and may be put to it again.
        """


class Event(IntEnum):
    OPENED = 1  # The charger's row as it was admitted, and the secrets to hide.
    FRAME = 2  # Its bytes.
    PING = 3
    PONG = 4
    FINDING = 5  # A rule and its values.
    CLOSED = 6  # Cause, code and reason.
    # From whoever answers later.
    LATE_FRAME = 7  # Its bytes: an answer, or a CALL of a platform's own.
    UPLINK = 8  # The details of a `Kind.PLATFORM` entry.
    RELAY_ENDED = 9  # No more of the platform's frames will follow.


class Socket(Protocol):
    connection: str
    upgrade: UpgradeRequest
    answers_sent: int

    @property
    def is_usable(self) -> bool: ...

    @property
    def backlog(self) -> int: ...

    def report(self, event: Event, content: Any = None, is_binary: bool = False) -> None: ...

    def send_answer(self, frame: bytes) -> None: ...

    def send_frame(self, frame: bytes, is_binary: bool = False) -> None: ...

    def send_ping(self) -> None: ...

    def start_closing(self, code: int, reason: str) -> None: ...

    def hang_up(self, code: CloseCode, reason: str) -> None: ...


class Arrival(NamedTuple):
    socket: Socket
    event: Event
    at: datetime
    content: Any
    answers_sent: int  # By then, on this socket.
    is_binary: bool = False
