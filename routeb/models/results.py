"""Scores, and what people decided about them."""

import uuid
from typing import ClassVar

from django.db import models

from certification.models.append_only import AppendOnly
from certification.tenancy import shared_with_vendor
from routeb.judging.answers import Answer
from routeb.judging.campaign import Ruling
from routeb.models.evidence import TO_ORDER
from routeb.models.rotations import Rotation, Week


class Score(AppendOnly):
    """A week, scored after its last deadline. Every one is kept, and the latest counts."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    week = models.ForeignKey(Week, models.PROTECT, related_name="scores")
    number = models.PositiveIntegerField()
    fingerprint = models.CharField(max_length=64)  # Of the evidence that it was made from.
    reason = models.JSONField(null=True)
    summary = models.JSONField()  # `answers.Summary`: all that the campaign needs of it.
    content_sha256 = models.CharField(max_length=64)  # The whole score.
    made_at = models.DateTimeField(auto_now_add=True)

    objects: ClassVar[models.Manager["Score"]] = shared_with_vendor(TO_ORDER)

    class Meta:
        ordering = ["number"]
        constraints = [models.UniqueConstraint(fields=["week", "number"], name="one_score_per_number")]

    def __str__(self) -> str:
        return f"{self.week} #{self.number}"


class RunningScore(models.Model):
    """A week in progress. It is replaced as uploads come, and is never a result."""

    week = models.OneToOneField(Week, models.PROTECT, primary_key=True, related_name="running_score")
    fingerprint = models.CharField(max_length=64)
    made_at = models.DateTimeField()
    for_lab = models.BinaryField()
    for_vendor = models.BinaryField()  # Made without the reference.

    objects: ClassVar[models.Manager["RunningScore"]] = shared_with_vendor(TO_ORDER)

    def __str__(self) -> str:
        return str(self.week)


class FlagAnswer(AppendOnly):
    week = models.ForeignKey(Week, models.PROTECT, related_name="answers")
    test = models.CharField(max_length=20)
    flag = models.CharField(max_length=60)
    subjects = models.JSONField()
    failed = models.JSONField(default=list)
    text = models.TextField()
    answered_by = models.CharField(max_length=254)
    answered_at = models.DateTimeField(auto_now_add=True)

    objects: ClassVar[models.Manager["FlagAnswer"]] = shared_with_vendor(TO_ORDER)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"{self.test} {self.flag}"

    @property
    def answer(self) -> Answer:
        return Answer(self.test, self.flag, tuple(self.subjects), self.text, self.answered_by, tuple(self.failed))


class Clarification(AppendOnly):
    """The meeting after a failed retest, and which party the lab found responsible."""

    rotation = models.ForeignKey(Rotation, models.PROTECT, related_name="clarifications")
    subject = models.JSONField()
    party = models.CharField(max_length=20)
    reason = models.TextField()
    held_on = models.DateField()
    attendees = models.TextField()
    recorded_by = models.CharField(max_length=254)
    recorded_at = models.DateTimeField(auto_now_add=True)

    objects: ClassVar[models.Manager["Clarification"]] = shared_with_vendor("rotation__campaign__order")

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return " ".join(self.subject)

    @property
    def ruling(self) -> Ruling:
        return Ruling(tuple(self.subject), self.party, self.reason, self.held_on, self.attendees, self.recorded_by)
