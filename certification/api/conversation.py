from datetime import datetime
from typing import Annotated
from uuid import UUID

from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import FileResponse
from ninja import Field, Schema

from certification import models
from certification.access import get_order
from certification.api import values
from certification.api.routing import Routes, may_answer, paged
from certification.api.shapes import Party
from certification.pages import MemberRequest
from certification.services import conversation
from certification.views.conversation import message_download

router = Routes("Messages")

_AUTHOR = ("author__user", "author__organisation")


class Writing(Schema):
    """A message or a note."""

    author: str = Field(alias="author.user.name")
    organisation: Party = Field(alias="author.organisation")
    text: str
    written_at: datetime
    id: int
    file_name: str = Field("", description="Of the file that is attached to a message, if any.")


class NewWriting(values.Input):
    text: Annotated[str, values.text(10_000, 1)]


@router.get("/work-orders/{id}/messages", response=list[Writing])
@paged
def list_messages(request: MemberRequest, id: UUID) -> QuerySet[models.Message]:
    """What the vendor and the lab have written to each other, oldest first."""
    return get_order(request.member, id).messages.select_related(*_AUTHOR)


@router.post("/work-orders/{id}/messages", response={201: Writing})
def send_message(request: MemberRequest, id: UUID, message: NewWriting) -> models.Message:
    """Write to the other side, which is told by mail."""
    return conversation.send_message(get_order(request.member, id), message.text, actor=request.member)


@router.get("/work-orders/{id}/messages/{message_id}/file", openapi_extra=may_answer(file="application/octet-stream"))
def download_message_file(request: MemberRequest, id: UUID, message_id: int) -> FileResponse:
    """The file that is attached to a message."""
    return message_download(get_order(request.member, id), message_id)


@router.get("/work-orders/{id}/notes", response=list[Writing], openapi_extra=may_answer(403))
@paged
def list_notes(request: MemberRequest, id: UUID) -> QuerySet[models.Note]:
    """The lab's private notes, oldest first."""
    order = get_order(request.member, id)
    if not conversation.may_read_notes(order, request.member):
        raise PermissionDenied
    return order.notes.select_related(*_AUTHOR)


@router.post("/work-orders/{id}/notes", response={201: Writing})
def add_note(request: MemberRequest, id: UUID, note: NewWriting) -> models.Note:
    """Add a note that the vendor never sees, as staff."""
    return conversation.add_note(get_order(request.member, id), note.text, actor=request.member)
