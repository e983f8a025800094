"""The pages for drafting and submitting a work order."""

from copy import copy
from uuid import UUID

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _

from certification.access import applicants, get_order, require_role
from certification.forms import CompanyForm, DeviceForm, NewOrderForm, PaperOrderForm
from certification.models import TESTERS, Organisation, Role, WorkOrder
from certification.offers import open_offers
from certification.pages import MemberRequest, order_page, post_only, posted, refusals_to, signed_in
from certification.services import applications


@signed_in
def new_order(request: MemberRequest) -> HttpResponse:
    require_role(request.member, request.member.organisation, Role.VENDOR)
    form = NewOrderForm(*posted(request))
    if form.is_valid():
        order = applications.draft_order(**form.cleaned_data, actor=request.member)
        return redirect("order_edit", order.pk)
    labs = [(lab, open_offers(lab)) for lab in Organisation.labs()]
    return render(request, "certification/orders/new.html", {"form": form, "labs": [lab for lab in labs if lab[1]]})


@signed_in
def paper_order(request: MemberRequest) -> HttpResponse:
    require_role(request.member, request.member.organisation, *TESTERS)
    form = PaperOrderForm(*posted(request), member=request.member)
    is_new = form.is_valid() and not form.cleaned_data["vendor"]
    company = CompanyForm(request.POST if is_new else None, initial=request.POST.dict(), use_required_attribute=False)
    if form.is_valid() and (not is_new or company.is_valid()):
        with refusals_to(form):
            vendor = company.instance if is_new else form.cleaned_data["vendor"]
            answers = {name: form.cleaned_data[name] for name in ("plan", "has_no_account")}
            order = applications.enter_paper_order(vendor, actor=request.member, **answers)
            return redirect("order_edit", order.pk)
    return render(request, "certification/orders/paper.html", {"form": form, "company": company})


@signed_in
@post_only
def apply_again(request: MemberRequest, order_id: UUID) -> HttpResponse:
    order = applications.apply_again(get_order(request.member, order_id), actor=request.member)
    return redirect("order_edit", order.pk)


@signed_in
def edit_order(request: MemberRequest, order_id: UUID) -> HttpResponse:
    order = get_order(request.member, order_id)
    require_role(request.member, order, *applicants(order))
    if applications.reopened_documents(order):
        return _attach_new_firmware(request, order)
    if not order.is_editable and request.method != "POST":
        return redirect(order)
    device = DeviceForm(*posted(request), instance=copy(order.device))  # The form writes refused values to it.
    features = order.scheme.features_form(*posted(request), initial=order.device.features, prefix="features")
    if request.method == "POST" and _save(request, order, device, features):
        if "remove" in request.POST:
            return redirect(request.path)
        if "submit" not in request.POST:
            messages.success(request, _("The draft is saved."))
            return redirect(order)
        with refusals_to(device):
            applications.submit_order(order, actor=request.member)
            messages.success(request, _("The work order is submitted."))
            return redirect(order)
        order.refresh_from_db()
    return order_page(
        request,
        order,
        "certification/orders/edit.html",
        tab="overview",
        device=device,
        features=features,
        earlier_failures=applications.earlier_failures(order),
        documents=applications.checklist(order),
        document_limit=applications.DOCUMENT_LIMIT_MIB,
    )


def _attach_new_firmware(request: MemberRequest, order: WorkOrder) -> HttpResponse:
    form = forms.Form(*posted(request))
    if form.is_valid():
        _attach(request, order, form)
        if not form.errors:
            return redirect(order)
    context = {"documents": applications.reopened_documents(order), "document_limit": applications.DOCUMENT_LIMIT_MIB}
    return order_page(request, order, "certification/orders/new_firmware.html", tab="overview", form=form, **context)


def _save(request: MemberRequest, order: WorkOrder, device: DeviceForm, features: forms.Form) -> bool:
    """Keeps every usable file and answer even if another is refused, since a browser cannot refill a file field.

    A refused answer leaves the saved one as it is.
    """
    device.full_clean()
    features.full_clean()
    earlier = {name: value for name, value in order.device.features.items() if name in features.errors}
    with refusals_to(device):
        declared = earlier | features.cleaned_data
        applications.describe_device(order, actor=request.member, features=declared, **device.cleaned_data)
    if not order.is_editable:
        return False
    for name, reason in order.scheme.misdeclared(order.device.described()).items():
        form = features if name in features.fields else device
        if name not in form.errors:
            form.add_error(name, str(reason))
    if wrong := applications.current_documents(order).get(request.POST.get("remove", "")):
        with refusals_to(device):
            applications.remove_document(wrong, actor=request.member)
    _attach(request, order, device)
    return not (device.errors or features.errors)


def _attach(request: MemberRequest, order: WorkOrder, form: forms.BaseForm) -> None:
    for kind in order.scheme.documents:
        if (file := request.FILES.get(f"document-{kind.id}")) and file.file:
            with refusals_to(form):
                applications.attach_document(order, kind.id, file.name or kind.id, file.file, actor=request.member)
