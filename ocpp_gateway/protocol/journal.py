"""The entries of a charger's journal: everything that the responder, the rules and the cases ever learn."""

import json
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from typing import Any

from ocpp_gateway.protocol.frames import Frame, parse_frame


class Kind(StrEnum):
    """`IN` and `OUT` hold a frame's raw bytes. Every other kind holds a JSON object, with the keys named here."""

    IN = "in"
    OUT = "out"

    # Written by the gateway.
    CONNECTED = "connected"  # connection, peer, secure, credential (its purpose), security, platform if relayed
    DISCONNECTED = "disconnected"  # connection, code, reason, cause (see `Cause`)
    PING = "ping"  # dir ("in" or "out")
    PONG = "pong"  # dir
    FAULT = "fault"  # rule, values: what only the transport can see, such as a binary frame
    UNANSWERED = "unanswered"  # id, cause ("timeout", "link-lost" or "offline"): the gateway gave up on a command
    PLATFORM = "platform"  # state (see `Uplink`), and its code, reason, secure or frame: the relay's other socket

    # Written by anyone, and acted on by the gateway.
    COMMAND = "command"  # id, action, payload, timeout (seconds), by: asks for a CALL under that message id
    STEER = "steer"  # rules, until: replaces all earlier steering; no rules ends it
    CARDS = "cards"  # tags: replaces the idTags that the lab has registered
    RELAY = "relay"  # platform, at_once: the name of who answers the charger from now on; empty for ourselves

    # Written by the inbox.
    UPLOAD = "upload"  # folder, name, size, sha256, and `unnamed` if the name is ours

    # Written for a run. `details["event"]` says what: a case's start or end, a timeout, a prompt, a rig reading…
    BENCH = "bench"


class Cause(StrEnum):
    """Why a connection ended."""

    CHARGER = "charger"  # It sent a close frame.
    LOST = "lost"  # The socket ended without one.
    REPLACED = "replaced"  # The charger opened a newer connection.
    MISCONDUCT = "misconduct"  # We closed it for a fault, which the journal names.
    LAB = "lab"  # Our gateway stopped, crashed or could not store: never the charger's failure.
    PLATFORM = "platform"  # The relay's other side ended, or never opened.
    MOVED = "moved"  # We closed it, so that the charger comes back to a platform, or from one.
    BENCH = "bench"  # We closed it, since a case wants the charger offline.


# An enum's member takes several times as long to look up as a module's name, and these two are needed for every frame.
IN, OUT = Kind.IN, Kind.OUT
OPPOSITE = {IN: OUT, OUT: IN}


@dataclass(slots=True, unsafe_hash=True)
class Entry:
    """Never changed. It is not `frozen` only because that makes building one four times as slow."""

    position: int  # Per charger, from 1, without gaps.
    at: datetime  # UTC, in whole milliseconds, so that a trace holds it exactly.
    kind: Kind
    data: bytes
    _frame: Frame | None = field(default=None, init=False, repr=False, compare=False)

    @property
    def frame(self) -> Frame:
        """What an `IN` or `OUT` entry says. It is parsed once and shared by all readers, so never change it."""
        frame = self._frame
        if frame is None:
            frame = self._frame = parse_frame(self.data)
        return frame

    @property
    def details(self) -> dict[str, Any]:
        return json.loads(self.data)


def encode_details(**details: Any) -> bytes:
    return json.dumps(details, separators=(",", ":")).encode()


def whole_milliseconds(moment: datetime) -> datetime:
    return moment.replace(microsecond=moment.microsecond // 1000 * 1000)
