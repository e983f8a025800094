"""Which runs wait for a worker. Official runs and rehearsals each have a queue, which all labs share."""

from django.db.models import Q, QuerySet
from django.utils import timezone

from certification.tenancy import every_tenant
from ocpp_gateway.models import Run


def unfinished(*, official: bool) -> QuerySet[Run]:
    """Of every tenant, so show only their number and their times."""
    with every_tenant():
        return Run.objects.filter(ended_at=None, campaign__isnull=not official)


def waiting(*, official: bool) -> QuerySet[Run]:
    return unfinished(official=official).filter(Q(worker="") | Q(due_at__lt=timezone.now())).order_by("due_at")


def place_of(run: Run) -> int | None:
    """From 1. None unless it waits."""
    if run.ended_at or (run.worker and run.due_at >= timezone.now()):
        return None
    return waiting(official=run.is_official).filter(due_at__lt=run.due_at).count() + 1
