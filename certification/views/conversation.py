from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _

from certification.access import get_order
from certification.forms import WritingForm
from certification.pages import MemberRequest, order_page, refusals_to, signed_in
from certification.services import conversation

_WRITERS = {"message": conversation.send_message, "note": conversation.add_note}


@signed_in
def order_messages(request: MemberRequest, order_id: UUID) -> HttpResponse:
    order = get_order(request.member, order_id)
    forms = {kind: WritingForm(request.POST if kind in request.POST else None, prefix=kind) for kind in _WRITERS}
    forms["note"].fields["text"].label = _("Your private note")
    for kind, form in forms.items():
        if form.is_valid():
            with refusals_to(form):
                _WRITERS[kind](order, form.cleaned_data["text"], actor=request.member)
                return redirect("order_messages", order.pk)
    reads_notes = conversation.may_read_notes(order, request.member)
    return order_page(
        request,
        order,
        "certification/orders/messages.html",
        tab="messages",
        forms=forms,
        writings=order.messages.select_related("author__user", "author__organisation"),
        notes=order.notes.select_related("author__user", "author__organisation") if reads_notes else None,
    )
