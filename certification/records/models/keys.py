import uuid
from typing import ClassVar

from django.db import models
from django.db.models import Q
from django.utils import timezone

from certification.models import Organisation
from certification.tenancy import private_to


class SigningKey(models.Model):
    """Once replaced it keeps only its certificate, with which earlier records still verify."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    lab = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    certificate = models.TextField()  # PEM.
    issuers = models.TextField(blank=True)  # PEM.
    sealed_key = models.TextField(blank=True)
    subject = models.TextField()
    fingerprint = models.CharField(max_length=64)
    valid_from = models.DateTimeField()
    valid_until = models.DateTimeField()
    added_at = models.DateTimeField(auto_now_add=True)
    replaced_at = models.DateTimeField(null=True, blank=True)

    objects: ClassVar[models.Manager["SigningKey"]] = private_to("lab")

    class Meta:
        ordering = ["-added_at"]
        constraints = [
            models.UniqueConstraint(fields=["lab"], condition=Q(replaced_at=None), name="one_current_key_per_lab"),
            # By fingerprint alone, since a key that two labs held could not say which of them signed.
            models.UniqueConstraint(fields=["fingerprint"], name="one_key_per_certificate"),
        ]

    def __str__(self) -> str:
        return self.fingerprint

    @property
    def has_expired(self) -> bool:
        return self.valid_until <= timezone.now()
