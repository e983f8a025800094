"""The auditor's desk. The register is also a vendor's list of its reports."""

from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from django.db.models.fields.json import KT
from django.http import FileResponse, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone

from certification.access import of_own_vendor, require_role
from certification.models import LAB_ROLES, Role
from certification.pages import MemberRequest, paged, post_only, refusals_to, signed_in, sorted_by
from certification.pages.spreadsheets import workbook_download
from certification.records.access import get_query, get_record, visible_records
from certification.records.forms import AnswerForm, RegisterFilterForm, ReviewForm
from certification.records.register import filtered, register_rows, with_scrutiny_for
from certification.records.services import desk
from certification.records.views.parts import job_progress
from certification.records.views.records import record_page


@signed_in
def register(request: MemberRequest) -> HttpResponse:
    form, records = _wanted(request)
    return render(request, "records/register.html", {"form": form, "page": paged(request, records)})


@signed_in
def export_register(request: MemberRequest) -> FileResponse:
    require_role(request.member, request.member.organisation, *LAB_ROLES)
    rows = register_rows(_wanted(request)[1].iterator())
    return workbook_download({"Register": rows}, f"register-{timezone.localdate()}.xlsx")


def _wanted(request: MemberRequest) -> tuple[RegisterFilterForm, QuerySet[Any]]:
    form, records = RegisterFilterForm(request.GET), visible_records(request.member)
    if request.member.is_vendor:
        del form.fields["review"]
    else:
        records = with_scrutiny_for(request.member, records)
    form.full_clean()
    if form.cleaned_data.get("review"):
        records = records.filter(~of_own_vendor(request.member, "order"))
    records = filtered(records, form.cleaned_data).alias(
        party=KT("particulars__lab" if request.member.is_vendor else "particulars__customer")
    )
    orders = {"number": "number", "party": "party", "test": "order__plan", "verdict": "verdict"}
    return form, sorted_by(request, records, date=("issued_on", "signed_at"), **orders)


@signed_in
@post_only
def review_record(request: MemberRequest, record_id: UUID) -> HttpResponse:
    record = get_record(request.member, record_id)
    require_role(request.member, record.order, Role.AUDITOR)
    form = ReviewForm(request.POST)
    if form.is_valid():
        with refusals_to(form):
            agreed = form.cleaned_data["decision"] == "agreed"
            desk.review_record(record, actor=request.member, agreed=agreed, text=form.cleaned_data["text"])
            return redirect(f"{record.get_absolute_url()}#audit")
    return record_page(request, record, review_form=form)


@signed_in
@post_only
def answer(request: MemberRequest, query_id: UUID) -> HttpResponse:
    query = get_query(request.member, query_id)
    require_role(request.member, query.record.order, Role.MANAGER)
    form = AnswerForm(request.POST)
    if form.is_valid():
        with refusals_to(form):
            desk.answer_query(query, actor=request.member, **form.cleaned_data)
            return redirect(f"{query.record.get_absolute_url()}#audit")
    return record_page(request, query.record, answers={query: form})


@signed_in
@post_only
def judge_again(request: MemberRequest, record_id: UUID) -> HttpResponse:
    record = get_record(request.member, record_id)
    desk.judge_again(record, actor=request.member)
    return redirect(record)


@signed_in
def progress(request: MemberRequest, record_id: UUID) -> HttpResponse:
    record = get_record(request.member, record_id)
    if (recheck := record.rechecks.last()) and recheck.is_unfinished:
        return job_progress(request, recheck)
    # Only that card is drawn anew, since a query may be half typed below it.
    response = record_page(request, record)
    response["HX-Retarget"] = response["HX-Reselect"] = "#assurance"
    return response
