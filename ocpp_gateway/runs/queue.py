"""Which runs wait for a worker, and a worker's claim on one. Official runs and rehearsals each have a queue, which all
labs share.
"""

import threading
from datetime import timedelta
from uuid import UUID

from django.db import transaction
from django.db.models import Case, F, Q, QuerySet, When
from django.utils import timezone

from certification.leases import Lease
from certification.tenancy import every_tenant
from ocpp_gateway.bench.interruptions import Superseded
from ocpp_gateway.journal.rows import lock_journals
from ocpp_gateway.models import Run

LEASE = timedelta(seconds=30)

shutting_down = threading.Event()


def unfinished(*, official: bool) -> QuerySet[Run]:
    """Of every tenant, so show only their number and their times."""
    with every_tenant():
        return Run.objects.filter(ended_at=None, campaign__isnull=not official)


def waiting(*, official: bool) -> QuerySet[Run]:
    return unfinished(official=official).filter(StepLease.unclaimed()).order_by("due_at")


def place_of(run: Run) -> int | None:
    """From 1. None unless it waits."""
    if run.ended_at or (run.worker and run.due_at >= timezone.now()):
        return None
    return waiting(official=run.is_official).filter(due_at__lt=run.due_at).count() + 1


def heed_shutdown() -> None:
    """A case can take hours, so a worker that is told to stop leaves it to the next, as a lost one does."""
    if shutting_down.is_set():
        raise Superseded


class StepLease(Lease):
    """One worker at a time takes a run's next step."""

    job: Run
    until = "due_at"
    lost = Superseded

    def require(self) -> None:
        heed_shutdown()
        super().require()

    def release(self, **fields: object) -> None:
        super().release(lost_workers=0, **fields)


@transaction.atomic
def claim(run: Run) -> StepLease | None:
    """None if the run has ended, or a living worker has it."""
    heed_shutdown()
    lock_journals([run.charger_id])  # An append of the earlier worker either comes before this, or is refused.
    lost = F("lost_workers") + Case(When(worker="", then=0), default=1)
    if lease := StepLease.claim(run, LEASE, Q(ended_at=None), lost_workers=lost):
        run.refresh_from_db()
    return lease


def neglected_runs(queued_for: timedelta) -> list[UUID]:
    """Those whose worker is lost, and those whose task seems to be."""
    now = timezone.now()
    due = Q(worker="", due_at__lt=now - queued_for) | (~Q(worker="") & Q(due_at__lt=now))
    with every_tenant():
        return list(Run.objects.filter(due, ended_at=None).values_list("pk", flat=True))
