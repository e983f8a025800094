"""A lab's revisions of the charger plans."""

import uuid
from functools import cached_property
from typing import ClassVar

from django.db import models
from django.urls import reverse

from certification.models import Organisation
from certification.tenancy import private_to
from ocpp_gateway.bench.revision import Revision


class PlanRevision(models.Model):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    lab = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    plan = models.CharField(max_length=40)
    name = models.CharField(max_length=80)
    date = models.DateField()  # From which it is in force.
    stored = models.JSONField()
    saved_at = models.DateTimeField(auto_now=True)
    is_used = models.BooleanField(default=False)  # A campaign or a rehearsal has frozen it, so it cannot change.

    objects: ClassVar[models.Manager["PlanRevision"]] = private_to("lab")

    class Meta:
        ordering = ["-date", "-saved_at"]
        constraints = [models.UniqueConstraint(fields=["lab", "plan", "name"], name="one_revision_per_name")]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("chargers:revision", args=[self.pk])

    @cached_property
    def revision(self) -> Revision:
        return Revision.load(self.stored)
