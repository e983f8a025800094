"""The lab's equipment in virtual time, and the addresses at which the simulated charger finds it."""

from datetime import datetime
from hashlib import sha256
from typing import Any

from ocpp_gateway.bench.authority import Authority
from ocpp_gateway.bench.equipment import DAMAGED, DAMAGED_IMAGE, IMAGE, Equipment

IDENTITY = "SIMULATED"
URL = f"ws://lab.invalid/ocpp/{IDENTITY}"
SECURE_URL = f"wss://lab.invalid/ocpp/{IDENTITY}"
UNTRUSTED_URL = f"wss://untrusted.invalid/ocpp/{IDENTITY}"
CA = Authority(b"the simulated lab").root("listener")
KEY = b"simulated-key-000000"


def key_digest(key: bytes) -> str:
    return sha256(key).hexdigest()[:16]


class SimulatedEquipment(Equipment):
    def __init__(self, image: bytes) -> None:
        super().__init__(b"the simulated charger")
        self.offers: dict[str, tuple[str, bytes]] = {}  # By location, the folder and the file.
        self.uploads: dict[str, bytes] = {}  # By hash.
        self.refused_at: datetime | None = None
        self._files, self._made = {IMAGE: image, DAMAGED: DAMAGED_IMAGE}, 0

    def listener_root(self) -> str:
        return CA

    def key(self, trial: bool) -> dict[str, Any]:
        self._made += trial
        key = KEY[:-6] + f"{self._made:06}".encode() if trial else self._own_key()
        return {"value": key.hex(), "digest": key_digest(key)}

    def firmware(self, scheme: str, file: str, name: str, sha256: str) -> dict[str, str]:
        self._made += 1
        folder = f"download-{self._made}"
        location = f"{scheme}://lab.invalid/{folder}/{name}"
        if file in self._files:
            self.offers[location] = (folder, self._files[file])
        return {"location": location, "folder": folder}

    def closed_inbox(self, scheme: str) -> str:
        return f"{scheme}://lab.invalid/closed/"

    def untrusted_address(self) -> str:
        return UNTRUSTED_URL

    def untrusted_refused(self, position: int, at: str) -> bool:
        return self.refused_at is not None and self.refused_at >= datetime.fromisoformat(at)

    def _admit(self, certificate: str) -> None:
        """The simulated gateway admits anyone."""

    def _uploaded(self, sha256: str) -> bytes:
        return self.uploads[sha256]

    def _url(self, *, secure: bool) -> str:
        return SECURE_URL if secure else URL

    def _untrusted_url(self) -> str:
        return UNTRUSTED_URL

    def _own_key(self) -> bytes:
        return KEY
