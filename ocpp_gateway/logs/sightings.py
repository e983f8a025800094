"""What a reader finds in a log, before it is known who sent it."""

from dataclasses import dataclass
from datetime import UTC, datetime
from enum import StrEnum
from typing import TypeAlias

from certification.console import UnusableInput, printable
from certification.text import Text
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


def charger_name(value: object) -> str:
    """From a member of a JSON object."""
    return str(value)[:LONGEST_NAME].encode(errors="replace").decode() if isinstance(value, str | int) else ""
