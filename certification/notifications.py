"""Telling an organisation's members that something happened."""

from collections.abc import Collection

from django.utils import timezone

from certification.background import enqueue_on_commit
from certification.models import Notification, Organisation, Role
from certification.tasks import send_due_mail
from certification.text import Text, Value, dump


def notify(
    organisation: Organisation, subject: Text, *paragraphs: Value, path: str, roles: Collection[Role] = tuple(Role)
) -> None:
    """Stored in the caller's transaction and mailed after it. Put no secret in it: link to the page that shows it."""
    content = {"subject": dump(subject), "paragraphs": [dump(paragraph) for paragraph in paragraphs], "path": path}
    members = organisation.members.filter(removed_at=None, role__in=roles)
    Notification.objects.bulk_create(
        Notification(member=member, mail_due_at=timezone.now(), **content) for member in members
    )
    enqueue_on_commit(send_due_mail)
