import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pytest
from django.db.utils import ConnectionHandler

from portal import engines
from portal.databases.sqlite.base import LOG_BYTES
from portal.home import Home

ROW_BYTES = 2**18


@pytest.fixture(params=["", "sqlite:///{}/gridcert.sqlite3"], ids=["default", "stated"])
def connect(request, tmp_path, django_db_blocker):
    def connect():
        stated = engines.database(request.param.format(tmp_path), Home(tmp_path))
        return closing(ConnectionHandler({"default": stated})["default"])

    # This one stays open, since the last to close empties the log.
    with django_db_blocker.unblock(), connect() as first:
        first.cursor().execute("CREATE TABLE frames (data BLOB)")
        yield connect


@contextmanager
def atomic(database):
    database.set_autocommit(False, force_begin_transaction_with_broken_autocommit=True)
    yield
    database.commit()
    database.set_autocommit(True)


def append(database):
    database.cursor().execute(f"INSERT INTO frames VALUES (randomblob({ROW_BYTES}))")


def test_a_commit_reaches_the_disk_on_macos_too(connect):
    with connect() as database:
        pragmas = [database.cursor().execute(f"PRAGMA {name}").fetchone()[0] for name in ("synchronous", "fullfsync")]
    assert pragmas == [2, 1]


def test_nobody_can_write_during_a_checkpoint_and_there_is_no_other(connect, tmp_path):
    file, refusals = tmp_path / "gridcert.sqlite3", []

    def try_to_write(statement):
        if "wal_checkpoint" in statement:
            with closing(sqlite3.connect(file, timeout=0)) as rival, pytest.raises(sqlite3.OperationalError) as refusal:
                rival.execute("BEGIN IMMEDIATE")
            refusals.append(str(refusal.value))

    with connect() as database:
        for _row in range(2 * LOG_BYTES // ROW_BYTES):
            append(database)
        assert file.stat().st_size < ROW_BYTES
        database.connection.set_trace_callback(try_to_write)
        with atomic(database):
            append(database)
    assert refusals == ["database is locked"]
    assert file.stat().st_size > 2 * LOG_BYTES
    assert (tmp_path / "gridcert.sqlite3-wal").stat().st_size <= LOG_BYTES


def test_the_log_stays_short_where_no_transaction_is_ever_begun(connect, tmp_path):
    for _pulse in range(3 * LOG_BYTES // ROW_BYTES):
        with connect() as database:
            append(database)
        assert (tmp_path / "gridcert.sqlite3-wal").stat().st_size < LOG_BYTES + 2 * ROW_BYTES


def test_several_writers_lose_nothing_and_the_log_restarts(connect, tmp_path):
    def write(_writer):
        with connect() as database:
            for _row in range(100):
                with atomic(database):
                    append(database)

    with ThreadPoolExecutor(4) as writers:
        list(writers.map(write, range(4)))
    assert (tmp_path / "gridcert.sqlite3-wal").stat().st_size < 400 * ROW_BYTES / 2
    with connect() as database:
        assert database.cursor().execute("SELECT count(*) FROM frames").fetchone() == (400,)
        assert database.cursor().execute("PRAGMA integrity_check").fetchone() == ("ok",)
