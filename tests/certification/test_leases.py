"""One worker at a time has a row, and one that lost it can change nothing. The row here is a charger's run."""

from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
import time_machine
from django.db import connection, transaction
from django.db.models import Q
from django.utils import timezone

from certification import leases
from certification.leases import LeaseLost
from certification.tenancy import tenant
from ocpp_gateway.models import Run
from ocpp_gateway.runs.starting import start_official_run
from tests.ocpp_gateway.runs.stand import as_if_connected, fresh, prepared
from tests.support.waiting import eventually

MINUTE = timedelta(minutes=1)


class Lease(leases.Lease):
    until = "due_at"


@pytest.fixture
def job(cast, monkeypatch):
    monkeypatch.setattr("celery.Task.apply_async", lambda *_arguments, **_options: None)
    campaign = prepared(cast)
    as_if_connected(campaign.order, "official")
    return start_official_run(campaign, actor=cast.staff)


def test_a_row_has_one_worker_until_it_is_released(job):
    lease = Lease.claim(job, MINUTE, case="first")
    assert Lease.claim(job, MINUTE, case="second") is None
    assert not Run.objects.filter(Lease.unclaimed()).exists()
    lease.release(has_asked=True)
    assert (fresh(job).case, fresh(job).has_asked) == ("first", True)
    assert Lease.claim(job, MINUTE)


def test_a_late_worker_neither_writes_nor_clears_its_successors_claim(job):
    late = Lease.claim(job, MINUTE)
    with time_machine.travel(timezone.now() + MINUTE):
        successor = Lease.claim(job, MINUTE)
        for act in (late.require, late.update, late.release):
            with pytest.raises(LeaseLost):
                act()
        assert Lease.claim(job, MINUTE) is None
        successor.require()


def test_a_lease_that_lapsed_is_renewed_by_a_write_if_nobody_took_it(job):
    lease = Lease.claim(job, MINUTE)
    with time_machine.travel(timezone.now() + MINUTE):
        lease.update()
        assert Lease.claim(job, MINUTE) is None


def test_a_lease_ends_with_its_condition(job):
    lease = Lease.claim(job, MINUTE, Q(ended_at=None))
    Run.objects.update(ended_at=timezone.now())
    with pytest.raises(LeaseLost):
        lease.require()
    with time_machine.travel(timezone.now() + MINUTE):
        assert Lease.claim(job, MINUTE, Q(ended_at=None)) is None


def test_a_kept_lease_is_renewed_while_its_worker_is_busy(transactional_db, job):
    lease = Lease.claim(job, timedelta(seconds=0.3))
    first = fresh(job).due_at
    with lease.kept():
        eventually(lambda: fresh(job).due_at > first + lease.length)


def test_a_claim_that_waited_for_a_rivals_commit_fails(transactional_db, cast, job):
    def claim():
        try:
            with tenant(cast.lab):
                return Lease.claim(job, MINUTE)
        finally:
            connection.close()

    def is_waiting():
        with connection.cursor() as cursor:
            cursor.execute("SELECT 1 FROM pg_locks WHERE NOT granted")
            return cursor.fetchone()

    with ThreadPoolExecutor(1) as thread:
        with transaction.atomic():
            assert Lease.claim(job, MINUTE)
            rival = thread.submit(claim)
            eventually(is_waiting if connection.vendor == "postgresql" else rival.running)
        assert rival.result() is None
