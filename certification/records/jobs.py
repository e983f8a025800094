"""Claiming jobs. Each lab does one job of a kind at a time, so that its reports take their numbers in turn."""

import logging
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import timedelta
from typing import Any

from django.db import InterfaceError, OperationalError, connection, transaction
from django.db.models import F, Q
from django.utils import timezone

from certification.audit import lock_lab
from certification.files import MissingFile
from certification.leases import Lease, LeaseLost
from certification.notifications import prepare_links
from certification.records.models import State
from certification.records.models.jobs import UNFINISHED
from certification.refusal import Refused
from certification.tenancy import every_tenant, tenant
from certification.text import Text, _, dump
from certification.verify.judging import ShowProgress

logger = logging.getLogger(__name__)

LEASE = timedelta(seconds=60)  # Doubled at each attempt, in case the worker was slow rather than dead.
ATTEMPTS = 4  # Not counting those that an outage ended.
OUTAGES = 1440  # About a day, since the pause after each grows to a minute.
OUTAGE_PAUSE = timedelta(seconds=5)
FINDINGS_KEPT = 200
_PAUSE_SECONDS = 0.5
_DATABASE_OUTAGE = (OperationalError, InterfaceError)


class Stopped(Exception):
    def __init__(self, findings: Sequence[Text]) -> None:
        super().__init__(*findings)
        self.findings = findings


def shortened(findings: Sequence[Text]) -> list[Text]:
    more = len(findings) - FINDINGS_KEPT
    return [*findings[:FINDINGS_KEPT], *([_("Further findings: {count}").of(count=more)] if more > 0 else [])]


class JobLease(Lease):
    _written = 0.0

    def stage(self, title: Text, start: int, end: int) -> ShowProgress:
        """A stage takes the progress bar from `start` to `end` per cent. Showing progress renews the lease."""

        def show(share: float) -> None:
            if time.monotonic() - self._written > _PAUSE_SECONDS:
                self.update(percent=start + round((end - start) * min(max(share, 0), 1)))
                self._written = time.monotonic()

        self.update(stage=dump(title), percent=start)
        self._written = time.monotonic()
        return show

    def end(self, state: State, findings: Sequence[Text] = (), **fields: Any) -> None:
        self.release(state=state, findings=dump(shortened(findings)), percent=100, ended_at=timezone.now(), **fields)

    def postpone(self) -> None:
        """After an outage. If the database stays away for a whole lease, the job is claimed as a dead worker's."""
        outages, deadline = self.job.outages + 1, time.monotonic() + LEASE.total_seconds()
        stage = dump(_("The database or the file store failed. Trying again soon."))
        while time.monotonic() < deadline:
            if connection.connection and not connection.is_usable():
                connection.close()
            resumed = timezone.now() + min(OUTAGE_PAUSE * outages, LEASE)
            with suppress(*_DATABASE_OUTAGE):
                return self.release(state=State.WAITING, outages=outages, leased_until=resumed, stage=stage, percent=0)
            time.sleep(_PAUSE_SECONDS)


Work = Callable[[Any, JobLease], None]
OnFailure = Callable[[Any, Sequence[Text]], None]


def work_through(model: Any, work: Work, on_failure: OnFailure | None = None) -> None:
    while lease := _claim_next(model):
        with tenant(lease.job.lab):
            try:
                _run(lease, work, on_failure)
            except LeaseLost:
                logger.warning("Job %s was taken over by another worker", lease.job.pk)


def _claim_next(model: Any) -> JobLease | None:
    with every_tenant():
        unfinished = model.objects.filter(state__in=UNFINISHED)
        for job in unfinished.exclude(leased_until__gt=timezone.now()).select_related("lab"):
            with transaction.atomic():
                lock_lab(job.lab)
                if unfinished.filter(lab=job.lab, leased_until__gt=timezone.now()).exists():
                    continue
                length, begun = LEASE * 2 ** (job.attempt - job.outages), F("attempt") + 1
                if lease := JobLease.claim(job, length, Q(state__in=UNFINISHED), state=State.WORKING, attempt=begun):
                    job.refresh_from_db()
                    return lease
    return None


def _run(lease: JobLease, work: Work, on_failure: OnFailure | None) -> None:
    job = lease.job
    try:
        if job.attempt - job.outages > ATTEMPTS:
            raise Refused(_("The worker stopped each time that it tried. Its log says why."))
        work(job, lease)
        return
    except LeaseLost:
        raise
    except (Refused, MissingFile) as refusal:
        findings: Sequence[Text] = [refusal.reason]
    except Stopped as stop:
        findings = stop.findings
    except Exception as error:
        if _is_outage(error) and job.outages < OUTAGES:
            logger.warning("Job %s met an outage, and will be tried again: %s", job.pk, error)
            return lease.postpone()
        logger.exception("Job %s failed", job.pk)
        findings = [_("The software failed ({error}). The worker's log says more.").of(error=type(error).__name__)]
    if on_failure:
        prepare_links()
    with transaction.atomic():
        lock_lab(job.lab)
        lease.end(State.FAILED, findings)
        if on_failure:
            on_failure(job, findings)


def _is_outage(error: Exception) -> bool:
    """A full disk is one too. A store that answers that it lacks a file is not."""
    return isinstance(error, (*_DATABASE_OUTAGE, OSError)) and not isinstance(error, MissingFile)
