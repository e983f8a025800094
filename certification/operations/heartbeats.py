"""A service refuses to start without an installation. Then it says every few seconds that it lives and can write."""

import itertools
import logging
import threading
import time
from datetime import datetime, timedelta
from uuid import UUID, uuid4

from django.conf import settings
from django.core.cache import cache
from django.db import Error, connection
from django.db.models import F, Max, QuerySet
from django.db.models.functions import Now
from django.utils import timezone

from certification.console import UnusableInput
from certification.models import Organisation
from certification.network.unknown_proxies import record_sighting
from certification.operations.models import Heartbeat, Service
from certification.operations.readiness import SILENT_SECONDS, mark_ready

logger = logging.getLogger(__name__)

_SERVED_URL = "served-url"
_KEPT = timedelta(days=7)
_TURN_SECONDS = 5


def require_prepared() -> None:
    try:
        tables = connection.introspection.table_names()
    except Error:  # A service waits for a database that is down.
        return
    if Organisation._meta.db_table not in tables:
        raise UnusableInput("there is no installation; check GRIDCERT_HOME and DATABASE_URL, or run `gridcert prepare`")


def announce_ready(service: Service) -> None:
    """Call it once the service can serve."""
    mark_ready()
    threading.Thread(target=_keep_beating, args=[service], name="heartbeat", daemon=True).start()


def served_url() -> str:
    """The address of the pages as they were last served. A command does not know the options of `gridcert serve`."""
    return settings.STATED_PUBLIC_URL or str(cache.get(_SERVED_URL, settings.PUBLIC_URL))


def living() -> QuerySet[Heartbeat]:
    return Heartbeat.objects.filter(seen_at__gte=Now() - timedelta(seconds=SILENT_SECONDS))


def served_throughout(service: Service, start: datetime, end: datetime) -> bool:
    return Heartbeat.objects.filter(service=service, since__lte=start, seen_at__gte=end).exists()


def _keep_beating(service: Service) -> None:
    id, unbroken = uuid4(), False
    # A verdict on an HTTP upload waits for the web's next beat. The others need only stay clear of SILENT_SECONDS.
    turns_per_beat = 1 if service is Service.WEB else 3
    for turn in itertools.count():
        try:
            if not unbroken or turn % turns_per_beat == 0:
                _beat(service, id, unbroken)
                mark_ready()
                unbroken = True
            record_sighting(service.value)
        except (Error, OSError) as error:
            unbroken = False
            logger.warning("The %s service could not note that it lives: %s", service.value, error)
        finally:
            connection.close()
        time.sleep(_TURN_SECONDS)


def _beat(service: Service, id: UUID, unbroken: bool) -> None:
    seen = {"seen_at": Now(), "clock_ahead": _clock_ahead()}
    if not Heartbeat.objects.filter(pk=id).update(**seen, since=F("since") if unbroken else Now()):
        if service is Service.WEB:
            cache.set(_SERVED_URL, settings.PUBLIC_URL, None)
        Heartbeat.objects.create(id=id, service=service, since=Now(), **seen)
        Heartbeat.objects.filter(seen_at__lt=Now() - _KEPT).delete()


def _clock_ahead() -> float:
    """The least that our clock is off by. The database read its own at some moment between our two readings."""
    connection.ensure_connection()
    before = timezone.now()
    theirs = Heartbeat.objects.aggregate(now=Max(Now(), default=Now()))["now"]  # It answers even with no rows.
    after = timezone.now()
    return (min(max(theirs, before), after) - theirs).total_seconds()
