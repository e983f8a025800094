"""A work order's Report tab: submitting, approving, and watching the signing."""

import io
from typing import Any
from uuid import UUID

from django.http import FileResponse, Http404, HttpResponse
from django.shortcuts import redirect

from certification.access import get_order, require_role, sees_as_vendor
from certification.models import LAB_ROLES, TESTERS, Campaign, Member, Progress, Role
from certification.pages import (
    MemberRequest,
    download,
    order_page,
    post_only,
    refusals_to,
    signed_in,
)
from certification.records.access import require_signer, review_path, visible_records
from certification.records.composing import draft_report
from certification.records.forms import REPORT_LANGUAGES, ApprovalForm, SendBackForm, SubmissionForm
from certification.records.models.jobs import UNFINISHED
from certification.records.services import review as services
from certification.records.views.records import job_progress, linked_outcomes
from certification.refusal import Refused
from certification.services.campaigns import require_present_version
from certification.text import Text, _
from certification.verdicts import Verdict
from certification.verify.comparison import signed_verdict

_NOTES = ("review.noted", "review.sent_back")


@signed_in
def review(request: MemberRequest, order_id: UUID) -> HttpResponse:
    return _page(request, _campaign(request, order_id))


@signed_in
@post_only
def submit(request: MemberRequest, order_id: UUID) -> HttpResponse:
    campaign = _campaign(request, order_id)
    require_role(request.member, campaign.order, *TESTERS)
    form = SubmissionForm(request.POST)
    if form.is_valid():
        with refusals_to(form):
            services.submit_for_review(campaign, actor=request.member, **form.cleaned_data)
            return redirect(review_path(campaign.order))
    return _page(request, _campaign(request, order_id), submission=form)


@signed_in
@post_only
def send_back(request: MemberRequest, order_id: UUID) -> HttpResponse:
    campaign = _campaign(request, order_id)
    require_role(request.member, campaign.order, Role.MANAGER)
    form = SendBackForm(request.POST)
    if form.is_valid():
        with refusals_to(form):
            services.send_back(campaign, actor=request.member, **form.cleaned_data)
            return redirect(review_path(campaign.order))
    return _page(request, _campaign(request, order_id), sending_back=form)


@signed_in
@post_only
def approve(request: MemberRequest, order_id: UUID) -> HttpResponse:
    campaign = _campaign(request, order_id)
    require_signer(campaign, request.member)
    verdict = signed_verdict(campaign.order.scheme.standing(campaign).verdict)
    form = ApprovalForm(request.POST.copy(), user=request.member.user, campaign=campaign, verdict=verdict)
    with refusals_to(form):
        if campaign.progress == Progress.SIGNED or campaign.signings.filter(state__in=UNFINISHED).exists():
            raise Refused(_("These results have been approved already."))
        if form.is_valid():
            services.approve(campaign, actor=request.member, **form.answers)
            return redirect(review_path(campaign.order))
    campaign = _campaign(request, order_id)
    if form.non_field_errors():  # The page shows the refusal beside the results as they now stand.
        form.data["seen"] = services.submission(campaign)  # type: ignore[index]
    return _page(request, campaign, approval=form)


@signed_in
def draft(request: MemberRequest, order_id: UUID) -> FileResponse:
    campaign = _campaign(request, order_id)
    require_role(request.member, campaign.order, *TESTERS)
    require_present_version(campaign)
    language = request.GET.get("language", "en")
    if language not in dict(REPORT_LANGUAGES) or campaign.progress == Progress.SIGNED:
        raise Http404
    return download(io.BytesIO(draft_report(campaign, language)), f"{campaign.order}-draft.pdf", "application/pdf")


@signed_in
def progress(request: MemberRequest, order_id: UUID) -> HttpResponse:
    return job_progress(request, _campaign(request, order_id).signings.last())


@signed_in
def evidence(request: MemberRequest, order_id: UUID) -> HttpResponse:
    """From a check to the scheme's page for the frames or lines behind it."""
    campaign = _campaign(request, order_id)
    require_role(request.member, campaign.order, *LAB_ROLES)
    scheme, record = campaign.order.scheme, campaign.records.first()
    wanted = request.GET.get("outcome"), request.GET.get("check")
    for outcome in record.outcomes if record else scheme.standing(campaign).outcomes:
        for check in outcome.checks:
            if (outcome.id, check.id) == wanted and (path := scheme.outcome_path(campaign, outcome, check)):
                return redirect(path)
    raise Http404


def _campaign(request: MemberRequest, order_id: UUID) -> Campaign:
    campaign = get_order(request.member, order_id).campaign
    if campaign is None or campaign.started_at is None:
        raise Http404
    return campaign


def _page(request: MemberRequest, campaign: Campaign, **forms: Any) -> HttpResponse:
    member, order = request.member, campaign.order
    context = {"campaign": campaign, "records": visible_records(member).filter(order=order)}
    if not sees_as_vendor(member, order):
        context["signing"] = campaign.signings.last()
        if campaign.progress != Progress.SIGNED:
            context |= _open_review(campaign, member)
    if campaign.progress != Progress.IN_REVIEW:
        forms.pop("approval", None)
    return order_page(request, order, "records/review.html", tab="report", **{**context, **forms})


def _open_review(campaign: Campaign, member: Member) -> dict[str, Any]:
    standing = campaign.order.scheme.standing(campaign)
    verdict = signed_verdict(standing.verdict)
    rows = linked_outcomes(campaign, standing.outcomes)
    context = {
        "standing": standing,
        "verdict_to_sign": verdict,
        "rows": rows,
        "failed": [outcome.id for outcome in standing.outcomes if outcome.verdict is Verdict.FAIL],
        "open_rows": [row for row in rows if row["outcome"].verdict in (Verdict.INCOMPLETE, Verdict.ERROR)],
        "notes": campaign.order.history.filter(action__in=_NOTES, at__gte=campaign.started_at),
        "testers": campaign.testers.select_related("user"),
        "languages": REPORT_LANGUAGES,
    }
    if campaign.progress == Progress.RUNNING and member.is_tester:
        context["submission"] = SubmissionForm()
    if campaign.progress == Progress.IN_REVIEW and member.is_manager:
        context |= {"sending_back": SendBackForm(), "barred": _why_barred(campaign, member)}
        initial = {"seen": services.submission(campaign), "language": member.user.language}
        context["approval"] = ApprovalForm(user=member.user, campaign=campaign, verdict=verdict, initial=initial)
    return context


def _why_barred(campaign: Campaign, manager: Member) -> Text | None:
    try:
        require_signer(campaign, manager)
        require_present_version(campaign)
        services.require_lab_address(campaign.order.lab)
    except Refused as refusal:
        return refusal.reason
    return None
