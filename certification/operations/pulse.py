"""Each service says every few seconds that it lives and can write to the database."""

import logging
import threading
import time
from datetime import datetime, timedelta
from uuid import UUID, uuid4

from django.db import Error, connection
from django.db.models import QuerySet
from django.db.models.functions import Now
from django.db.models.sql import Query
from django.utils import timezone

from certification.operations.models import Pulse, Service
from certification.readiness import PULSE_SECONDS, SILENT_SECONDS, mark_ready

logger = logging.getLogger(__name__)

_KEPT = timedelta(days=7)


def announce_ready(service: Service) -> None:
    """Call it once the service can serve."""
    mark_ready()
    threading.Thread(target=_keep_beating, args=(service, uuid4()), name="pulse", daemon=True).start()


def living() -> QuerySet[Pulse]:
    return Pulse.objects.filter(seen_at__gte=Now() - timedelta(seconds=SILENT_SECONDS))


def _keep_beating(service: Service, id: UUID) -> None:
    while True:
        try:
            _beat(service, id)
            mark_ready()
        except (Error, OSError) as error:
            logger.warning("The %s service could not note that it lives: %s", service.value, error)
        finally:
            connection.close()
        time.sleep(PULSE_SECONDS)


def _beat(service: Service, id: UUID) -> None:
    seen = {"seen_at": Now(), "clock_ahead": _clock_ahead()}
    if not Pulse.objects.filter(pk=id).update(**seen):
        Pulse.objects.create(id=id, service=service, **seen)
        Pulse.objects.filter(seen_at__lt=Now() - _KEPT).delete()


def _clock_ahead() -> float:
    """The least that our clock is off by. The database read its own at some moment between our two readings."""
    connection.ensure_connection()
    before, theirs, after = timezone.now(), _database_time(), timezone.now()
    return (min(max(theirs, before), after) - theirs).total_seconds()


def _database_time() -> datetime:
    query = Query(None)
    query.add_annotation(Now(), "now")
    return next(query.get_compiler(connection=connection).results_iter())[0]
