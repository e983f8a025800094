"""How much a connection may send, and how long the gateway waits. docs/reference/gateway.md explains each."""

import math
import os
import socket
from dataclasses import dataclass, fields

from certification.console import UnusableInput

HANDSHAKE_BYTES = 16 * 1024
QUEUE_FRAMES = 64
QUEUE_BYTES = 256 * 1024
SHARE_BYTES = 16 * 1024  # Of one charger in one commit. A larger frame is judged aside.
REHEARSAL_SHARE_BYTES = 4 * 1024  # The same for a rehearsal.
ALL_REHEARSALS_BYTES = 64 * 1024  # In one commit.
HUGE_FRAME_BYTES = 64 * 1024
UNSENT_BYTES = 4 * 1024 * 1024  # Of one charger's frames that wait for its platform.
FRAMES_PER_SECOND = 200
BYTES_PER_SECOND = 512 * 1024
BURST_SECONDS = 10
SWEPT_PER_SECOND = 1000  # Connections that a job which goes through them all looks at.
# TCP finds a dead link in two minutes, and keeps NAT entries alive, unseen by the charger's inactivity timers.
_KEEPALIVE = {"TCP_KEEPIDLE": 60, "TCP_KEEPALIVE": 60, "TCP_KEEPINTVL": 15, "TCP_KEEPCNT": 4}
_KEEPALIVE["TCP_USER_TIMEOUT"] = 120_000  # The same with unacknowledged data, in milliseconds.


def keep_alive(handle: socket.socket) -> None:
    handle.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in _KEEPALIVE.items():
        if hasattr(socket, name):
            handle.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


@dataclass(frozen=True)
class Waits:
    """In seconds. `GRIDCERT_GATEWAY_BOOT_GRACE_SECONDS` and so on change them."""

    boot_grace: float = 5  # Commands wait this long for a new connection's BootNotification.
    patience: float = 30  # For a handshake, for a pong, and for a charger to read what we sent.
    silence: float = 900  # After this long without a sign of life, we ping.

    @classmethod
    def from_environment(cls) -> "Waits":
        return cls(*(_seconds(f"GRIDCERT_GATEWAY_{each.name.upper()}_SECONDS", each.default) for each in fields(cls)))


def _seconds(variable: str, default: object) -> float:
    text = os.environ.get(variable) or str(default)
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise UnusableInput(f"{variable} is {text!r}; it must be a number of seconds above 0")
