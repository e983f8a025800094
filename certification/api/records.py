"""Signed records and their files. Signing stays in the pages, since it needs a fresh sign-in."""

from datetime import date, datetime
from typing import Annotated
from uuid import UUID

from django.db.models import QuerySet
from django.http import FileResponse
from ninja import Field, Query, Schema

from certification.access import get_campaign
from certification.api.campaigns import Campaign
from certification.api.routing import Routes, may_answer, paged
from certification.api.shapes import Result
from certification.api.values import Input, text
from certification.checks import Outcome
from certification.network.public_address import public_url
from certification.pages import MemberRequest
from certification.records import access, models
from certification.records.register import filtered
from certification.records.services import review
from certification.records.views.records import bundle_download, report_download
from certification.verdicts import Verdict

router = Routes("Records")


class Record(Schema):
    """A signed report, with its evidence bundle."""

    id: UUID
    number: str
    work_order_id: UUID = Field(alias="order_id")
    campaign_id: UUID
    plan: str = Field(alias="order.plan")
    verdict: Verdict
    why_incomplete: str
    status: models.RecordStatus = Field(description="A withdrawal holds for every edition of a report.")
    replaces_id: UUID | None = Field(description="The record that this one amends.")
    is_demonstration: bool = Field(description="Such a record certifies nothing.")
    language: str
    signed_by: str = Field(alias="signer_name")
    signed_at: datetime
    issued_on: date = Field(description="The date of issue that the report prints.")
    certificate_fingerprint: str = Field(alias="key.fingerprint")
    key_compromised_since: date | None = Field(
        alias="key.compromised_since", description="If set, only the hashes below prove its files, and no signature."
    )
    public_url: str = Field(description="Where anyone can check the report.")
    report_sha256: str
    report_size: int
    bundle_sha256: str
    bundle_size: int

    @staticmethod
    def resolve_public_url(record: models.Record) -> str:
        return public_url(record.public_path)


class RecordFilter(Schema):
    q: Annotated[str, text(200)] = Field("", description="Words that stand in its numbers, names or product.")
    work_order_id: UUID | None = None
    plan: Annotated[str, text(40)] = ""
    verdict: Verdict | None = None
    status: models.RecordStatus | None = None


class Submission(Input):
    note: Annotated[str, text(2000)] = Field("", description="For the manager. It is needed while items are open.")


@router.post("/campaigns/{id}/submit-for-review", response=Campaign)
def submit_for_review(request: MemberRequest, id: UUID, submission: Submission) -> object:
    """Freeze a campaign's evidence and hand it to a manager, as staff.

    The manager signs in the pages, after signing in again.
    """
    campaign = get_campaign(request.member, id)
    review.submit_for_review(campaign, actor=request.member, note=submission.note)
    return campaign


@router.get("/records", response=list[Record])
@paged
def list_records(request: MemberRequest, wanted: Query[RecordFilter]) -> QuerySet[models.Record]:
    """Your signed records, newest first."""
    records = filtered(access.visible_records(request.member), wanted.model_dump())
    return records.filter(order=wanted.work_order_id) if wanted.work_order_id else records


@router.get("/records/{id}", response=Record)
def get_record(request: MemberRequest, id: UUID) -> models.Record:
    """One record."""
    return access.get_record(request.member, id)


@router.get("/records/{id}/results", response=list[Result])
@paged
def list_record_results(request: MemberRequest, id: UUID) -> list[Outcome]:
    """The results as they were signed."""
    return access.get_record(request.member, id).outcomes


@router.get("/records/{id}/report", openapi_extra=may_answer(file="application/pdf"))
def download_report(request: MemberRequest, id: UUID) -> FileResponse:
    """The signed report."""
    return report_download(request, access.get_record(request.member, id))


@router.get("/records/{id}/bundle", openapi_extra=may_answer(file="application/zip"))
def download_bundle(request: MemberRequest, id: UUID) -> FileResponse:
    """The evidence bundle, which `gridcert verify` checks offline."""
    return bundle_download(access.get_record(request.member, id))
