"""What the charger asks of whatever drives it: a websocket runner, or a bench in virtual time."""

from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True, slots=True)
class Connect:
    """Answered by `Charger.connected`, or by `Charger.disconnected` if the attempt fails."""

    url: str
    ca: str | None = None  # PEM


@dataclass(frozen=True, slots=True)
class Send:
    text: str


@dataclass(frozen=True, slots=True)
class Ping:
    pass


@dataclass(frozen=True, slots=True)
class Close:
    """Ends the connection, or the attempt to make one. The charger wants no `disconnected` for it."""

    graceful: bool = True  # False drops the socket with no close frame, as a power cut does.


@dataclass(frozen=True, slots=True)
class Upload:
    """Answered by `Charger.upload_finished`."""

    url: str  # The folder, as the central system gave it.
    name: str
    content: bytes


Effect: TypeAlias = Connect | Send | Ping | Close | Upload
