"""The vendor's pages for drafting and submitting a work order."""

from uuid import UUID

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _

from certification.access import get_order, require_role
from certification.forms import DeviceForm, NewOrderForm
from certification.models import Role, WorkOrder
from certification.pages import MemberRequest, order_page, posted, refusals_to, signed_in
from certification.schemes import all_schemes
from certification.services import applications


@signed_in
def new_order(request: MemberRequest) -> HttpResponse:
    require_role(request.member, request.member.organisation, Role.VENDOR)
    form = NewOrderForm(*posted(request))
    if form.is_valid():
        order = applications.draft_order(**form.cleaned_data, actor=request.member)
        return redirect("order_edit", order.pk)
    return render(request, "certification/orders/new.html", {"form": form, "schemes": all_schemes()})


@signed_in
def edit_order(request: MemberRequest, order_id: UUID) -> HttpResponse:
    order = get_order(request.member, order_id)
    require_role(request.member, order, Role.VENDOR)
    if not order.is_editable:
        return redirect(order)
    device = DeviceForm(*posted(request), instance=order.device)
    features = order.scheme.features_form(*posted(request), initial=order.device.features, prefix="features")
    if request.method == "POST" and _save(request, order, device, features):
        if "submit" not in request.POST:
            messages.success(request, _("The draft is saved."))
            return redirect(order)
        with refusals_to(device):
            applications.submit_order(order, actor=request.member)
            messages.success(request, _("The work order is submitted."))
            return redirect(order)
        order.refresh_from_db()
    attached = applications.current_documents(order)
    return order_page(
        request,
        order,
        "certification/orders/edit.html",
        tab="overview",
        device=device,
        features=features,
        documents=[(kind, attached.get(kind.id)) for kind in order.scheme.documents],
        document_limit=applications.DOCUMENT_LIMIT_MIB,
    )


def _save(request: MemberRequest, order: WorkOrder, device: DeviceForm, features: forms.Form) -> bool:
    """Keeps every usable file and answer even if another is refused, since a browser cannot refill a file field."""
    device.full_clean()
    features.full_clean()
    for kind in order.scheme.documents:
        if (file := request.FILES.get(f"document-{kind.id}")) and file.file:
            with refusals_to(device):
                applications.attach_document(order, kind.id, file.name or kind.id, file.file, actor=request.member)
    applications.describe_device(order, actor=request.member, features=features.cleaned_data, **device.cleaned_data)
    return not (device.errors or features.errors)
