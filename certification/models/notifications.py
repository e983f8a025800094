import uuid
from typing import ClassVar

from django.db import models

from certification.models.people import Member
from certification.tenancy import private_to


class Notification(models.Model):
    """A message to one member, kept as codes and their values."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    member = models.ForeignKey(Member, models.PROTECT, related_name="notifications")
    subject = models.JSONField()
    paragraphs = models.JSONField()
    path = models.CharField(max_length=400)
    created_at = models.DateTimeField(auto_now_add=True)
    read_at = models.DateTimeField(null=True)

    objects: ClassVar[models.Manager["Notification"]] = private_to("member__organisation")

    class Meta:
        ordering = ["-created_at"]
        indexes = [models.Index(fields=["member", "read_at"]), models.Index(fields=["member", "-created_at"])]

    def __str__(self) -> str:
        return f"{self.member}: {self.path}"


class Mail(models.Model):
    """The installation's outbox. A row is deleted once a mail server has taken it."""

    recipient = models.EmailField()
    subject = models.TextField()
    sealed_body = models.TextField()  # It may hold a link that signs someone in.
    attempts = models.PositiveIntegerField(default=0)
    due_at = models.DateTimeField(null=True, db_index=True)  # Empty once we have given up.

    def __str__(self) -> str:
        return self.subject
