"""The central systems that a lab's gateway may dial, and who a work order's sample is on one. No vendor sees either."""

import uuid
from typing import ClassVar

from django.db import models
from django.urls import reverse

from certification.models import Organisation, WorkOrder
from certification.tenancy import private_to
from certification.vault import unseal


class Platform(models.Model):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    lab = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    name = models.CharField(max_length=80)  # Journals and reports have this, and nothing else of it.
    address = models.CharField(max_length=300)
    authority = models.TextField(blank=True)  # As PEM. Without one, the system's are trusted.

    objects: ClassVar[models.Manager["Platform"]] = private_to("lab")

    class Meta:
        ordering = ["name"]
        constraints = [models.UniqueConstraint(fields=["lab", "name"], name="one_platform_per_name")]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("chargers:platform", args=[self.pk])


class Upstream(models.Model):
    order = models.OneToOneField(WorkOrder, models.CASCADE, primary_key=True, related_name="+")
    platform = models.ForeignKey(Platform, models.PROTECT, related_name="upstreams")
    # Empty only on the installation of `ocpp_test`, which passes on the charger's own identity and login.
    sealed_identity = models.TextField(blank=True)
    sealed_key = models.TextField(blank=True)

    objects: ClassVar[models.Manager["Upstream"]] = private_to("platform__lab")

    def __str__(self) -> str:
        return f"{self.order} on {self.platform}"

    @property
    def identity(self) -> str:
        return unseal(self.sealed_identity).decode() if self.sealed_identity else ""

    @property
    def key(self) -> bytes:
        return unseal(self.sealed_key) if self.sealed_key else b""
