"""What the lab sets up for a case beyond answering: files to fetch, keys, certificates and a listener to distrust.

A case reaches it through `Bench.equip`, which journals the result. So each is plain JSON, with filler for any secret.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from datetime import datetime
from hashlib import shake_128
from typing import Any

from ocpp_gateway.bench.authority import Authority

IMAGE, DAMAGED, MISSING = "image", "damaged", "missing"
# No charger can take it for firmware. A damaged copy of the real image might be installed, and ruin the sample.
DAMAGED_IMAGE = shake_128(b"not firmware").digest(64 * 1024)


class Equipment(ABC):
    def __init__(self, seed: bytes) -> None:
        self._authority = Authority(seed)

    def root(self, role: str) -> str:
        return self._authority.root(role)

    def certificate(self, csr: str, at: str, expired: bool) -> str | None:
        """From now on, the gateway takes a valid one for this charger."""
        signed = self._authority.sign(csr, datetime.fromisoformat(at), expired=expired)
        if signed and not expired:
            self._admit(signed)
        return signed

    def log_names(self, sha256: str, event: str) -> bool | None:
        """Whether an uploaded log names a security event. None if it is not plain text."""
        try:
            return event.casefold() in self._uploaded(sha256).decode().casefold()
        except UnicodeDecodeError:
            return None

    def completed(self, fields: Mapping[str, Any]) -> Mapping[str, Any]:
        """A rig's action, with the addresses and secrets that the journal does not hold."""
        ca = self.listener_root() or ""  # The rig's API always has it, so it goes with a ws address too.
        if fields.get("action") == "set_url":
            url = self._untrusted_url() if fields.get("untrusted") else self._url(secure=fields["secure"])
            return {"action": "set_url", "url": url, "ca": ca}
        if fields.get("action") == "set_security":
            urls = {"url": self._url(secure=fields["secure"]), "secure_url": self._url(secure=True)}
            key = self._own_key().hex() if fields["keyed"] else ""
            return {"action": "set_security", "profile": fields["profile"], **urls, "key": key, "ca": ca}
        return fields

    @abstractmethod
    def listener_root(self) -> str | None:
        """What a charger must trust for wss, unless the lab has a certificate of its own."""

    @abstractmethod
    def key(self, trial: bool) -> dict[str, Any]:
        """The `value` for AuthorizationKey, and the `digest` of a connection that uses it.

        It is the charger's own key, or a new one. The gateway takes both, so that neither locks the charger out.
        """

    @abstractmethod
    def firmware(self, scheme: str, file: str, name: str, sha256: str) -> dict[str, str] | None:
        """The `location` and `folder` of an `IMAGE`, or of a file that is `DAMAGED` or `MISSING`."""

    @abstractmethod
    def closed_inbox(self, scheme: str) -> str:
        """A location at which the lab takes no upload."""

    @abstractmethod
    def untrusted_address(self) -> str | None:
        """The charger's URL at a listener whose certificate it has no reason to trust."""

    @abstractmethod
    def untrusted_refused(self, position: int, at: str) -> bool:
        """Whether the charger has broken a connection to that listener off since then."""

    @abstractmethod
    def _admit(self, certificate: str) -> None: ...

    @abstractmethod
    def _uploaded(self, sha256: str) -> bytes: ...

    @abstractmethod
    def _url(self, *, secure: bool) -> str: ...

    @abstractmethod
    def _untrusted_url(self) -> str | None: ...

    @abstractmethod
    def _own_key(self) -> bytes: ...
