"""The file by which a service tells the launcher, or a container's health check, that it can serve."""

import os
from pathlib import Path

READY_FILE_VARIABLE = "GRIDCERT_READY_FILE"
SILENT_SECONDS = 35  # It is touched at least twice in this time, while the service can write to the database.


def mark_ready() -> None:
    if path := os.environ.get(READY_FILE_VARIABLE):
        Path(path).touch()
