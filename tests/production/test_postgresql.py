"""Few connections, on a stock PostgreSQL and behind pgbouncer."""

import gc
import threading
import urllib.request
from base64 import b64encode
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import psycopg
import pytest
from django.conf import settings
from django.db import OperationalError, connection, transaction

from certification.operations.models import Heartbeat
from ocpp_gateway.journal.rows import execute
from portal.databases.postgresql import pool
from portal.demo.meters import FEATURES
from routeb.campaigns.scheduling import rotation_of
from tests.ocpp_gateway.runs.stand import verdicts
from tests.production.deployment import DIRECT
from tests.production.workload import Workload
from tests.support.command import gridcert
from tests.support.engines import PgBouncer
from tests.support.waiting import eventually

pytestmark = [
    pytest.mark.skipif(not settings.DATABASE_SERVER, reason="needs TEST_DATABASE=postgresql"),
    pytest.mark.usefixtures("transactional_db"),
]
UPLOADS, PER_PROCESS = 180, 10
BEHIND_PGBOUNCER = pytest.param("pgbouncer", marks=pytest.mark.needs("pgbouncer"))
OURS = "FROM pg_stat_activity WHERE application_name = 'gridcert' AND datname = current_database()"


@pytest.fixture
def operator():
    with psycopg.connect(settings.DATABASE_SERVER.url, autocommit=True) as direct:
        yield direct


@pytest.fixture(params=["directly", BEHIND_PGBOUNCER])
def _reached(request, monkeypatch):
    server = settings.DATABASE_SERVER
    with PgBouncer(server) if request.param == "pgbouncer" else nullcontext(server) as front:
        monkeypatch.setenv("DATABASE_URL", front.url)
        yield


def test_more_threads_than_the_server_admits_all_work_and_wait_without_a_connection(operator):
    together = threading.Barrier(150, timeout=60)

    def work(number):
        Heartbeat.objects.count()
        list(Heartbeat.objects.iterator())
        together.wait()
        with transaction.atomic():
            execute("SELECT set_config('test.number', %s, true), pg_sleep(0.01)", str(number))
            found = execute("SELECT current_setting('test.number')")
            transaction.on_commit(Heartbeat.objects.count)
        together.wait()
        return int(found[0][0])

    with ThreadPoolExecutor(150) as threads:
        assert list(threads.map(work, range(150))) == list(range(150))
    assert 1 < operator.execute(f"SELECT count(*) {OURS}").fetchone()[0] <= PER_PROCESS


def test_transactions_that_wait_for_a_lock_hold_up_no_reader(operator):
    def wait_for_the_lock():
        with transaction.atomic():
            execute("SELECT pg_advisory_xact_lock(1)")

    with ThreadPoolExecutor(30) as threads, operator.transaction():
        operator.execute("SELECT pg_advisory_xact_lock(1)")
        waiting = [threads.submit(wait_for_the_lock) for _each in range(30)]
        eventually(
            lambda: operator.execute("SELECT count(*) FROM pg_locks WHERE NOT granted").fetchone()[0] >= pool.SIZE
        )
        assert Heartbeat.objects.count() == 0
        assert not any(each.done() for each in waiting)
    assert [each.exception() for each in waiting] == [None] * 30


def test_connections_that_the_server_ended_are_not_handed_out(operator):
    Heartbeat.objects.count()
    assert operator.execute(f"SELECT pg_terminate_backend(pid) {OURS}").fetchall()
    eventually(lambda: not operator.execute(f"SELECT 1 {OURS}").fetchall())
    assert Heartbeat.objects.count() == 0


def test_no_failure_and_no_forgetful_thread_uses_up_a_place(monkeypatch):
    def lose_the_connection():
        with pytest.raises(OperationalError):
            execute("SELECT pg_terminate_backend(pg_backend_pid())")

    monkeypatch.setattr(pool, "WAIT_SECONDS", 2)
    for _each in range(pool.SIZE + 1):
        lose_the_connection()
        with pytest.raises(OperationalError), transaction.atomic():
            execute("SELECT pg_terminate_backend(pg_backend_pid())")
        thread = threading.Thread(target=lambda: connection.cursor().execute("BEGIN"))
        thread.start()
        thread.join()
        gc.collect()
    assert execute("SELECT count(*) FROM pg_stat_activity WHERE state = 'idle in transaction'") == [(0,)]


@pytest.mark.acceptance
@pytest.mark.usefixtures("_reached")
def test_a_rush_of_uploads_is_stored_whole(cast, start_services, operator):
    box = rotation_of(cast.prepared("route-b", FEATURES)).box
    login = {"Authorization": f"Basic {b64encode(f'{box.username}:{box.password}'.encode()).decode()}"}
    start_services("web")
    together, url = threading.Barrier(UPLOADS), f"http://127.0.0.1:{settings.PORTS['web']}/inbox"

    def upload(number):
        request = urllib.request.Request(f"{url}/{number}.csv", f"{number}\r\n".encode(), login, method="PUT")
        together.wait()
        with DIRECT.open(request, timeout=120) as reply:
            return reply.status

    with ThreadPoolExecutor(UPLOADS) as clients:
        assert list(clients.map(upload, range(UPLOADS))) == [200] * UPLOADS
    assert box.uploads.count() == UPLOADS
    assert operator.execute(f"SELECT count(*) {OURS}").fetchone()[0] <= 2 * PER_PROCESS  # The web process's, and ours.


@pytest.mark.usefixtures("_reached")
@pytest.mark.parametrize("_reached", [BEHIND_PGBOUNCER], indirect=True)
def test_the_commands_work_behind_pgbouncer(cast, tmp_path):
    cast.prepared("route-b", FEATURES)
    for command in (["prepare"], ["check_audit_trail"], ["backup", tmp_path]):
        assert (done := gridcert(*command)).returncode == 0, done.stderr


@pytest.mark.acceptance
@pytest.mark.usefixtures("_reached")
@pytest.mark.parametrize("_reached", [BEHIND_PGBOUNCER], indirect=True)
def test_every_service_works_behind_pgbouncer(cast, start_services):
    start_services()
    with Workload(cast) as lab:
        lab.add_bench("pea-volta", ["PEA-01"])
        lab.add_clients(1)
        lab.start_runs()
        lab.await_rest()
        eventually(lambda: all(client.confirmed for client in (*lab.uploaders, *lab.talkers)))
    assert verdicts(lab.benches[0].charger.runs.get()) == {"PEA-01": "pass"}
