"""A signed record: its page and files, amending or withdrawing it, and an auditor's work on it."""

from collections.abc import Sequence
from typing import Any
from urllib.parse import urlencode
from uuid import UUID

from django.http import FileResponse, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django_htmx.http import HttpResponseClientRefresh

from certification.access import require_role, sees_as_vendor
from certification.checks import Outcome
from certification.files import open_stored
from certification.models import Campaign, Role
from certification.pages import MemberRequest, download, order_page, post_only, posted, refusals_to, signed_in
from certification.records import chain
from certification.records.access import get_query, get_record, require_signer, review_path
from certification.records.forms import AmendmentForm, AnswerForm, ReviewForm, WithdrawalForm
from certification.records.models import Collection, Job, Record, Review
from certification.records.services import amendments, auditing
from certification.services.campaigns import verdicts_by_item
from certification.verdicts import Verdict


@signed_in
def record(request: MemberRequest, record_id: UUID) -> HttpResponse:
    return record_page(request, get_record(request.member, record_id))


@signed_in
def report(request: MemberRequest, record_id: UUID) -> FileResponse:
    return report_download(request, get_record(request.member, record_id))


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


def report_download(request: MemberRequest, record: Record) -> FileResponse:
    content = open_stored(record.report_sha256)
    if request.member.is_vendor and request.method == "GET":
        Collection.objects.get_or_create(record=record)
    return download(content, f"{record.number}.pdf", "application/pdf")


def bundle_download(record: Record) -> FileResponse:
    return download(open_stored(record.bundle_sha256), f"{record.number}.zip", "application/zip")


def linked_outcomes(campaign: Campaign, outcomes: Sequence[Outcome], *, linked: bool = True) -> list[dict[str, Any]]:
    """A check's link is resolved when it is followed, since a scheme may need many queries for each."""
    follow = reverse("records:evidence", args=[campaign.order_id])
    rows, ever_failed = [], {key for key, verdicts in verdicts_by_item(campaign).items() if Verdict.FAIL in verdicts}
    paths = campaign.order.scheme.outcome_paths(campaign, outcomes) if linked else [None] * len(outcomes)
    for outcome, path in zip(outcomes, paths, strict=True):
        links = [path and f"{follow}?{urlencode({'outcome': outcome.id, 'check': each.id})}" for each in outcome.checks]
        checks = list(zip(outcome.checks, links, strict=True))
        failed_before = outcome.id in ever_failed and outcome.verdict is not Verdict.FAIL
        rows.append({"outcome": outcome, "path": path, "checks": checks, "failed_before": failed_before})
    return rows


def job_progress(request: MemberRequest, job: Job | None) -> HttpResponse:
    if job is None or not job.is_unfinished:
        return HttpResponseClientRefresh()
    return render(request, "records/parts/progress.html", {"job": job, "source": request.path})


@signed_in
def amend(request: MemberRequest, record_id: UUID) -> HttpResponse:
    record = get_record(request.member, record_id)
    require_signer(record.campaign, request.member)
    form = AmendmentForm(*posted(request), user=request.member.user, record=record)
    if form.is_valid():
        with refusals_to(form):
            amendments.amend(record, actor=request.member, **form.answers)
            return redirect(review_path(record.order))
    return order_page(request, record.order, "records/amend.html", tab="report", record=record, form=form)


@signed_in
def withdraw(request: MemberRequest, record_id: UUID) -> HttpResponse:
    record = get_record(request.member, record_id)
    require_role(request.member, record.order, Role.MANAGER)
    form = WithdrawalForm(*posted(request), user=request.member.user)
    if form.is_valid():
        with refusals_to(form):
            amendments.withdraw_record(record, actor=request.member, **form.answers)
            return redirect(record)
    return order_page(request, record.order, "records/withdraw.html", tab="report", record=record, form=form)


@signed_in
@post_only
def review_record(request: MemberRequest, record_id: UUID) -> HttpResponse:
    record = get_record(request.member, record_id)
    require_role(request.member, record.order, Role.AUDITOR)
    form = ReviewForm(request.POST)
    if form.is_valid():
        with refusals_to(form):
            agreed = form.cleaned_data["decision"] == "agreed"
            auditing.review_record(record, actor=request.member, agreed=agreed, text=form.cleaned_data["text"])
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
            auditing.answer_query(query, actor=request.member, **form.cleaned_data)
            return redirect(f"{query.record.get_absolute_url()}#audit")
    return record_page(request, query.record, answers={query: form})


@signed_in
@post_only
def judge_again(request: MemberRequest, record_id: UUID) -> HttpResponse:
    record = get_record(request.member, record_id)
    auditing.judge_again(record, actor=request.member)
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
