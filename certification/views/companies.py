"""Correcting or merging a company that the lab entered from paper."""

from uuid import UUID

from django import forms
from django.core.exceptions import PermissionDenied
from django.http import HttpResponse
from django.shortcuts import redirect

from certification.access import get_order, keeps_company, require_role
from certification.forms import CompanyForm, MergeForm, changes_in
from certification.models import Organisation, Role, WorkOrder
from certification.pages import MemberRequest, order_page, posted, refusals_to, signed_in
from certification.services import companies
from certification.text import _


@signed_in
def correct(request: MemberRequest, order_id: UUID) -> HttpResponse:
    order = _kept_order(request, order_id)
    form = CompanyForm(*posted(request), instance=Organisation.objects.get(pk=order.vendor_id))
    if form.is_valid():
        with refusals_to(form):
            companies.correct_company(order, actor=request.member, in_words=changes_in(form), **form.cleaned_data)
            return redirect(order)
    explanation = _("This holds for all its work orders. A signed report keeps what it says, until it is amended.")
    return _page(request, order, form, title=_("Correct the company"), explanation=explanation)


@signed_in
def merge(request: MemberRequest, order_id: UUID) -> HttpResponse:
    order = _kept_order(request, order_id)
    require_role(request.member, order, Role.MANAGER)
    form = MergeForm(*posted(request), order=order, member=request.member)
    if form.is_valid():
        with refusals_to(form):
            companies.merge_company(order, actor=request.member, **form.cleaned_data)
            return redirect(order)
    explanation = _(
        "All work orders and reports of {name} go to the company that you choose, whose members will see them. "
        "This cannot be undone."
    ).of(name=order.vendor.name)
    return _page(request, order, form, title=_("Merge into another"), explanation=explanation, is_final=True)


def _kept_order(request: MemberRequest, order_id: UUID) -> WorkOrder:
    order = get_order(request.member, order_id)
    if not keeps_company(order, request.member):
        raise PermissionDenied
    return order


def _page(request: MemberRequest, order: WorkOrder, form: forms.BaseForm, **step: object) -> HttpResponse:
    return order_page(request, order, "certification/orders/step.html", tab="overview", step=step, form=form)
