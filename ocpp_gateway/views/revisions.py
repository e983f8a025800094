"""A lab's revisions of the charger plans: as its manager makes them, and as a work order's people read them."""

from dataclasses import replace
from io import BytesIO
from uuid import UUID

from django.contrib import messages
from django.http import FileResponse, Http404, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.translation import gettext

from certification.access import require_role
from certification.models import Role
from certification.pages import MemberRequest, download, order_page, post_only, refusals_to, settings_page, signed_in
from ocpp_gateway.bench.revision import Revision
from ocpp_gateway.forms.revisions import RevisionForm, with_another_item
from ocpp_gateway.models import PlanRevision
from ocpp_gateway.plans.registry import PLANS
from ocpp_gateway.plans.revising import changes
from ocpp_gateway.plans.revision_file import revision_file
from ocpp_gateway.runs.terms import revision_for
from ocpp_gateway.services import revisions
from ocpp_gateway.services.chargers import get_charger_order


@signed_in
def revision_list(request: MemberRequest) -> HttpResponse:
    lab = request.member.organisation
    require_role(request.member, lab, Role.MANAGER)
    plans = [(plan, revisions.revisions_of(lab, id), revisions.in_force(lab, id)) for id, plan in PLANS.items()]
    today = timezone.localdate(timezone=lab.zone)
    return settings_page(request, "ocpp_gateway/revisions/list.html", tab="revisions", plans=plans, today=today)


@signed_in
def new_revision(request: MemberRequest, plan: str) -> HttpResponse:
    """It begins as a copy of the latest one, unless the address asks for the published procedure."""
    lab = request.member.organisation
    require_role(request.member, lab, Role.MANAGER)
    if plan not in PLANS:
        raise Http404
    earlier = [] if "published" in request.GET else revisions.revisions_of(lab, plan)
    today = timezone.localdate(timezone=lab.zone).isoformat()
    start = replace(earlier[0].revision, name="", date=today) if earlier else Revision("", today)
    return _editor(request, PlanRevision(lab=lab, plan=plan), start)


@signed_in
def revision(request: MemberRequest, revision_id: UUID) -> HttpResponse:
    row = revisions.get_revision(request.member, revision_id)
    require_role(request.member, row.lab, Role.MANAGER)
    return _editor(request, row, row.revision)


@signed_in
@post_only
def delete(request: MemberRequest, revision_id: UUID) -> HttpResponse:
    revisions.delete_revision(revisions.get_revision(request.member, revision_id), actor=request.member)
    return redirect("chargers:revisions")


@signed_in
def file(request: MemberRequest, revision_id: UUID) -> FileResponse:
    row = revisions.get_revision(request.member, revision_id)
    return _download(row.plan, row.revision)


@signed_in
def of_order(request: MemberRequest, order_id: UUID) -> HttpResponse:
    order = get_charger_order(request.member, order_id)
    holding, plan = revision_for(order), PLANS[order.plan]
    today = timezone.localdate(timezone=order.lab.zone)
    shown = [
        (each, list(changes(each.revision, plan)))
        for each in reversed(revisions.revisions_of(order.lab, order.plan))
        if each.date > today or (holding and each.name == holding.name)
    ]
    return order_page(request, order, "ocpp_gateway/revisions/order.html", tab="revision", holding=holding, shown=shown)


@signed_in
def file_of_order(request: MemberRequest, order_id: UUID, revision_id: UUID) -> FileResponse:
    order = get_charger_order(request.member, order_id)
    for each in revisions.revisions_of(order.lab, order.plan):
        if each.pk == revision_id:
            return _download(order.plan, each.revision)
    raise Http404


def _download(plan: str, revision: Revision) -> FileResponse:
    return download(BytesIO(revision_file(plan, revision)), f"{plan}-{revision.date}.json", "application/json")


def _editor(request: MemberRequest, row: PlanRevision, start: Revision) -> HttpResponse:
    plan, data = PLANS[row.plan], request.POST if request.method == "POST" else None
    is_adding = "another" in request.POST
    form = RevisionForm(with_another_item(data) if is_adding else data, plan, start)
    if not is_adding and form.is_valid():
        with refusals_to(form):
            revisions.save_revision(row, form.revision, actor=request.member)
            messages.success(request, gettext("Saved. Campaigns that have started keep the revision that they froze."))
            return redirect("chargers:revisions")
    context = {"row": row, "plan": plan, "changes": list(changes(start, plan)), "is_adding": is_adding}
    editing = form if form.is_bound or not row.is_used else None
    return settings_page(request, "ocpp_gateway/revisions/edit.html", tab="revisions", form=editing, **context)
