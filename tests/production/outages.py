"""The ways in which an installation is broken. Each is a context, after which the part is on its way back."""

import resource
import signal
from contextlib import contextmanager, suppress
from functools import partial

from django.conf import settings
from django.db import connections

from tests.support.waiting import eventually


def outages(supervisor, object_store):
    """By name: those that apply to this installation's engines."""
    database = settings.DATABASE_SERVER
    return {
        **{f"kill {name}": partial(_killed, child) for name, child in supervisor.children.items()},
        **({"kill postgresql": partial(_database_killed, database)} if database else {}),
        **({"stop the object store": partial(_stopped, object_store)} if object_store else {}),
        "fill the disk": partial(_disk_full, supervisor, database),
    }


@contextmanager
def _killed(child):
    doomed, child.quick_deaths = child.process, 0
    child.send(signal.SIGKILL)
    yield
    eventually(lambda: child.process is not doomed and child.ready, 120)


@contextmanager
def _database_killed(database):
    connections.close_all()
    database.kill()
    yield
    database.start()


@contextmanager
def _stopped(server):
    """Stopped and not killed, since moto keeps its objects in memory. A silent server is also the harder case."""
    server.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        server.process.send_signal(signal.SIGCONT)


@contextmanager
def _disk_full(supervisor, database):
    """Every write to a file fails, in each service and in the database, by a limit of no bytes on a file's size."""
    connections.close_all()
    services = [child.process.pid for name, child in supervisor.children.items() if name != "valkey"]
    _limit_files(services, 0)
    if database:
        database.refuse_writes()
    try:
        yield
    finally:
        _limit_files(services, resource.RLIM_INFINITY)
        if database:  # It ends when it cannot write its log.
            database.kill()
            database.start()
    eventually(lambda: all(child.ready for child in supervisor.children.values()), 120)


def _limit_files(pids, size):
    for pid in pids:
        with suppress(ProcessLookupError):
            resource.prlimit(pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))
