from typing import Any
from uuid import UUID

from django.http import FileResponse, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _

from certification.access import get_order, one_or_404
from certification.files import open_stored
from certification.forms import MessageForm, WritingForm
from certification.models import WorkOrder
from certification.pages import MemberRequest, download, order_page, posted, refusals_to, signed_in
from certification.services import conversation

_FORMS = {"message": MessageForm, "note": WritingForm}


@signed_in
def order_messages(request: MemberRequest, order_id: UUID) -> HttpResponse:
    order = get_order(request.member, order_id)
    sent = {kind: posted(request) if kind in request.POST else (None, None) for kind in _FORMS}
    forms = {kind: form(data=sent[kind][0], files=sent[kind][1], prefix=kind) for kind, form in _FORMS.items()}
    forms["note"].fields["text"].label = _("Your private note")
    for kind, form in forms.items():
        if form.is_valid():
            with refusals_to(form):
                write: Any = conversation.send_message if kind == "message" else conversation.add_note
                attached = {"name": file.name, "file": file.file} if (file := form.cleaned_data.get("file")) else {}
                write(order, form.cleaned_data["text"], actor=request.member, **attached)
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


@signed_in
def message_file(request: MemberRequest, order_id: UUID, message_id: int) -> FileResponse:
    return message_download(get_order(request.member, order_id), message_id)


def message_download(order: WorkOrder, message_id: int) -> FileResponse:
    message = one_or_404(order.messages.exclude(file_sha256=""), pk=message_id)
    return download(open_stored(message.file_sha256), message.file_name)
