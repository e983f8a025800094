from datetime import datetime
from typing import Annotated
from uuid import UUID

from django.db.models import QuerySet
from django.http import FileResponse
from ninja import Field, Path, Query, Schema

from certification.api.routing import Routes, may_answer, paged
from certification.api.values import Moment, text
from certification.inbox import models
from certification.pages import MemberRequest, download
from routeb.access import find_uploads, get_rotation, get_upload

router = Routes("Uploads")


class Upload(Schema):
    """One version of a file that the client sent."""

    id: int = Field(description="In order of arrival.")
    path: str = Field(alias="final_path", description="After any renaming.")
    size: int
    sha256: str
    received_at: datetime = Field(description="By the lab's clock, when the last byte came.")
    is_complete: bool = Field(alias="complete", description="A transfer that broke off counts for nothing.")
    rows: int | None = Field(
        description="How many could be read and are for the campaign's meters. Null until a worker has read it."
    )
    unreadable_rows: int | None

    @staticmethod
    def resolve_rows(upload: models.Upload) -> int | None:
        return upload.parsed.rows if hasattr(upload, "parsed") else None

    @staticmethod
    def resolve_unreadable_rows(upload: models.Upload) -> int | None:
        return upload.parsed.unreadable if hasattr(upload, "parsed") else None


class UploadFilter(Schema):
    q: Annotated[str, text(200)] = Field("", description="Words that stand in its path.")
    since: Moment | None = Field(None, description="Only those that arrived from then on.")
    trouble: bool = Field(False, description="Only those that broke off, or have no rows or unreadable ones.")


@router.get("/rotations/{id}/uploads", response=list[Upload])
@paged
def list_uploads(request: MemberRequest, id: UUID, wanted: Query[UploadFilter]) -> QuerySet[models.Upload]:
    """What has arrived, oldest first.

    Files are sent by FTP, never through this API, so that every arrival is timed in the same way.
    """
    uploads = find_uploads(get_rotation(request.member, id), wanted.q, trouble=wanted.trouble)
    return uploads.filter(received_at__gte=wanted.since) if wanted.since else uploads


@router.get("/rotations/{id}/uploads/{upload_id}/content", openapi_extra=may_answer(file="application/octet-stream"))
def download_upload(request: MemberRequest, id: UUID, upload_id: Path[int]) -> FileResponse:
    """An upload's bytes, as they arrived."""
    upload = get_upload(get_rotation(request.member, id), upload_id)
    return download(upload.open(), upload.final_path.rpartition("/")[2])
