"""The inbox's record of when it could not take files, which is the lab's fault and never a vendor's."""

import time
from datetime import datetime, timedelta

from django.utils import timezone

from certification.inbox.models import Uptime
from certification.operations.heartbeats import served_throughout
from certification.operations.models import Service

BEAT = timedelta(seconds=5)
# A beat may be this late before the silence counts as downtime.
SILENCE = 4 * BEAT


class UptimeRecorder:
    """One server's present span of uptime."""

    def __init__(self) -> None:
        self._span: Uptime | None = None

    def beat(self, sound_at: datetime | None = None) -> None:
        """`sound_at` is when the checks for this beat began."""
        now = sound_at or timezone.now()
        span, self._span = self._span, None  # If the write fails, the span has ended.
        if span and timedelta(0) <= now - span.until <= SILENCE and Uptime.objects.filter(pk=span.pk).update(until=now):
            span.until = now
        else:
            now = timezone.now()
            span = Uptime.objects.create(since=now, until=now)
        self._span = span

    def interrupt(self) -> None:
        self._span = None


def downtime(start: datetime, end: datetime) -> list[tuple[datetime, datetime]]:
    """The periods from `start` to `end`, as far as they have passed, in which no server was up."""
    now = timezone.now()
    end = min(end, now)
    gaps, covered = [], start
    for span in Uptime.objects.filter(until__gte=start - SILENCE, since__lt=end).order_by("since"):
        if span.since > covered:
            gaps.append((covered, span.since))
        still_beating = now - span.until <= SILENCE and not Uptime.objects.filter(since__gt=span.until).exists()
        covered = max(covered, now if still_beating else span.until)
    if covered < end:
        gaps.append((covered, end))
    return gaps


def was_open_since(start: datetime, *, over_http: bool) -> bool:
    """Whether a file could be sent at any moment from `start` until now. It waits for the servers' next beats."""
    now = timezone.now()
    while True:
        # The FTP server's beat also tries the file store, which HTTP uploads need too.
        stored = Uptime.objects.filter(since__lte=start, until__gte=now).exists()
        if stored and (not over_http or served_throughout(Service.WEB, start, now)):
            return True
        if timezone.now() > now + SILENCE or not Uptime.objects.filter(since__lte=start, until__gte=start - SILENCE):
            return False
        time.sleep(0.25)
