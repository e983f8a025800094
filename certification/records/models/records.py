"""A signed record, and what people later say of it. Nothing here is ever changed: each event is a row of its own."""

import secrets
import uuid
from datetime import date
from typing import Any, ClassVar

from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from certification.checks import Outcome
from certification.fields import plain
from certification.models import Campaign, Member, Organisation, WorkOrder
from certification.models.append_only import AppendOnly
from certification.records.models.keys import SigningKey
from certification.tenancy import private_to, shared_with_vendor


class RecordStatus(models.TextChoices):
    CURRENT = "current", _("Current")
    SUPERSEDED = "superseded", _("Superseded")
    WITHDRAWN = "withdrawn", _("Withdrawn")


IS_CURRENT = Q(withdrawal=None, replacement=None)


def new_token() -> str:
    return secrets.token_urlsafe(18)


class DateOfIssueField(models.DateField):
    """The day of signing in the lab's zone of that time, which is what the report prints."""

    def pre_save(self, model_instance: Any, add: bool) -> date:
        if add:
            setattr(model_instance, self.attname, model_instance.signed_at.astimezone(model_instance.lab.zone).date())
        return super().pre_save(model_instance, add)


class Record(AppendOnly):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    lab = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    order = models.ForeignKey(WorkOrder, models.PROTECT, related_name="records")
    campaign = models.ForeignKey(Campaign, models.PROTECT, related_name="records")
    number = models.CharField(max_length=30)
    token = models.CharField(max_length=40, unique=True, default=new_token)  # In the public link.
    verdict = models.CharField(max_length=12)
    why_incomplete = models.TextField(blank=True)
    language = models.CharField(max_length=10)
    is_demonstration = models.BooleanField()
    particulars = models.JSONField()  # As the first page gives them.
    search_text = models.TextField()  # See `searchable`.
    replaces = models.OneToOneField("self", models.PROTECT, null=True, related_name="replacement")
    why_amended = models.TextField(blank=True)
    signer = models.ForeignKey(Member, models.PROTECT, related_name="+")
    signer_name = models.CharField(max_length=254)
    signed_at = models.DateTimeField()
    issued_on = DateOfIssueField()
    key = models.ForeignKey(SigningKey, models.PROTECT, related_name="+")
    chain_sequence = models.PositiveBigIntegerField()
    chain_hash = models.CharField(max_length=64)
    evidence_digest = models.CharField(max_length=64)
    report_sha256 = models.CharField(max_length=64, db_index=True)
    report_size = models.PositiveBigIntegerField()
    bundle_sha256 = models.CharField(max_length=64)
    bundle_size = models.PositiveBigIntegerField()

    objects: ClassVar[models.Manager["Record"]] = shared_with_vendor("order")

    class Meta:
        ordering = ["-signed_at", "-chain_sequence"]
        indexes = [
            models.Index(fields=["lab", "-signed_at", "-chain_sequence", "order", "id"], name="register_of_a_lab"),
            # The whole column's index is nearly all nulls, so SQLite would rather scan the table for every record.
            models.Index(fields=["replaces"], condition=Q(replaces__isnull=False), name="amendments"),
        ]
        constraints = [
            models.UniqueConstraint(fields=["lab", "number"], name="one_record_per_number"),
            models.UniqueConstraint(fields=["campaign"], condition=Q(replaces=None), name="one_original_per_campaign"),
            models.CheckConstraint(
                condition=Q(verdict__in=["pass", "fail"]) | (Q(verdict="incomplete") & ~Q(why_incomplete="")),
                name="an_incomplete_record_says_why",
            ),
        ]

    def __str__(self) -> str:
        return self.number

    def get_absolute_url(self) -> str:
        return reverse("records:record", args=[self.pk])

    @property
    def public_path(self) -> str:
        return reverse("records:public", args=[self.token])

    @property
    def status(self) -> RecordStatus:
        if hasattr(self, "withdrawal"):
            return RecordStatus.WITHDRAWN
        return RecordStatus.SUPERSEDED if hasattr(self, "replacement") else RecordStatus.CURRENT

    @property
    def predates_compromise(self) -> bool:
        """Whether its key was compromised, but only after it was issued."""
        since = self.key.compromised_since
        return since is not None and self.issued_on < since

    @property
    def outcomes(self) -> list[Outcome]:
        return [Outcome.load(stored) for stored in self.outcome_list.stored]

    def searchable(self) -> str:
        """What the register's search looks through. One column is far quicker than keys of a JSON one."""
        names = ("order", "customer", "name", "manufacturer", "model", "serial_number", "firmware")
        return plain(" ".join([self.number, self.signer_name, *(self.particulars[name] for name in names)]))


class OutcomeList(AppendOnly):
    """A record's results. They are large, and would slow every list if they were in its row."""

    record = models.OneToOneField(Record, models.PROTECT, primary_key=True, related_name="outcome_list")
    stored = models.JSONField()

    objects: ClassVar[models.Manager["OutcomeList"]] = shared_with_vendor("record__order")

    def __str__(self) -> str:
        return str(self.record)


class Withdrawal(AppendOnly):
    """Withdrawing a report gives one to each of its editions."""

    record = models.OneToOneField(Record, models.PROTECT, related_name="withdrawal")
    by = models.ForeignKey(Member, models.PROTECT, related_name="+")
    reason = models.TextField()
    at = models.DateTimeField(auto_now_add=True)

    objects: ClassVar[models.Manager["Withdrawal"]] = shared_with_vendor("record__order")

    def __str__(self) -> str:
        return self.reason


class Collection(models.Model):
    """The vendor has downloaded the report."""

    record = models.OneToOneField(Record, models.PROTECT, primary_key=True, related_name="collection")

    objects: ClassVar[models.Manager["Collection"]] = shared_with_vendor("record__order")

    def __str__(self) -> str:
        return str(self.record)


class Review(AppendOnly):
    """An auditor's agreement or query. The vendor never sees it."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    record = models.ForeignKey(Record, models.PROTECT, related_name="reviews")
    auditor = models.ForeignKey(Member, models.PROTECT, related_name="+")
    agreed = models.BooleanField()
    text = models.TextField(blank=True)
    at = models.DateTimeField(auto_now_add=True)

    objects: ClassVar[models.Manager["Review"]] = private_to("record__lab")

    class Meta:
        ordering = ["at"]
        indexes = [models.Index(fields=["record"], condition=Q(agreed=False), name="queries_of_auditors")]
        constraints = [models.CheckConstraint(condition=Q(agreed=True) | ~Q(text=""), name="a_query_has_a_question")]

    def __str__(self) -> str:
        return self.text


class Answer(AppendOnly):
    query = models.OneToOneField(Review, models.PROTECT, related_name="answer")
    manager = models.ForeignKey(Member, models.PROTECT, related_name="+")
    text = models.TextField()
    at = models.DateTimeField(auto_now_add=True)

    objects: ClassVar[models.Manager["Answer"]] = private_to("query__record__lab")

    def __str__(self) -> str:
        return self.text
