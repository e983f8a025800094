"""One run as it goes, and each of its cases in full."""

from io import BytesIO
from typing import Any
from uuid import UUID

from django.http import FileResponse, Http404, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.utils import timezone, translation
from django_htmx.http import HttpResponseClientRefresh

from certification.access import one_or_404
from certification.pages import MemberRequest, download, order_page, post_only, signed_in
from certification.quotas.usage import lack_of_room
from ocpp_gateway.live.case_story import tell
from ocpp_gateway.models import Attempt, Run
from ocpp_gateway.plans.registry import PLANS, plan_of
from ocpp_gateway.runs.access import get_run
from ocpp_gateway.runs.progress import progress_of, span, standing_warning
from ocpp_gateway.runs.prompts import just_closed
from ocpp_gateway.runs.queue import place_of
from ocpp_gateway.runs.report import rehearsal_pdf
from ocpp_gateway.runs.starting import cancel_run, hindrance_to_running
from ocpp_gateway.services.chargers import may_operate


@signed_in
def run_page(request: MemberRequest, run_id: UUID) -> HttpResponse:
    run = get_run(request.member, run_id)
    plan, context = plan_of(run.terms), _context(request, run, with_checks=True)
    if plan.by_profile and run.ended_at:
        outcomes = [line.attempt.outcome for line in context["progress"].lines if line.attempt]
        context["profiles"] = plan.group_verdicts(run.terms, outcomes)
    return _page(request, run, "ocpp_gateway/runs/run.html", **context)


@signed_in
def run_progress(request: MemberRequest, run_id: UUID) -> HttpResponse:
    """The prompt and the cases are sent only when they have changed, so that typing and focus are left alone."""
    run = get_run(request.member, run_id)
    if run.ended_at:
        return HttpResponseClientRefresh()
    context = _context(request, run)
    changed = {name: request.GET.get(name) != version for name, version in context["versions"].items()}
    if changed["cases"]:
        context = _context(request, run, with_checks=True)
        changed["prompt"] = request.GET.get("prompt") != context["versions"]["prompt"]
    with timezone.override(run.charger.order.lab.zone):
        return render(request, "ocpp_gateway/runs/news.html", {**context, "run": run, "changed": changed})


@signed_in
@post_only
def cancel(request: MemberRequest, run_id: UUID) -> HttpResponse:
    run = get_run(request.member, run_id)
    cancel_run(run, actor=request.member)
    return redirect(run)


@signed_in
def attempt_page(request: MemberRequest, run_id: UUID, case: str) -> HttpResponse:
    run = get_run(request.member, run_id)
    if case not in run.cases:  # It may hold anything, such as a NUL, which PostgreSQL refuses.
        raise Http404
    attempt = one_or_404(run.attempts.all(), case=case)
    outcome = (attempt.result or attempt).outcome
    deciding = outcome.deciding_checks
    cited = {position for check in outcome.checks for position in check.evidence}
    counted = Attempt.objects.filter(result__campaign=run.campaign, case=case).select_related("result")
    plan = plan_of(run.terms)
    # An earlier version of the plan may have done it in another way.
    procedure = plan.cases[case].proves if plan.version == run.terms.version and case in plan.cases else ""
    if case in PLANS[plan.id].cases:  # A lab's own items stay as they were typed.
        procedure = translation.gettext(procedure)
    with timezone.override(run.charger.order.lab.zone):
        told = tell(attempt, outcome)
    return _page(
        request,
        run,
        "ocpp_gateway/runs/attempt.html",
        attempt=attempt,
        outcome=outcome,
        other_checks=[check for check in outcome.checks if check not in deciding],
        procedure=procedure.replace("`", ""),
        told=told,
        attempts=counted if run.campaign else [],
        attachments=[each for each in run.attachments.all() if each.position in cited],
        may_run=may_operate(request.member, run.charger) and not hindrance_to_running(run.charger),
    )


@signed_in
def report(request: MemberRequest, run_id: UUID) -> HttpResponseBase:
    run = get_run(request.member, run_id)
    if not run.has_own_report:
        raise Http404
    return report_download(run)


def report_download(run: Run) -> FileResponse:
    pdf = rehearsal_pdf(run, translation.get_language())
    return download(BytesIO(pdf), f"rehearsal-{run.terms.plan}-{run.number}.pdf", "application/pdf")


def _context(request: MemberRequest, run: Run, *, with_checks: bool = False) -> dict[str, Any]:
    progress = progress_of(run, with_checks=with_checks)
    closed = just_closed(run, progress.prompt, request.member)
    prompt = progress.prompt.position if progress.prompt else -closed.prompt.position if closed else 0
    order, is_cut_off = run.charger.order, not (run.is_official or run.ended_at or run.charger.is_connected)
    return {
        "progress": progress,
        "closed": closed,
        "warning": standing_warning(run),
        "wait_for_charger": span(run.terms.settings.reboot_wait),
        "place": place_of(run),
        "no_room": lack_of_room(order.lab, order.vendor) if is_cut_off else None,
        "versions": {"prompt": str(prompt), "cases": f"{progress.done}-{run.case}"},
        "may_operate": may_operate(request.member, run.charger),
    }


def _page(request: MemberRequest, run: Run, template: str, **context: Any) -> HttpResponse:
    return order_page(request, run.charger.order, template, tab=f"runs-{run.charger.purpose}", run=run, **context)
