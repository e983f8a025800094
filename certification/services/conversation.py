from datetime import timedelta
from typing import IO, Any

from django.db import transaction
from django.urls import reverse
from django.utils import timezone

from certification.access import require_role, sees_as_vendor
from certification.audit import lock_lab
from certification.files import require_size, store
from certification.models import TESTERS, Member, Message, Note, Role, WorkOrder
from certification.notifications import notify
from certification.quotas.loose_files import store_within_quota
from certification.quotas.usage import FILE_OVERHEAD, require_room
from certification.refusal import Refused
from certification.services.applications import DOCUMENT_LIMIT_MIB
from certification.text import _

MESSAGES_A_DAY = 200  # Of one vendor. They are kept for good, and no quota may silence a vendor.


def send_message(
    order: WorkOrder, text: str, *, actor: Member, name: str = "", file: IO[bytes] | None = None
) -> Message:
    require_role(actor, order, Role.VENDOR, *TESTERS)
    if not order.number:
        raise Refused(_("Messages can be sent once the work order is submitted."))
    if file is None:
        return _send(order, text, actor)
    require_size(name, file, DOCUMENT_LIMIT_MIB)
    stored = store_within_quota(order, file) if actor.is_vendor else store(file)
    return _send(order, text, actor, file_name=name, file_sha256=stored.sha256, file_size=stored.size)


@transaction.atomic
def _send(order: WorkOrder, text: str, actor: Member, **file: Any) -> Message:
    if file and actor.is_vendor:
        lock_lab(order.lab)  # The room is checked again, for uploads that came at once.
        require_room(order.lab, order.vendor, file["file_size"] + FILE_OVERHEAD)
    lately = Message.objects.filter(written_at__gt=timezone.now() - timedelta(days=1))
    if actor.is_vendor and lately.filter(author__organisation=order.vendor).count() >= MESSAGES_A_DAY:
        raise Refused(_("A company may send {limit} messages in 24 hours. Try again later.").of(limit=MESSAGES_A_DAY))
    subject = _("{name} wrote on work order {number}").of(name=str(actor), number=order.number)
    other_side = order.lab if actor.is_vendor else order.vendor
    notify(other_side, subject, text, path=reverse("order_messages", args=[order.pk]), roles=(Role.VENDOR, *TESTERS))
    return Message.objects.create(order=order, author=actor, text=text, **file)


def add_note(order: WorkOrder, text: str, *, actor: Member) -> Note:
    require_role(actor, order, *TESTERS)
    return Note.objects.create(order=order, author=actor, text=text)


def may_read_notes(order: WorkOrder, member: Member) -> bool:
    return not sees_as_vendor(member, order)
