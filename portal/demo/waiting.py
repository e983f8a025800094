import time
from collections.abc import Callable
from typing import TypeVar

from django.db.models import Model

from certification.console import UnusableInput

PATIENCE_SECONDS = 240

Row = TypeVar("Row", bound=Model)


def wait_for(what: str, condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        if time.monotonic() > deadline:
            raise UnusableInput(f"gave up after {PATIENCE_SECONDS} s of waiting for {what}")
        time.sleep(0.1)


def fresh(row: Row) -> Row:
    row.refresh_from_db()
    return row
