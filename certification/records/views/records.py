"""A signed record, and its files."""

from typing import Any
from uuid import UUID

from django.http import FileResponse, HttpResponse

from certification.access import sees_as_vendor
from certification.pages import MemberRequest, order_page, signed_in
from certification.records import chain
from certification.records.access import get_record
from certification.records.downloads import bundle_download, report_download
from certification.records.forms import AnswerForm, ReviewForm
from certification.records.models import Record, Review
from certification.records.views.parts import linked_outcomes


@signed_in
def record(request: MemberRequest, record_id: UUID) -> HttpResponse:
    return record_page(request, get_record(request.member, record_id))


@signed_in
def report(request: MemberRequest, record_id: UUID) -> FileResponse:
    return report_download(get_record(request.member, record_id))


@signed_in
def bundle(request: MemberRequest, record_id: UUID) -> FileResponse:
    return bundle_download(get_record(request.member, record_id))


def record_page(
    request: MemberRequest, record: Record, answers: dict[Review, AnswerForm] | None = None, **forms: Any
) -> HttpResponse:
    for_lab = not sees_as_vendor(request.member, record.order)
    context = {
        "record": record,
        "for_lab": for_lab,
        "about": record.particulars,
        "rows": linked_outcomes(record.campaign, record.outcomes, linked=for_lab),
        "signature_findings": chain.signature_findings(record),
    }
    if for_lab:
        reviews = record.reviews.select_related("auditor__user", "answer__manager__user")
        context |= {
            "chain_findings": chain.record_findings(record),
            "recheck": record.rechecks.select_related("actor__user").last(),
            "reviews": [(each, (answers or {}).get(each, AnswerForm(auto_id=f"%s-{each.pk}"))) for each in reviews],
            "review_form": ReviewForm(),
        }
    return order_page(request, record.order, "records/record.html", tab="report", **{**context, **forms})
