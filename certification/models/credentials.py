"""Secrets that let someone in. Each is found by its hash."""

import hashlib
import uuid
from typing import ClassVar

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from certification.models.people import Member, Organisation, Role
from certification.network.public_address import public_url
from certification.tenancy import private_to
from certification.vault import unseal


def digest_of(secret: str) -> str:
    """Our secrets are long and random, so a fast hash is enough."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


class Invitation(models.Model):
    """A link that works once. Without an organisation, it founds a lab."""

    class Ending(models.TextChoices):
        USED = "used", _("This invitation has been used. If that was you, sign in.")
        REVOKED = "revoked", _("This invitation was withdrawn.")
        REPLACED = "replaced", _("A newer invitation took this one's place. Use its link.")
        STEPPED_DOWN = "stepped-down", _("This invitation ended because someone who knew its link left that role.")

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    organisation = models.ForeignKey(Organisation, models.PROTECT, null=True, related_name="invitations")
    email = models.EmailField(blank=True)
    role = models.CharField(max_length=10, choices=Role)
    invited_by = models.ForeignKey(Member, models.PROTECT, null=True, related_name="+")
    digest = models.CharField(max_length=64, unique=True)
    sealed_secret = models.TextField()  # So that the link can be copied again where there is no mail server.
    expires_at = models.DateTimeField()  # Using or withdrawing it brings this forward.
    ending = models.CharField(max_length=20, choices=Ending, blank=True)  # Empty if only time ends it.

    objects: ClassVar[models.Manager["Invitation"]] = private_to("organisation")

    class Meta:
        ordering = ["expires_at"]

    def __str__(self) -> str:
        return self.email

    @property
    def link(self) -> str:
        return public_url(reverse("invitation", args=[unseal(self.sealed_secret).decode()]))


class Token(models.Model):
    """Lets a program use the API as one member. It is shown once."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    member = models.ForeignKey(Member, models.PROTECT, related_name="tokens")
    name = models.CharField(max_length=100)
    digest = models.CharField(max_length=64, unique=True)
    created_at = models.DateTimeField(auto_now_add=True)
    used_at = models.DateTimeField(null=True)
    revoked_at = models.DateTimeField(null=True)

    objects: ClassVar[models.Manager["Token"]] = private_to("member__organisation")

    class Meta:
        ordering = ["created_at"]

    def __str__(self) -> str:
        return self.name
