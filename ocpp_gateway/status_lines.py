"""The runs' queues, for System status."""

from collections.abc import Iterator
from datetime import timedelta

from django.utils import timezone
from django.utils.translation import gettext as _

from certification.operations.status import DOUBTFUL, GOOD, Line
from ocpp_gateway.runs.queue import unfinished, waiting


def queues() -> Iterator[Line]:
    yield _line(_("Official runs"), timedelta(seconds=5), official=True)
    yield _line(_("Rehearsals"), timedelta(minutes=1), official=False)


def _line(title: str, patience: timedelta, *, official: bool) -> Line:
    since = list(waiting(official=official).values_list("due_at", flat=True))
    counts = {"running": unfinished(official=official).count() - len(since), "waiting": len(since)}
    sentence = _("Running: %(running)s. Waiting for a worker: %(waiting)s.") % counts
    if since and since[0] < timezone.now() - patience:
        return Line(title, DOUBTFUL, f"{sentence} {_('The first has waited since:')}", since[0])
    return Line(title, GOOD, sentence)
