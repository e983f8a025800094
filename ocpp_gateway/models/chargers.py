"""A work order's device, as the gateway knows it."""

from functools import cached_property
from typing import ClassVar

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from certification.models import Status, WorkOrder
from certification.tenancy import shared_with_vendor

# The chargers of such a work order neither connect nor run.
CLOSED = (Status.REJECTED, Status.ISSUED, Status.WITHDRAWN, Status.FORFEITED)


class Purpose(models.TextChoices):
    REHEARSAL = "rehearsal", _("Rehearsal")
    OFFICIAL = "official", _("Official")


class Authentication(models.TextChoices):
    BASIC = "basic", _("Identity and key (Basic authentication)")
    SECRET_IDENTITY = "secret-identity", _("Secret identity, for a charger that cannot send a key")
    FIRST_COMER = "first-comer", _("The first charger to connect")  # Only on the installation of `ocpp_test`.


class Charger(models.Model):
    """Each work order has two, each with its own credential and journal.

    So nothing that connects with the vendor's rehearsal credential can touch the official socket, state or evidence.
    """

    order = models.ForeignKey(WorkOrder, models.PROTECT, related_name="chargers")
    purpose = models.CharField(max_length=10, choices=Purpose)

    authentication = models.CharField(max_length=20, choices=Authentication)
    identity = models.CharField(max_length=200, blank=True)  # Empty where the identity is the secret.
    sealed_secret = models.TextField()
    identity_digest = models.CharField(max_length=64, db_index=True)
    # Identities may repeat, since many chargers cannot change theirs. With the key, they may not.
    credential_digest = models.CharField(max_length=64, unique=True)
    # Of the keys and certificates that cases made for it. They admit it too, until the credential is replaced.
    trial_digests = models.TextField(blank=True, db_default="")
    is_held = models.BooleanField(default=False)  # By a run: the console, the cards and the credential are locked.

    # The open connection, as the journal has it.
    connection = models.CharField(max_length=32, blank=True)
    gateway = models.CharField(max_length=32, blank=True)
    # The latest connection, open or not.
    connected_at = models.DateTimeField(null=True, blank=True)
    peer = models.CharField(max_length=64, blank=True)
    is_secure = models.BooleanField(default=False)

    # Only on one that the gateway found by its identity.
    order_status: str
    order_lab = order_vendor = ""

    objects: ClassVar[models.Manager["Charger"]] = shared_with_vendor("order")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["order", "purpose"], name="one_charger_per_purpose")]

    def __str__(self) -> str:
        return f"{self.order} ({self.get_purpose_display()})"

    def get_absolute_url(self) -> str:
        return reverse("chargers:live", args=[self.order_id, self.purpose])

    @cached_property
    def latest_firmware(self) -> str:
        """That of its latest run."""
        return run.firmware if (run := self.runs.last()) else ""

    @property
    def is_official(self) -> bool:
        return self.purpose == Purpose.OFFICIAL

    @property
    def is_connected(self) -> bool:
        return bool(self.connection)
