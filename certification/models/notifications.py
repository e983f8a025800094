import uuid
from typing import ClassVar

from django.db import models
from django.db.models import Q

from certification.models.people import Member
from certification.tenancy import private_to


class Notification(models.Model):
    """A message to one member, kept as a code and its values, and mailed in that person's language."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    member = models.ForeignKey(Member, models.PROTECT, related_name="notifications")
    subject = models.JSONField()
    paragraphs = models.JSONField()
    path = models.CharField(max_length=400)
    created_at = models.DateTimeField(auto_now_add=True)
    mail_attempts = models.PositiveIntegerField(default=0)
    mail_due_at = models.DateTimeField(null=True)  # Empty once it is sent, or given up.
    mailed_at = models.DateTimeField(null=True)

    objects: ClassVar[models.Manager["Notification"]] = private_to("member__organisation")

    class Meta:
        ordering = ["-created_at"]
        indexes = [models.Index(fields=["mail_due_at"], condition=Q(mail_due_at__isnull=False), name="mail_to_send")]

    def __str__(self) -> str:
        return f"{self.member}: {self.path}"
