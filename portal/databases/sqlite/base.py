"""SQLite, whose log is copied into the database only while nobody can write.

Before 3.51.3, a checkpoint can miss that another connection has just restarted the log. A later one then skips
committed pages, and the database is corrupt (the "WAL-reset bug"). Python uses the system's SQLite, which is often
older. Only a writer restarts the log, so we make each checkpoint ourselves, under the write lock. The one that SQLite
makes as the last connection closes has the whole file locked.
"""

import sqlite3
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from django.db.backends.sqlite3 import base

LOG_BYTES = 4 * 2**20  # About where SQLite would make its own checkpoint.
_PAUSE_SECONDS = 0.1  # A long reader, such as a backup, keeps the log large whatever we do.


class DatabaseWrapper(base.DatabaseWrapper):
    _next_checkpoint = 0.0

    def init_connection_state(self) -> None:
        super().init_connection_state()
        self.connection.execute("PRAGMA wal_autocheckpoint=0")
        self.connection.execute(f"PRAGMA journal_size_limit={LOG_BYTES}")  # So a larger file means a longer log.
        # Beside the real file, if the name is that of a link.
        self._log = Path(f"{Path(self.settings_dict['NAME']).resolve()}-wal")
        self._checkpoint_if_due()

    def set_autocommit(self, autocommit: bool, *arguments: Any, **options: Any) -> None:
        """Django's first and last step in a transaction."""
        if not autocommit and self.connection is not None:
            self._checkpoint_if_due()
        super().set_autocommit(autocommit, *arguments, **options)

    def _checkpoint_if_due(self) -> None:
        """It waits for nobody, and what it cannot do is left to the next."""
        with suppress(OSError, sqlite3.OperationalError):
            if time.monotonic() < self._next_checkpoint or self._log.stat().st_size <= LOG_BYTES:
                return
            # A second connection holds the lock, since none may make a checkpoint within its own transaction.
            with closing(sqlite3.connect(self.settings_dict["NAME"], timeout=0)) as holder:
                holder.execute("BEGIN IMMEDIATE")
                self.connection.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()
            self._next_checkpoint = time.monotonic() + _PAUSE_SECONDS
