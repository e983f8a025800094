"""Work that a worker claims in the database, and whose progress a page shows."""

import uuid
from typing import ClassVar

from django.db import models
from django.db.models import Q

from certification.leases import Leased
from certification.models import Campaign, Member, Organisation
from certification.records.models.records import Record
from certification.tenancy import private_to


class State(models.TextChoices):
    WAITING = "waiting"
    WORKING = "working"
    DONE = "done"
    FAILED = "failed"


UNFINISHED = (State.WAITING, State.WORKING)


class Job(Leased):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    lab = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    actor = models.ForeignKey(Member, models.PROTECT, related_name="+")
    asked_at = models.DateTimeField(auto_now_add=True)
    state = models.CharField(max_length=10, choices=State, default=State.WAITING, db_index=True)
    attempt = models.PositiveIntegerField(default=0)
    outages = models.PositiveIntegerField(default=0)  # The attempts that the database or the file store ended.
    stage = models.JSONField(null=True)  # A stored text.
    percent = models.PositiveSmallIntegerField(default=0)
    findings = models.JSONField(default=list)  # Stored texts.
    ended_at = models.DateTimeField(null=True)

    class Meta:
        abstract = True

    @property
    def is_unfinished(self) -> bool:
        return self.state in UNFINISHED


class Signing(Job):
    """A manager's approval, on its way to becoming a record. It has no number until then."""

    campaign = models.ForeignKey(Campaign, models.PROTECT, related_name="signings")
    verdict = models.CharField(max_length=12)  # The one that the manager saw.
    language = models.CharField(max_length=10)
    why_incomplete = models.TextField(blank=True)
    replaces = models.ForeignKey(Record, models.PROTECT, null=True, related_name="+")
    why_amended = models.TextField(blank=True)
    corrections = models.JSONField(default=dict)
    record = models.OneToOneField(Record, models.PROTECT, null=True, related_name="+")

    objects: ClassVar[models.Manager["Signing"]] = private_to("lab")

    class Meta:
        ordering = ["asked_at"]
        constraints = [
            models.UniqueConstraint(
                fields=["campaign"], condition=Q(state__in=UNFINISHED), name="one_signing_at_a_time"
            )
        ]

    def __str__(self) -> str:
        return f"{self.campaign}: {self.state}"


class Recheck(Job):
    """A record verified and judged again inside the portal."""

    record = models.ForeignKey(Record, models.PROTECT, related_name="rechecks")
    authentic = models.BooleanField(default=False)
    reproduced = models.BooleanField(default=False, null=True)  # None where nothing here can judge it.
    notes = models.JSONField(default=list)  # Stored texts. Unlike findings, they do not speak against the record.

    objects: ClassVar[models.Manager["Recheck"]] = private_to("lab")

    class Meta:
        ordering = ["asked_at"]
        constraints = [
            models.UniqueConstraint(fields=["record"], condition=Q(state__in=UNFINISHED), name="one_recheck_at_a_time")
        ]

    def __str__(self) -> str:
        return f"{self.record}: {self.state}"
