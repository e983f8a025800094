from datetime import date, datetime
from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from django.http import FileResponse
from ninja import Field, File, Schema, UploadedFile

from certification.access import sees_as_vendor
from certification.api.routing import Routes, may_answer, paged
from certification.api.values import StoredWords
from certification.pages import MemberRequest
from certification.refusal import Refused
from certification.text import _
from routeb import access, models
from routeb.api.scores import Score, score_of
from routeb.evidence import supplying
from routeb.scores.shown import ShownWeek, upload_id

router = Routes("Weeks")


class Fitting(Schema):
    """One FAN module in one meter."""

    meter_id: str = Field(alias="meter.id")
    meter_model: str = Field(alias="meter.model")
    fan_brand: str = Field(alias="fan.brand")
    fan_model: str = Field(alias="fan.model")
    fan_serial: str = Field(alias="fan.serial")


class Week(Schema):
    id: UUID
    rotation_id: UUID
    monday: date
    kind: models.Week.Kind
    tests: list[str]
    start: datetime
    end: datetime
    confirmed_at: datetime | None = Field(description="When staff confirmed the fitting.")
    power_off: datetime | None
    power_on: datetime | None


class WeekDetail(Week):
    fittings: list[Fitting] = Field(description="As really fitted or, until that is confirmed, as planned.")


class Finding(Schema):
    """A departure from the format of an upload."""

    upload_id: int
    line: int | None
    rule: str
    is_unreadable: bool = Field(alias="unreadable", description="Whether it cost rows.")
    count: int
    message: StoredWords

    @staticmethod
    def resolve_upload_id(finding: dict[str, Any]) -> int:
        return upload_id(finding["file"])


class Evidence(Schema):
    """A file that staff supplied."""

    id: UUID
    name: str
    sha256: str
    added_at: datetime


@router.get("/rotations/{id}/weeks", response=list[Week])
@paged
def list_weeks(request: MemberRequest, id: UUID) -> QuerySet[models.Week]:
    """A rotation's weeks, retests included, by date."""
    return access.get_rotation(request.member, id).weeks.order_by("monday", "pk")


@router.get("/weeks/{id}", response=WeekDetail)
def get_week(request: MemberRequest, id: UUID) -> models.Week:
    """One week, with its meters and FAN modules."""
    return access.get_week(request.member, id)


@router.get("/weeks/{id}/score", response=Score, openapi_extra=may_answer(409))
def get_score(request: MemberRequest, id: UUID) -> dict[str, Any]:
    """The week's running figures or, once it is over, its latest score."""
    if (shown := _shown(request, id)) is None:
        raise Refused(_("This week has no figures yet."))
    return score_of(shown)


@router.get("/weeks/{id}/findings", response=list[Finding])
@paged
def list_findings(request: MemberRequest, id: UUID) -> list[dict[str, Any]]:
    """The format findings in the week's uploads."""
    return shown.document["findings"] if (shown := _shown(request, id)) else []


@router.get("/weeks/{id}/folder", openapi_extra=may_answer(409, file="application/zip"))
def download_week_folder(request: MemberRequest, id: UUID) -> FileResponse:
    """The week as the folder that `gridcert routeb_score` reads.

    A vendor's copy has no reference until the score is final.
    """
    from routeb.evidence.folders import folder_download

    return folder_download(access.get_week(request.member, id), request.member)


@router.post("/weeks/{id}/references", response={201: Evidence})
def add_reference(request: MemberRequest, id: UUID, file: File[UploadedFile]) -> models.ReferenceFile:
    """Add the lab's own readings, as staff.

    A CSV or xlsx file in the columns of an upload, or of an export that the lab has mapped. Several files are merged.
    """
    from routeb.judging.reference import LARGEST_REFERENCE

    week = access.get_week(request.member, id)
    return supplying.add_reference(week, file.name or "", file.read(LARGEST_REFERENCE + 1), actor=request.member)


@router.post("/weeks/{id}/captures", response={201: Evidence})
def add_capture(request: MemberRequest, id: UUID, file: File[UploadedFile]) -> models.Capture:
    """Add a packet capture, as staff.

    A pcap, pcapng or counts file, which may be gzipped. One over 200 MiB must be split, or added on the week's page.
    """
    content: Any = file.file
    return supplying.add_capture(access.get_week(request.member, id), file.name or "", content, actor=request.member)


def _shown(request: MemberRequest, id: UUID) -> ShownWeek | None:
    week = access.get_week(request.member, id)
    return ShownWeek.of(week, sees_as_vendor(request.member, week.order))
