"""A campaign is the testing of one firmware under terms that are frozen when it starts."""

import uuid
from typing import ClassVar

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from certification.checks import Outcome
from certification.models.append_only import AppendOnly
from certification.models.orders import WorkOrder
from certification.models.people import Member
from certification.tenancy import shared_with_vendor


class Progress(models.TextChoices):
    PREPARING = "preparing", _("Preparing")
    RUNNING = "running", _("Running")
    IN_REVIEW = "in-review", _("In review")
    SIGNED = "signed", _("Signed")
    ABANDONED = "abandoned", _("Abandoned")


class Campaign(models.Model):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    order = models.ForeignKey(WorkOrder, models.PROTECT, related_name="campaigns")
    progress = models.CharField(max_length=20, choices=Progress, default=Progress.PREPARING, db_index=True)
    device = models.JSONField(default=dict)  # Frozen: `Device.described()`.
    terms = models.JSONField(default=dict)  # Frozen: `Scheme.terms()`.
    plan_version = models.CharField(max_length=20, blank=True)
    testers = models.ManyToManyField(Member, related_name="+")  # Whoever took part may not sign.
    created_at = models.DateTimeField(auto_now_add=True)
    started_at = models.DateTimeField(null=True, blank=True)
    ended_at = models.DateTimeField(null=True, blank=True)

    objects: ClassVar[models.Manager["Campaign"]] = shared_with_vendor("order")

    class Meta:
        ordering = ["created_at"]
        constraints = [
            models.UniqueConstraint(
                fields=["order"], condition=~Q(progress="abandoned"), name="one_current_campaign_per_order"
            )
        ]

    def __str__(self) -> str:
        return str(self.order)

    @property
    def is_open(self) -> bool:
        """Whether its evidence may still change."""
        return self.progress in (Progress.PREPARING, Progress.RUNNING)


class Result(AppendOnly):
    """One judging of one case or test. Every attempt is kept, and the latest counts."""

    campaign = models.ForeignKey(Campaign, models.PROTECT, related_name="results")
    key = models.CharField(max_length=100)  # The outcome's id.
    attempt = models.PositiveIntegerField()
    verdict = models.CharField(max_length=12)
    stored_outcome = models.JSONField()
    reason = models.JSONField(null=True, blank=True)  # Why it was run or judged again, as a stored text value.
    judged_at = models.DateTimeField(auto_now_add=True)

    objects: ClassVar[models.Manager["Result"]] = shared_with_vendor("campaign__order")

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint(fields=["campaign", "key", "attempt"], name="one_result_per_attempt")]

    def __str__(self) -> str:
        return f"{self.key} #{self.attempt}: {self.verdict}"

    @property
    def outcome(self) -> Outcome:
        return Outcome.load(self.stored_outcome)
