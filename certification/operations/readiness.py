"""The file by which a service tells the launcher, or a container's health check, that it can serve."""

import os
from pathlib import Path

READY_FILE_VARIABLE = "GRIDCERT_READY_FILE"
HEARTBEAT_SECONDS = 5  # It is touched this often, while the service can write to the database.
SILENT_SECONDS = 35


def mark_ready() -> None:
    if path := os.environ.get(READY_FILE_VARIABLE):
        Path(path).touch()
