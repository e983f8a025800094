from django.db import transaction
from django.urls import reverse

from certification.access import require_role, sees_as_vendor
from certification.models import TESTERS, Member, Message, Note, Role, WorkOrder
from certification.notifications import notify
from certification.refusal import Refused
from certification.text import _


@transaction.atomic
def send_message(order: WorkOrder, text: str, *, actor: Member) -> Message:
    require_role(actor, order, Role.VENDOR, *TESTERS)
    if not order.number:
        raise Refused(_("Messages can be sent once the work order is submitted."))
    subject = _("{name} wrote on work order {number}").of(name=str(actor), number=order.number)
    other_side = order.lab if actor.is_vendor else order.vendor
    notify(other_side, subject, text, path=reverse("order_messages", args=[order.pk]), roles=(Role.VENDOR, *TESTERS))
    return Message.objects.create(order=order, author=actor, text=text)


def add_note(order: WorkOrder, text: str, *, actor: Member) -> Note:
    require_role(actor, order, *TESTERS)
    return Note.objects.create(order=order, author=actor, text=text)


def may_read_notes(order: WorkOrder, member: Member) -> bool:
    return not sees_as_vendor(member, order)
