"""The keys in a backup: one member, encrypted to the recovery key."""

import json
import os
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from cryptography.fernet import Fernet

from certification.console import UnusableInput
from certification.files import sync_folder
from certification.operations import recovery
from certification.operations.backup import layout
from certification.operations.models import RecoveryKey
from certification.vault import cipher


def encrypted(recovery_key: str) -> bytes:
    keys = {layout.SECRETS + name: secret for name, secret in layout.secrets().items()}
    keys |= {layout.TLS + path.name: path.read_text() for path in layout.in_home(layout.TLS).glob("*.pem")}
    return cipher(recovery_key).encrypt(json.dumps(keys).encode())


def cipher_for(manifest: dict[str, Any], typed: str | None) -> Fernet | None:
    """None if the backup's keys are not encrypted, or its recovery key is not at hand."""
    if manifest["format"] == layout.WITH_PLAIN_KEYS:
        return None
    wanted = manifest["recovery_key"]["fingerprint"]
    # A backup from before the first migration that brings a salt needs only the same vault key.
    key = recovery.derive(RecoveryKey()) if typed is None else recovery.as_shown(typed)
    if recovery.fingerprint(key) == wanted:
        return cipher(key)
    if typed is not None:
        raise UnusableInput(f"that is not this backup's recovery key, whose fingerprint is {wanted}")
    return None


def opened(archive: ZipFile, manifest: dict[str, Any], opener: Fernet | None) -> dict[str, str] | None:
    """By their paths in the home."""
    if manifest["format"] == layout.WITH_PLAIN_KEYS:
        names = [name for name in manifest["sha256"] if name.startswith((layout.SECRETS, layout.TLS))]
        return {name: archive.read(name).decode() for name in names}
    return json.loads(opener.decrypt(archive.read(layout.KEYS))) if opener else None


def require_same_vault_key(keys: dict[str, str]) -> None:
    stated = os.environ.get("GRIDCERT_VAULT_KEY")
    if stated and stated != keys[layout.SECRETS + "vault_key"]:
        raise UnusableInput(
            "GRIDCERT_VAULT_KEY is not the backup's key, so no stored key could be read; "
            "unset it, and restore puts the backup's key into secrets/vault_key of the home"
        )


def put_in_home(keys: dict[str, str]) -> None:
    for path, content in keys.items():
        folder, slash, name = path.partition("/")
        is_secret = folder + slash == layout.SECRETS and name in layout.secrets()
        if is_secret or (folder + slash == layout.TLS and layout.TLS_FILE.fullmatch(name)):
            _write(layout.in_home(folder) / name, content)


def _write(path: Path, content: str) -> None:
    path.parent.mkdir(mode=0o700, exist_ok=True)
    path.touch(mode=0o600)
    with path.open("w") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    sync_folder(path.parent)
