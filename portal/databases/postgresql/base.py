"""PostgreSQL, with a connection borrowed for one statement or one transaction at a time.

Django gives each thread a connection for as long as it lives, and we have a thread for each request, FTP client and
running case. Here a thread that waits for a charger or for a slow client holds none. As behind pgbouncer in
transaction mode, nothing may rely on the state of a session.
"""

import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from django.db.backends.postgresql import base
from django.db.backends.utils import CursorWrapper

from portal.databases.postgresql.pool import Pool

_pools: dict[tuple[Any, ...], Pool] = {}


class DatabaseWrapper(base.DatabaseWrapper):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._cursors: weakref.WeakSet[Any] = weakref.WeakSet()
        self._keepers, self._begins_transaction = 0, False
        self._owner = threading.get_ident()

    def get_new_connection(self, conn_params: dict[str, Any]) -> Any:
        server = tuple(conn_params.get(name) for name in ("host", "port", "dbname", "user"))
        # Two pools, so that transactions that queue for one lock hold up no page, heartbeat or lease.
        key = (*server, self._begins_transaction)
        pool = _pools.get(key) or _pools.setdefault(key, Pool())
        connection = pool.take(partial(super().get_new_connection, conn_params))
        # It runs once: when we call it, or else after a thread has ended with the connection in hand.
        self._give_back = weakref.finalize(self, pool.give_back, connection)
        return connection

    def connect(self) -> None:
        try:
            with self._keeping():
                super().connect()
        except BaseException:
            self.close()
            raise

    def get_autocommit(self) -> bool:
        return self.connection is None or super().get_autocommit()

    def set_autocommit(self, autocommit: bool, *arguments: Any, **options: Any) -> None:
        """Django's first and last step in a transaction."""
        self._begins_transaction = not autocommit
        try:
            super().set_autocommit(autocommit, *arguments, **options)
        finally:
            self._begins_transaction = False
            self._give_back_if_unused()

    def run_and_clear_commit_hooks(self) -> None:
        self._give_back_if_unused()  # They may wait for Redis.
        super().run_and_clear_commit_hooks()

    def chunked_cursor(self) -> Any:
        """Outside a transaction, a cursor on the server would be state of the session."""
        return super().chunked_cursor() if self.in_atomic_block else self.cursor()

    def cursor(self) -> CursorWrapper:
        with self._keeping():
            return super().cursor()

    def create_cursor(self, name: str | None = None) -> Any:
        cursor = super().create_cursor(name)
        self._cursors.add(cursor)
        return _Cursor(cursor, self._give_back_if_unused)

    def close(self) -> None:
        held = self.connection is not None
        super().close()
        if held:
            self._cursors.clear()
            self._give_back()

    @contextmanager
    def _keeping(self) -> Iterator[None]:
        self._keepers += 1
        try:
            yield
        finally:
            self._keepers -= 1

    def _give_back_if_unused(self) -> None:
        if threading.get_ident() != self._owner:
            return  # The garbage collector closes a forgotten cursor on any thread.
        in_use = self._keepers or not self.autocommit or any(not cursor.closed for cursor in self._cursors)
        if self.connection is not None and not in_use:
            self.connection = None
            self._give_back()


class _Cursor:
    """psycopg's cursor, which tells when it is closed."""

    def __init__(self, cursor: Any, on_close: Callable[[], None]) -> None:
        self._cursor, self._on_close = cursor, on_close

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cursor, name)

    def __iter__(self) -> Any:
        return iter(self._cursor)

    def close(self) -> None:
        try:
            self._cursor.close()
        finally:
            self._on_close()
