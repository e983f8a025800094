"""Each task finds its own work in the database, so one that is lost, late or repeated does no harm."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from celery import shared_task
from django.db.models import Q
from django.utils import timezone

from certification.background import enqueue_on_commit
from certification.inbox.models import DropBox
from certification.leases import Lease
from certification.models import Organisation
from certification.notifications import prepare_links
from certification.tenancy import every_tenant, tenant
from routeb.models import Capture, Rotation, Week
from routeb.models.evidence import UNCOUNTED
from routeb.models.rotations import UNDER_WAY
from routeb.settings import BENCH_BOX

logger = logging.getLogger(__name__)


@shared_task
def read_uploads(box_id: str) -> None:
    """Scoring is left to `catch_up`, so that sixty files in a minute do not score the week sixty times."""
    from routeb.scores.inputs import parse_new_uploads

    for rotation in _find(Rotation, "campaign__order__lab", box=box_id):
        with _working_for(rotation.order.lab, rotation):
            parse_new_uploads(rotation)


@shared_task
def sort_deliveries(box_id: str) -> None:
    """`catch_up` gives them to their weeks."""
    from routeb.scores.deliveries import sort_new_uploads

    for box in _find(DropBox, "lab", pk=box_id):
        with _working_for(box.lab, box):
            sort_new_uploads(box)


@shared_task
def update_week(week_id: str) -> None:
    for week in _find(Week, "rotation__campaign__order__lab", pk=week_id):
        _update(week)


@shared_task
def count_capture(capture_id: str) -> None:
    from routeb.scores.captures import count

    for capture in _find(Capture, "week__rotation__campaign__order__lab", pk=capture_id):
        with _working_for(capture.week.order.lab, capture):
            count(capture)
            enqueue_on_commit(update_week, str(capture.week_id))


@shared_task
def catch_up() -> None:
    """Closes every window whose time has come, however long ago that was."""
    now = timezone.now()
    for rotation in _find(Rotation, "campaign", campaign__progress__in=UNDER_WAY):
        read_uploads(str(rotation.box_id))
    for box in _find(DropBox, "lab", purpose=BENCH_BOX):
        sort_deliveries(str(box.pk))
    for week in _find(Week, "rotation__campaign__order__lab", rotation__campaign__progress__in=UNDER_WAY):
        if week.confirmed_at or week.at(0, 0) < now:
            _update(week)
    for capture in _find(Capture, "week", UNCOUNTED, Lease.unclaimed()):
        enqueue_on_commit(count_capture, str(capture.pk))


def _update(week: Week) -> None:
    from routeb.scores.deliveries import collect
    from routeb.scores.digest import send_digest
    from routeb.scores.updating import bring_up_to_date
    from routeb.scores.warnings import remind, watch_evidence

    prepare_links()
    with _working_for(week.order.lab, week):
        remind(week)
        if week.confirmed_at:
            collect(week)
            bring_up_to_date(week)
            send_digest(week)
            watch_evidence(week)


def _find(model: Any, related: str, *conditions: Q, **lookup: object) -> list[Any]:
    with every_tenant():
        return list(model.objects.filter(*conditions, **lookup).select_related(related))


@contextmanager
def _working_for(lab: Organisation, subject: Any) -> Iterator[None]:
    """One campaign's trouble must not keep the sweep from the others."""
    try:
        with tenant(lab):
            yield
    except Exception:
        logger.exception("Work on %s %s failed, and will be tried again", type(subject).__name__, subject.pk)


PERIODS = {catch_up: 10}
