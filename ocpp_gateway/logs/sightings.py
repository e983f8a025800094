"""What a reader finds in a log, before it is known who sent it."""

from dataclasses import dataclass
from datetime import UTC, datetime
from enum import StrEnum
from typing import TypeAlias

from certification.console import UnusableInput, printable
from certification.text import Text, _
from ocpp_gateway.protocol.frames import Frame
from ocpp_gateway.protocol.journal import Kind

NO_DATE = datetime(2020, 1, 1, tzinfo=UTC)  # Stands in where a log gives none.
LONGEST_NAME = 100


class Clock(StrEnum):
    """How much a log says of when a frame went."""

    ZONED = "zoned"
    LOCAL = "local"  # Kept as if it were UTC.
    NO_DATE = "no-date"
    NONE = "none"


class Loss(StrEnum):
    """What the rules may no longer assume after some point in a log."""

    LINK = "link"  # That the link held, and so that every answer arrived.
    GAP = "gap"  # Anything: frames are missing.


@dataclass(slots=True)
class Sighting:
    line: int  # In a capture, the packet's number.
    data: bytes
    frame: Frame
    at: datetime = NO_DATE
    clock: Clock = Clock.NONE
    charger: str = ""
    words: str = ""  # What the logger wrote around it, apart from the time.
    kind: Kind | None = None  # Only where the source states it.
    is_damaged: bool = False  # Cut or rewritten by the logger. Its frame is `Unusable`.
    may_be_as_sent: bool = False  # Not JSON, but complete, so the answer to it tells whose fault that is.


@dataclass(slots=True)
class Break:
    line: int
    loss: Loss
    words: str = ""  # It concerns the charger that these name, or else all.


Seen: TypeAlias = Sighting | Break


class UnusableLog(UnusableInput):
    """Its cause can be shown in the reader's language."""

    def __init__(self, name: str, cause: Text) -> None:
        super().__init__(printable(f"{name}: {cause}"))
        self.cause = cause


class Allowance:
    """The most that a page will read. The command has no such limits."""

    def __init__(self, name: str, most_bytes: int | None = None, most_frames: int | None = None) -> None:
        self._name, self._most_bytes, self._most_frames = name, most_bytes, most_frames
        self._bytes = self._frames = self._frame_bytes = 0

    @property
    def is_limited(self) -> bool:
        return self._most_frames is not None

    def take_bytes(self, size: int) -> None:
        self._bytes += size
        if self._most_bytes is not None and max(self._bytes, self._frame_bytes) > self._most_bytes:
            cause = _("It is larger than {limit} MiB. The command has no such limit.")
            raise UnusableLog(self._name, cause.of(limit=self._most_bytes >> 20))

    def take_frame(self, size: int) -> None:
        self._frames += 1
        self._frame_bytes += size  # In a capture, frames may be compressed.
        self.take_bytes(0)
        if self._most_frames is not None and self._frames > self._most_frames:
            cause = _("It has more than {limit} frames. The command has no such limit.")
            raise UnusableLog(self._name, cause.of(limit=f"{self._most_frames:,}"))


def charger_name(value: object) -> str:
    """From a member of a JSON object."""
    return str(value)[:LONGEST_NAME].encode(errors="replace").decode() if isinstance(value, str | int) else ""
