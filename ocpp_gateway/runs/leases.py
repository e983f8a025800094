"""One worker at a time takes a run's next step. A worker that stops renewing its lease is given up for lost."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from uuid import UUID, uuid4

from django.db import DatabaseError, connection, transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from certification.tenancy import every_tenant
from ocpp_gateway.bench.interruptions import Superseded
from ocpp_gateway.journal.rows import lock_journals
from ocpp_gateway.models import Run

logger = logging.getLogger(__name__)

LEASE = timedelta(seconds=30)
RENEW_SECONDS = 5

shutting_down = threading.Event()


def heed_shutdown() -> None:
    """A case can take hours, so a worker that is told to stop leaves it to the next, as a lost one does."""
    if shutting_down.is_set():
        raise Superseded


@dataclass(frozen=True)
class Lease:
    run: Run

    @property
    def row(self) -> QuerySet[Run]:
        """Empty once another worker has taken over."""
        return Run.objects.filter(pk=self.run.pk, worker=self.run.worker, ended_at=None)

    def require(self) -> None:
        heed_shutdown()
        if not self.row.exists():
            raise Superseded

    def update(self, **fields: object) -> None:
        if not self.row.update(**fields):
            raise Superseded

    def release(self, **fields: object) -> None:
        self.update(worker="", due_at=timezone.now(), lost_workers=0, **fields)


@transaction.atomic
def claim(run: Run) -> Lease | None:
    """None if the run has ended, or a living worker has it."""
    heed_shutdown()
    lock_journals([run.charger_id])  # An append of the earlier worker either comes before this, or is refused.
    now = timezone.now()
    if not Run.objects.filter(Q(worker="") | Q(due_at__lt=now), pk=run.pk, ended_at=None).exists():
        return None
    run.refresh_from_db()
    run.lost_workers += bool(run.worker)
    run.worker, run.due_at = uuid4().hex, now + LEASE
    run.save(update_fields=["worker", "due_at", "lost_workers"])
    return Lease(run)


@contextmanager
def kept(lease: Lease) -> Iterator[None]:
    done = threading.Event()
    renewing = threading.Thread(target=_renew, args=(lease, done), name="lease", daemon=True)
    renewing.start()
    try:
        yield
    finally:
        done.set()
        renewing.join()
        if shutting_down.is_set():
            lease.row.update(due_at=timezone.now())


def _renew(lease: Lease, done: threading.Event) -> None:
    while not done.wait(RENEW_SECONDS):
        try:
            with every_tenant():
                lease.row.update(due_at=timezone.now() + LEASE)
        except DatabaseError as error:
            logger.warning("The lease of run %s was not renewed: %s", lease.run.pk, error)
            connection.close()
    connection.close()


def neglected_runs(queued_for: timedelta) -> list[UUID]:
    """Those whose worker is lost, and those whose task seems to be."""
    now = timezone.now()
    due = Q(worker="", due_at__lt=now - queued_for) | (~Q(worker="") & Q(due_at__lt=now))
    with every_tenant():
        return list(Run.objects.filter(due, ended_at=None).values_list("pk", flat=True))
