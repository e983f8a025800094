"""Memoranda of cooperation (合作備忘錄), and the notices that call their holders to a test."""

import uuid
from typing import ClassVar

from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from certification.models import Campaign, Organisation, Status, WorkOrder
from certification.tenancy import shared_with_vendor

# A work order that ends in one of these ways has answered nothing.
LAPSED = (Status.REJECTED, Status.WITHDRAWN, Status.FORFEITED)


class Memorandum(models.Model):
    class Stage(models.TextChoices):
        PASSED = "passed", _("Test passed")
        REQUESTED = "requested", _("Requested")
        SIGNED = "signed", _("In force")
        REVOKED = "revoked", _("Revoked")

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    lab = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    # Both are empty for a company that signed before it had a campaign or an account.
    vendor = models.ForeignKey(Organisation, models.PROTECT, null=True, related_name="+")
    campaign = models.OneToOneField(Campaign, models.PROTECT, null=True, related_name="memorandum")
    company = models.CharField(max_length=200)
    email = models.EmailField(blank=True)
    module = models.CharField(max_length=200)
    stage = models.CharField(max_length=10, choices=Stage, default=Stage.PASSED)
    retained_modules = models.JSONField(default=list)
    handed_over_on = models.DateField(null=True)
    firmware_name = models.CharField(max_length=255, blank=True)
    firmware_sha256 = models.CharField(max_length=64, blank=True)
    reports_name = models.CharField(max_length=255, blank=True)  # The characteristics reports.
    reports_sha256 = models.CharField(max_length=64, blank=True)
    number = models.CharField(max_length=60, blank=True)
    signed_on = models.DateField(null=True)
    listed = models.BooleanField(default=False)
    revoked_on = models.DateField(null=True)
    revoked_because = models.TextField(blank=True)

    objects: ClassVar[models.Manager["Memorandum"]] = shared_with_vendor()

    class Meta:
        ordering = ["company", "module"]
        constraints = [
            models.CheckConstraint(condition=~Q(stage="revoked", listed=True), name="revoked_memoranda_are_unlisted"),
            models.CheckConstraint(condition=~Q(stage="signed", signed_on=None), name="signed_memoranda_have_a_date"),
        ]

    def __str__(self) -> str:
        return f"{self.company} · {self.module}"

    def get_absolute_url(self) -> str:
        return reverse("routeb:memorandum", args=[self.pk])

    @property
    def has_members(self) -> bool:
        """A company that applied on paper is on record, but nobody can sign in for it."""
        return self.vendor is not None and self.vendor.members.filter(removed_at=None).exists()

    @property
    def awaits_signing(self) -> bool:
        """A company without members asks on paper."""
        return self.stage == self.Stage.REQUESTED or (self.stage == self.Stage.PASSED and not self.has_members)

    @property
    def report_withdrawn(self) -> bool:
        return self.campaign is not None and self.campaign.order.report_withdrawn


class Notice(models.Model):
    class Cause(models.TextChoices):
        NEVER_TESTED = "never-tested", _("The module has never taken this test")
        NEW_METER = "new-meter", _("There is a new meter model")
        NEW_FAN = "new-fan", _("There is a new FAN model")

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    memorandum = models.ForeignKey(Memorandum, models.PROTECT, related_name="notices")
    code = models.CharField(max_length=20, unique=True)  # Quoted in the application. It cannot be guessed.
    cause = models.CharField(max_length=20, choices=Cause)
    detail = models.TextField(blank=True)
    payer = models.CharField(max_length=10, choices=WorkOrder.Payer)
    issued_on = models.DateField()
    due_on = models.DateField()
    order = models.ForeignKey(WorkOrder, models.PROTECT, null=True, related_name="notices")
    answered_on = models.DateField(null=True)
    withdrawn_because = models.TextField(blank=True)

    objects: ClassVar[models.Manager["Notice"]] = shared_with_vendor("memorandum")

    class Meta:
        ordering = ["issued_on", "code"]

    def __str__(self) -> str:
        return self.code

    @property
    def is_answered(self) -> bool:
        return self.order is not None and self.order.status not in LAPSED

    @property
    def is_open(self) -> bool:
        return not (self.is_answered or self.withdrawn_because or self.memorandum.revoked_on)

    @property
    def is_overdue(self) -> bool:
        return self.is_open and self.memorandum.lab.today > self.due_on

    @property
    def was_answered_late(self) -> bool:
        return self.is_answered and self.answered_on is not None and self.answered_on > self.due_on
