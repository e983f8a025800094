"""What each attempt of a campaign came to."""

from itertools import pairwise
from typing import Any, ClassVar

from django.db import models

from certification.checks import Outcome
from certification.models.append_only import AppendOnly
from certification.models.orders import Campaign
from certification.tenancy import shared_with_vendor


class Result(AppendOnly):
    """One judging of one case or test. Every attempt is kept, and the latest counts."""

    campaign = models.ForeignKey(Campaign, models.PROTECT, related_name="results")
    key = models.CharField(max_length=100)  # The outcome's id.
    attempt = models.PositiveIntegerField()
    verdict = models.CharField(max_length=12)  # As it was first judged, like `stored_outcome`.
    stored_outcome = models.JSONField()
    reason = models.JSONField(null=True, blank=True)  # Why it was run or judged again, as a stored text value.
    judged_at = models.DateTimeField(auto_now_add=True)

    objects: ClassVar[models.Manager["Result"]] = shared_with_vendor("campaign__order")

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint(fields=["campaign", "key", "attempt"], name="one_result_per_attempt")]
        indexes = [models.Index(fields=["campaign", "key"], condition=models.Q(verdict="fail"), name="failed_results")]

    def __str__(self) -> str:
        return f"{self.key} #{self.attempt}: {self.verdict}"

    @property
    def outcome(self) -> Outcome:
        """Under the campaign's present version of the plan."""
        return Outcome.load(self._judgings[-1].stored_outcome)

    @property
    def outcomes_before(self) -> list[tuple[str, Outcome]]:
        """What earlier versions made of it, where that was something else, each with its version."""
        return [(later.from_version, Outcome.load(each.stored_outcome)) for each, later in pairwise(self._judgings)]

    @property
    def _judgings(self) -> list[Any]:
        return [self, *self.rejudgements.all()]


class Rejudgement(AppendOnly):
    """What a later version of the plan made of an attempt, when its campaign was moved."""

    result = models.ForeignKey(Result, models.PROTECT, related_name="rejudgements")
    from_version = models.CharField(max_length=20)
    stored_outcome = models.JSONField()

    objects: ClassVar[models.Manager["Rejudgement"]] = shared_with_vendor("result__campaign__order")

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return str(self.result)
