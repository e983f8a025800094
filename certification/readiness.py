"""How a service tells the launcher that it can serve."""

import os
from pathlib import Path

READY_FILE_VARIABLE = "GRIDCERT_READY_FILE"


def announce_ready() -> None:
    if path := os.environ.get(READY_FILE_VARIABLE):
        Path(path).touch()
