from datetime import timedelta

from django.db import transaction
from django.urls import reverse
from django.utils import timezone

from certification.access import require_role, sees_as_vendor
from certification.models import TESTERS, Member, Message, Note, Role, WorkOrder
from certification.notifications import notify
from certification.refusal import Refused
from certification.text import _

MESSAGES_A_DAY = 200  # Of one vendor. They are kept for good, and no quota may silence a vendor.


@transaction.atomic
def send_message(order: WorkOrder, text: str, *, actor: Member) -> Message:
    require_role(actor, order, Role.VENDOR, *TESTERS)
    if not order.number:
        raise Refused(_("Messages can be sent once the work order is submitted."))
    lately = Message.objects.filter(written_at__gt=timezone.now() - timedelta(days=1))
    if actor.is_vendor and lately.filter(author__organisation=order.vendor).count() >= MESSAGES_A_DAY:
        raise Refused(_("A company may send {limit} messages in 24 hours. Try again later.").of(limit=MESSAGES_A_DAY))
    subject = _("{name} wrote on work order {number}").of(name=str(actor), number=order.number)
    other_side = order.lab if actor.is_vendor else order.vendor
    notify(other_side, subject, text, path=reverse("order_messages", args=[order.pk]), roles=(Role.VENDOR, *TESTERS))
    return Message.objects.create(order=order, author=actor, text=text)


def add_note(order: WorkOrder, text: str, *, actor: Member) -> Note:
    require_role(actor, order, *TESTERS)
    return Note.objects.create(order=order, author=actor, text=text)


def may_read_notes(order: WorkOrder, member: Member) -> bool:
    return not sees_as_vendor(member, order)
