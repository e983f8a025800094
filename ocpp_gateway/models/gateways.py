"""What belongs to the listeners, which all labs of an installation share."""

from typing import ClassVar

from django.db import models

from certification.tenancy import shared_with_vendor
from ocpp_gateway.models.chargers import Charger
from ocpp_gateway.protocol.findings import Finding


class Gateway(models.Model):
    """A running gateway process. When its lease lapses, its connections are closed in the journal."""

    id = models.CharField(primary_key=True, max_length=32)
    place = models.CharField(max_length=300)  # Machine, address and port: only one process can listen there.
    untrusted_port = models.PositiveIntegerField(db_default=0)  # Of its listener that no charger should trust.
    seen_at = models.DateTimeField()

    def __str__(self) -> str:
        return self.place


class Handshake(models.Model):
    """Refused or broken attempts to connect, grouped by cause and origin. Without a charger, they are nobody's."""

    charger = models.ForeignKey(Charger, models.PROTECT, null=True, blank=True, related_name="handshakes")
    is_ambiguous = models.BooleanField(default=False)  # Another vendor uses this identity too, so only staff see it.
    rule = models.CharField(max_length=60)
    values = models.JSONField(default=dict)
    peer = models.CharField(max_length=64)
    path = models.CharField(max_length=200, blank=True)  # With whatever could be a secret masked.
    is_secure = models.BooleanField(default=False)
    count = models.BigIntegerField(default=1)
    first_at = models.DateTimeField()
    last_at = models.DateTimeField(db_index=True)

    objects: ClassVar[models.Manager["Handshake"]] = shared_with_vendor("charger__order")

    class Meta:
        ordering = ["-last_at"]

    def __str__(self) -> str:
        return f"{self.peer}: {self.rule}"

    @property
    def finding(self) -> Finding:
        return Finding(self.rule, 0, "", self.values)
