"""The lab's equipment for a real charger: its drop box, its test authority and the gateway's listeners."""

import json
import re
import secrets
from datetime import datetime
from typing import Any
from urllib.parse import urlsplit

from django.conf import settings

from certification import files
from certification.inbox.boxes import ftp_url, http_url
from certification.inbox.models import DropBox
from certification.inbox.offers import offer
from certification.network.tls import authority_pem
from certification.vault import seal
from ocpp_gateway.bench.equipment import DAMAGED, DAMAGED_IMAGE, MISSING, Equipment
from ocpp_gateway.bench.link import Inbox
from ocpp_gateway.credentials import (
    admit_on_trial,
    credential_of,
    digest,
    key_digest,
    own_key,
    redactor_for,
    trial_key,
)
from ocpp_gateway.models import Charger
from ocpp_gateway.runs.obstacles import peers_of
from ocpp_gateway.transport import untrusted

_INBOX_URLS = {"ftp": ftp_url, "http": http_url}


class LiveEquipment(Equipment):
    def __init__(self, charger: Charger, drop_box: DropBox | None) -> None:
        super().__init__(digest(f"authority of charger {charger.pk}").encode())
        self._charger, self._drop_box = charger, drop_box
        self._secrets: dict[str, str] = {}  # By the filler that the bench was given for each.

    def unmasked(self, command: bytes) -> bytes:
        for masked, real in self._secrets.items():
            command = command.replace(json.dumps(masked).encode(), json.dumps(real).encode())
        return command

    def inbox(self, scheme: str, name: str = "") -> Inbox | None:
        """A new folder, or a file in one."""
        if self._drop_box is None or scheme not in _INBOX_URLS:
            return None
        folder = secrets.token_hex(4)
        location = _INBOX_URLS[scheme](self._drop_box, folder) + name
        self._secrets[masked := self._masked(location)] = location
        return Inbox(folder, masked)

    def address(self, *, secure: bool) -> str:
        return self._masked(self._url(secure=secure))

    def listener_root(self) -> str | None:
        return (authority_pem() or b"").decode() or None

    def key(self, trial: bool) -> dict[str, Any]:
        key = trial_key(self._charger.pk, self._charger.credential_digest) if trial else self._own_key()
        self._secrets[masked := "*" * 2 * len(key)] = digits = key.hex().upper()
        # Some firmware logs in with the digits themselves. That fails the case, and must not lock it out.
        admit_on_trial(self._charger, digits.encode(), digits.lower().encode(), *([key] if trial else []))
        return {"value": masked, "digest": key_digest(self._charger, key)}

    def firmware(self, scheme: str, file: str, name: str, sha256: str) -> dict[str, str] | None:
        name = re.sub(r"[^\w.-]|^\.", "_", name[-60:], flags=re.ASCII)  # Not every charger decodes a URL.
        if self._drop_box is None or not (place := self.inbox(scheme, name)):
            return None
        if file != MISSING:
            sha256 = files.store(DAMAGED_IMAGE).sha256 if file == DAMAGED else sha256
            try:
                with files.open_stored(sha256) as image:
                    offer(self._drop_box, f"{place.folder}/{name}", sha256, image.seek(0, 2))
            except files.MissingFile:
                return None
        return {"location": place.location, "folder": place.folder}

    def closed_inbox(self, scheme: str) -> str:
        """With a login that nobody has."""
        nobody = DropBox(username=f"gc{'x' * 10}", sealed_password=seal(b"x" * 20))
        location = _INBOX_URLS[scheme](nobody, "closed")
        self._secrets[masked := self._masked(location)] = location
        return masked

    def untrusted_address(self) -> str | None:
        return (url := self._untrusted_url()) and self._masked(url)

    def untrusted_refused(self, position: int, at: str) -> bool:
        return untrusted.was_refused(peers_of(self._charger, position), datetime.fromisoformat(at))

    def _admit(self, certificate: str) -> None:
        admit_on_trial(self._charger, certificate.encode())

    def _uploaded(self, sha256: str) -> bytes:
        return files.read_stored(sha256)

    def _url(self, *, secure: bool) -> str:
        return credential_of(self._charger).url(secure=secure)

    def _untrusted_url(self) -> str | None:
        port = untrusted.port_in_use()
        return f"wss://{settings.PUBLIC_HOST}:{port}{urlsplit(self._url(secure=True)).path}" if port else None

    def _own_key(self) -> bytes:
        return own_key(self._charger)

    def _masked(self, url: str) -> str:
        return redactor_for(self._charger).incoming(url.encode()).decode()
