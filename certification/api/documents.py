from datetime import datetime
from typing import Annotated, Any
from uuid import UUID

from django.http import FileResponse
from ninja import File, Form, Schema, UploadedFile

from certification import models
from certification.access import get_document, get_order
from certification.api.routing import Routes, may_answer, paged
from certification.api.values import text
from certification.files import open_stored
from certification.pages import MemberRequest, download
from certification.services import applications

router = Routes("Documents")


class Document(Schema):
    id: UUID
    kind: str
    name: str
    size: int
    sha256: str
    added_at: datetime


@router.get("/work-orders/{id}/documents", response=list[Document])
@paged
def list_documents(request: MemberRequest, id: UUID) -> list[models.Document]:
    """The latest document of each kind."""
    return list(applications.current_documents(get_order(request.member, id)).values())


@router.post("/work-orders/{id}/documents", response={201: Document})
def attach_document(
    request: MemberRequest, id: UUID, kind: Form[Annotated[str, text(60, 1)]], file: File[UploadedFile]
) -> models.Document:
    """Attach a document to a draft or a returned work order.

    `kind` is one that the plan lists. It replaces an earlier document of that kind. A file may have 50 MiB.
    After a change of firmware, the firmware's own files can be attached until the new campaign starts.
    """
    content: Any = file.file
    order = get_order(request.member, id)
    return applications.attach_document(order, kind, file.name or kind, content, actor=request.member)


@router.post("/documents/{id}/remove", response=Document)
def remove_document(request: MemberRequest, id: UUID) -> models.Document:
    """Take a document off a draft or a returned work order. It answers with the document as it was."""
    document = get_document(request.member, id)
    applications.remove_document(document, actor=request.member)
    return document


@router.get("/documents/{id}/content", openapi_extra=may_answer(file="application/octet-stream"))
def download_document(request: MemberRequest, id: UUID) -> FileResponse:
    """A document's bytes, as they were attached."""
    document = get_document(request.member, id)
    return download(open_stored(document.sha256), document.name)
