"""A worker's claim on a row. It lapses, so that a dead worker's job is taken up again, and it names its owner, so that
a worker that was only slow writes nothing over its successor's work.
"""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any, ClassVar, Self
from uuid import uuid4

from django.db import DatabaseError, connection, models
from django.db.models import Q
from django.utils import timezone

from certification.tenancy import every_tenant

logger = logging.getLogger(__name__)

_RENEWALS = 6  # Within one length, so that a few may fail.


class Leased(models.Model):
    worker = models.CharField(max_length=32, blank=True)  # Who holds the lease.
    leased_until = models.DateTimeField(null=True)

    class Meta:
        abstract = True


class LeaseLost(Exception):
    """Another worker has taken the job over, or it needs no more work."""


class Lease:
    until: ClassVar[str] = "leased_until"  # The column that says when it lapses.
    lost: ClassVar[type[BaseException]] = LeaseLost

    def __init__(self, job: Any, length: timedelta, row: models.QuerySet[Any]) -> None:
        self.job, self.length = job, length
        self.row = row  # Empty once the lease is lost.

    @classmethod
    def unclaimed(cls) -> Q:
        return Q(worker="") | Q(**{f"{cls.until}__lte": timezone.now()})

    @classmethod
    def claim(cls, job: Any, length: timedelta, *while_true: Q, **fields: object) -> Self | None:
        """None if a living worker has it. It lasts only `while_true`: conditions on the row's own columns."""
        # The tenant's filter is a join, and PostgreSQL does not check a join again after waiting for a rival's update.
        with every_tenant():
            row = type(job).objects.filter(*while_true, pk=job.pk)
        worker = uuid4().hex
        if row.filter(cls.unclaimed()).update(worker=worker, **{cls.until: timezone.now() + length}, **fields):
            return cls(job, length, row.filter(worker=worker))
        return None

    def require(self) -> None:
        if not self.row.exists():
            raise self.lost

    def update(self, **fields: object) -> None:
        """Renews it too. In a transaction, nobody can take it over from here to the commit."""
        if not self.row.update(**{self.until: timezone.now() + self.length, **fields}):
            raise self.lost

    def release(self, **fields: object) -> None:
        self.update(**{"worker": "", self.until: timezone.now(), **fields})

    @contextmanager
    def kept(self) -> Iterator[None]:
        """Renews it from a thread, for as long as the block runs. It does not release it."""
        done = threading.Event()
        renewing = threading.Thread(target=self._renew, args=(done,), name="lease", daemon=True)
        renewing.start()
        try:
            yield
        finally:
            done.set()
            renewing.join()

    def _renew(self, done: threading.Event) -> None:
        while not done.wait(self.length.total_seconds() / _RENEWALS):
            try:
                self.row.update(**{self.until: timezone.now() + self.length})
            except DatabaseError as error:
                logger.warning("The lease of %s %s was not renewed: %s", type(self.job).__name__, self.job.pk, error)
                connection.close()
        connection.close()
