"""All that differs between a live, a simulated and a replayed bench."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal, Protocol

from certification.text import Text, dump, load_text
from ocpp_gateway.bench.expectations import Mark
from ocpp_gateway.protocol.journal import Entry, Kind


@dataclass(frozen=True)
class RigReply:
    outcome: Literal["done", "unsupported", "failed"]  # With no rig, everything is unsupported.
    body: Mapping[str, Any] = field(default_factory=dict)
    cause: str = ""  # Of a failure.


@dataclass(frozen=True)
class Inbox:
    folder: str  # As the UPLOAD entries will name it.
    location: str  # The URL for GetDiagnostics, ending in a slash, with filler in place of its secret.


@dataclass(frozen=True)
class Obstacle:
    """What the lab knows to have stood in a charger's way, outside its journal."""

    reason: Text
    is_ours: bool

    def dump(self) -> list[Any]:
        return [dump(self.reason), self.is_ours]

    @classmethod
    def load(cls, stored: Sequence[Any]) -> "Obstacle":
        return cls(load_text(stored[0]), stored[1])


class Link(Protocol):
    """One charger's journal, and the lab's equipment around it. The bench journals whatever the equipment says."""

    def append(self, kind: Kind, data: bytes) -> Entry:
        """Commits one entry. For a GetDiagnostics command, the link sees to it that the secret is sent."""

    def read(self, after: int, until: datetime) -> Sequence[Entry]:
        """The next entries, in order. Blocks until there is one, and gives none only once `until` has passed."""

    def history(self, first: int, last: int) -> Iterable[Entry]:
        """Streams entries that are already committed, both ends included."""

    def rig(self, method: str, path: str, fields: Mapping[str, Any]) -> RigReply:
        """The actions `set_url` and `set_security` come without addresses or secrets. See `Equipment.completed`."""

    def inbox(self, scheme: str) -> Inbox | None:
        """A new folder for one upload by "ftp" or "http", if the lab offers that."""

    def inbox_failed(self, scheme: str, since: datetime) -> bool:
        """Whether the lab may have refused an upload at some moment since then."""

    def obstacles(self, to: Literal["inbox", "wss"], since: Mark) -> Sequence[Obstacle]:
        """Asked once a file or a connection has failed to come."""

    def address(self, secure: bool) -> str | None:
        """The charger's wss or ws URL, with filler in place of any secret, if the lab has such a listener."""

    def equip(self, what: str, fields: Mapping[str, Any]) -> Any:
        """What this method of `Equipment` gives."""
