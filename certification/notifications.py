"""Telling people that something happened. It is stored in the caller's transaction, and mailed after that."""

from collections.abc import Collection

from django.urls import reverse
from django.utils import timezone, translation

from certification.access import belongs_to_vendor
from certification.background import enqueue_on_commit
from certification.models import Mail, Member, Notification, Organisation, Role, WorkOrder
from certification.network.public_address import public_url
from certification.tasks import send_due_mail
from certification.text import Text, Value, dump, render
from certification.vault import seal


def prepare_links() -> None:
    """Call it before a worker's transaction. The first link imports every page, for which all writers would wait."""
    reverse("home")


def notify(
    organisation: Organisation,
    subject: Text,
    *paragraphs: Value,
    path: str,
    roles: Collection[Role] = tuple(Role),
    private_in: WorkOrder | None = None,
) -> None:
    """In the portal and by mail. Put no secret in it: link to the page that shows the secret.

    What is `private_in` an order goes to nobody who also belongs to its vendor.
    """
    for member in organisation.members.filter(removed_at=None, role__in=roles).select_related("user"):
        if not (private_in and belongs_to_vendor(member, private_in)):
            tell(member, subject, *paragraphs, path=path)


def tell(member: Member, subject: Text, *paragraphs: Value, path: str) -> None:
    Notification.objects.create(member=member, subject=dump(subject), paragraphs=dump(list(paragraphs)), path=path)
    with translation.override(member.user.language):
        body = "\n\n".join([*map(render, (subject, *paragraphs)), public_url(path)])
        queue_mail(member.user.email, str(subject), body)


def queue_mail(recipient: str, subject: str, body: str) -> None:
    one_line = " ".join(subject.split())
    Mail.objects.create(recipient=recipient, subject=one_line, sealed_body=seal(body.encode()), due_at=timezone.now())
    enqueue_on_commit(send_due_mail)
