"""What the charger asks of whatever drives it: a websocket runner, or a bench in virtual time."""

from dataclasses import dataclass
from typing import TypeAlias

# Of TLS 1.2, as OpenSSL names them.
SUITES = tuple(
    f"{exchange}{cipher}"
    for exchange in ("ECDHE-ECDSA-", "ECDHE-RSA-", "")
    for cipher in ("AES128-GCM-SHA256", "AES256-GCM-SHA384")
)


@dataclass(frozen=True, slots=True)
class Connect:
    """Answered by `Charger.connected`, or by `Charger.disconnected` if the attempt fails."""

    url: str
    ca: str | None = None  # PEM
    key: bytes | None = None  # For Basic authentication.
    user: str | None = None  # In it, if not the identity.
    certificate: str | None = None  # Its own, and then its private key, as PEM.
    suites: tuple[str, ...] = SUITES
    verifies: bool = True  # The server's certificate.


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


@dataclass(frozen=True, slots=True)
class Download:
    """Answered by `Charger.download_finished`."""

    url: str


Effect: TypeAlias = Connect | Send | Ping | Close | Upload | Download
