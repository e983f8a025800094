"""A manager's view of every run in progress in the lab."""

from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import redirect

from certification.access import one_or_404, require_role
from certification.models import Role
from certification.pages import MemberRequest, paged, post_only, settings_page, signed_in
from ocpp_gateway.runs.access import runs_of_lab, visible_runs
from ocpp_gateway.runs.queue import place_of
from ocpp_gateway.runs.starting import cancel_as_manager


@signed_in
def queue(request: MemberRequest) -> HttpResponse:
    member = request.member
    require_role(member, member.organisation, Role.MANAGER)
    page = paged(request, runs_of_lab(member).filter(ended_at=None).order_by("charger__purpose", "started_at"))
    visible = set(visible_runs(member).filter(ended_at=None).values_list("pk", flat=True))
    rows = [(run, run.pk in visible, place_of(run)) for run in page]
    return settings_page(request, "ocpp_gateway/runs/queue.html", tab="runs", page=page, rows=rows)


@signed_in
@post_only
def cancel(request: MemberRequest, run_id: UUID) -> HttpResponse:
    cancel_as_manager(one_or_404(runs_of_lab(request.member), pk=run_id), actor=request.member)
    return redirect("chargers:queue")
