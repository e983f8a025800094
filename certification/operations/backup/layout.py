"""What a backup holds. docs/production.md describes the format."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

from django.conf import settings

FORMAT = "gridcert-backup/2"
WITH_PLAIN_KEYS = "gridcert-backup/1"
MANIFEST = "backup.json"
KEYS = "keys.fernet"
TABLES, FILES, SECRETS, TLS = "tables/", "files/", "secrets/", "tls/"
TLS_FILE = re.compile(r"[^/\\\0]+\.pem")
CHUNK = 2**20

Advance: TypeAlias = Callable[[str], None]  # Hears of each table and file as it is done.


def secrets() -> dict[str, str]:
    """By their names in the home. They are the ones in use, whether the home or a variable gave them."""
    return {"secret_key": settings.SECRET_KEY, "vault_key": settings.VAULT_KEY}


def in_home(folder: str) -> Path:
    return Path(settings.GRIDCERT_HOME) / folder
