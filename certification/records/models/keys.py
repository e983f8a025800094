import uuid
from typing import ClassVar

from django.db import models
from django.db.models import Q
from django.utils import timezone

from certification.models import Organisation
from certification.tenancy import private_to
from certification.verify.certificates import read_certificates, readable_name


class SigningKey(models.Model):
    """Once replaced it keeps only its certificate, with which earlier records still verify."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    lab = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    certificate = models.TextField()  # PEM.
    issuers = models.TextField(blank=True)  # PEM.
    sealed_key = models.TextField(blank=True)
    fingerprint = models.CharField(max_length=64)
    valid_from = models.DateTimeField()
    valid_until = models.DateTimeField()
    added_at = models.DateTimeField(auto_now_add=True)
    replaced_at = models.DateTimeField(null=True, blank=True)
    compromised_since = models.DateField(null=True, blank=True)  # The first day on which someone else may have had it.

    objects: ClassVar[models.Manager["SigningKey"]] = private_to("lab")

    class Meta:
        ordering = ["-added_at"]
        constraints = [
            models.UniqueConstraint(fields=["lab"], condition=Q(replaced_at=None), name="one_current_key_per_lab"),
            # By fingerprint alone, since a key that two labs held could not say which of them signed.
            models.UniqueConstraint(fields=["fingerprint"], name="one_key_per_certificate"),
            models.CheckConstraint(
                condition=Q(compromised_since=None) | Q(sealed_key="", replaced_at__isnull=False),
                name="a_compromised_key_cannot_sign",
            ),
        ]

    def __str__(self) -> str:
        return self.fingerprint

    @property
    def subject(self) -> str:
        return readable_name(read_certificates(self.certificate.encode())[0])

    @property
    def has_expired(self) -> bool:
        return self.valid_until <= timezone.now()
