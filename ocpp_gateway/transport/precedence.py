"""Letting the gateway write first on SQLite, whose writers do not queue.

They try again at growing intervals, of up to 100 ms. One that tries every millisecond gets the next turn.
"""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from django.db import OperationalError, connection, transaction

_PATIENCE_SECONDS = 30


def make_eager() -> None:
    """For a thread that has not yet connected, and that will use the database only in `first_in_line`."""
    if connection.vendor == "sqlite":
        options = {**connection.settings_dict["OPTIONS"], "timeout": 0.001}
        connection.settings_dict = {**connection.settings_dict, "OPTIONS": options}


@contextmanager
def first_in_line() -> Iterator[None]:
    """A transaction."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    with ExitStack() as stack:
        while True:
            try:
                stack.enter_context(transaction.atomic())
                break
            except OperationalError as error:
                if "database is locked" not in str(error) or time.monotonic() > deadline:
                    raise
        yield
