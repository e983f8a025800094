"""A vendor's storage, and a manager's list of quotas."""

from uuid import UUID

from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext

from certification.access import get_order, one_or_404, require_role, visible_orders
from certification.forms import QuotaForm
from certification.models import Member, Organisation, Role, WorkOrder
from certification.pages import MemberRequest, paged, post_only, posted, settings_page, signed_in
from certification.quotas import services
from certification.quotas.usage import disk_is_low, usage_of


@signed_in
def storage(request: MemberRequest) -> HttpResponse:
    vendor = request.member.organisation
    require_role(request.member, vendor, Role.VENDOR)
    drafts, orders = set(services.unseen_drafts().values_list("pk", flat=True)), visible_orders(request.member)
    labs = []
    for lab in Organisation.objects.filter(pk__in=orders.values("lab")):
        usage = usage_of(lab, vendor)
        sizes = usage.documents + usage.rehearsals
        listed = sorted(orders.filter(lab=lab, pk__in={*drafts, *sizes}), key=lambda order: -sizes[order.pk])
        rows = [(each, usage.documents[each.pk], usage.rehearsals[each.pk], each.pk in drafts) for each in listed]
        labs.append((lab, usage, rows))
    return settings_page(request, "certification/quotas/storage.html", tab="storage", labs=labs, is_low=disk_is_low())


@signed_in
@post_only
def delete_draft(request: MemberRequest, order_id: UUID) -> HttpResponse:
    services.delete_draft(get_order(request.member, order_id), actor=request.member)
    messages.success(request, gettext("The draft is deleted."))
    return redirect("storage")


@signed_in
@post_only
def delete_rehearsals(request: MemberRequest, order_id: UUID) -> HttpResponse:
    services.delete_rehearsals(get_order(request.member, order_id), actor=request.member)
    messages.success(request, gettext("The rehearsals are deleted."))
    return redirect("storage")


@signed_in
def quotas(request: MemberRequest) -> HttpResponse:
    lab = request.member.organisation
    require_role(request.member, lab, Role.MANAGER)
    page = paged(request, _applicants(request.member))
    rows = [(vendor, usage_of(lab, vendor)) for vendor in page]
    return settings_page(request, "certification/quotas/list.html", tab="quotas", page=page, rows=rows)


@signed_in
def quota(request: MemberRequest, vendor_id: UUID) -> HttpResponse:
    vendor, lab = one_or_404(_applicants(request.member), pk=vendor_id), request.member.organisation
    usage = usage_of(lab, vendor)
    form = QuotaForm(*posted(request), initial={"mib": usage.limit // 2**20})
    if form.is_valid():
        services.set_quota(vendor, form.cleaned_data["mib"], actor=request.member)
        return redirect("quotas")
    return settings_page(request, "certification/quotas/edit.html", tab="quotas", vendor=vendor, usage=usage, form=form)


def _applicants(manager: Member) -> QuerySet[Organisation]:
    """Also those with only a draft, of which the manager learns nothing but the size."""
    if not manager.is_manager:
        return Organisation.objects.none()
    return Organisation.objects.filter(pk__in=WorkOrder.objects.filter(lab=manager.organisation_id).values("vendor"))
