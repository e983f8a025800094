"""Each client has a thread, and each thread its own connection. PostgreSQL allows fewer than we have clients."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connections

AT_ONCE = 16

_turns = threading.BoundedSemaphore(AT_ONCE)
_thread = threading.local()


@contextmanager
def database_turn() -> Iterator[None]:
    """Closes the connection afterwards, so that an idle client holds none, and none goes stale."""
    if getattr(_thread, "has_turn", False):  # A command can end a transfer.
        yield
        return
    with _turns:
        _thread.has_turn = True
        try:
            yield
        finally:
            _thread.has_turn = False
            connections.close_all()
