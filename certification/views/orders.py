"""Reading work orders."""

from collections.abc import Callable
from itertools import chain
from typing import Any
from uuid import UUID

from django.db.models import QuerySet, TextField
from django.db.models.fields.json import KT
from django.db.models.functions import Coalesce
from django.http import FileResponse, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from certification.access import applicants, get_document, get_order, keeps_company, visible_history, visible_orders
from certification.files import open_stored
from certification.forms import OrderFilterForm, declared_values
from certification.models import Status, WorkOrder
from certification.models.orders import REPORT_WITHDRAWN
from certification.pages import MemberRequest, download, order_page, paged, searched, signed_in, sorted_by
from certification.pages.spreadsheets import workbook_download
from certification.services.applications import checklist, earlier_failures, reopened_documents
from certification.services.bays import BOOKABLE
from certification.services.invitations import vendor_invitation
from certification.verdicts import Verdict
from certification.views.steps import open_steps

_CORRECTED_NAME = "customer_corrections__name"
SEARCHED = ("number", "vendor__name", _CORRECTED_NAME, "device__name", "device__manufacturer", "device__model")
_SORTED: dict[str, str | tuple[str, ...]] = {
    "number": "number",
    "product": "device__name",
    "test": "plan",
    "status": ("status", "report_withdrawn"),
    "verdict": "verdict",
    "date": "submitted_at",
    "due": "due_on",
}
_ASSIGNEE = _("Assignee")
_EXPORTED: dict[Any, Callable[[WorkOrder], object]] = {
    _("Number"): lambda order: order.number,
    _("Lab"): lambda order: order.lab.name,
    _("Vendor"): lambda order: order.customer.name,
    _("Product name"): lambda order: order.device.name,
    _("Model"): lambda order: order.device.model,
    _("Firmware version"): lambda order: order.device.firmware,
    _("Test"): lambda order: order.scheme.title,
    _("Status"): lambda order: REPORT_WITHDRAWN if order.report_withdrawn else Status(order.status).label,
    _("Verdict"): lambda order: order.verdict and Verdict(order.verdict).label,
    _("Date submitted"): lambda order: order.submitted_at,
    _ASSIGNEE: lambda order: order.assignee,
    _("Report due"): lambda order: order.due_on,
    _("Date received"): lambda order: order.samples_received_on,
    _("Date returned"): lambda order: order.samples_returned_on,
    _("Fee"): lambda order: order.fee,
    _("Currency"): lambda order: order.currency,
    _("Who pays"): lambda order: WorkOrder.Payer(order.payer).label,
    _("Date paid"): lambda order: order.paid_on,
}
_WHAT_COMES_NEXT = {
    Status.DRAFT: _("This is a draft. Complete it, then submit it to the lab."),
    Status.SUBMITTED: _("The lab checks the application, and then accepts, returns or rejects it."),
    Status.RETURNED: _("The lab asks for a correction. The vendor edits the work order and submits it again."),
    Status.REJECTED: _("The lab will not carry out this test."),
    Status.ACCEPTED: _("The lab is waiting for the samples."),
    Status.SAMPLES_RECEIVED: _("The samples are at the lab, which now sets up the test."),
    Status.SCHEDULED: _("The test has its dates. Installation comes next."),
    Status.TESTING: _("The lab is testing. Results are provisional until a manager signs them."),
    Status.IN_REVIEW: _("Testing has ended. A lab manager reviews the results and signs the report."),
    Status.ISSUED: _("The signed report is ready to download."),
    Status.WITHDRAWN: _("The vendor withdrew this work order."),
    Status.FORFEITED: _("The installation was missed. The fee stays due, and the vendor must apply again."),
}


@signed_in
def order_list(request: MemberRequest) -> HttpResponse:
    form, orders = _wanted(request)
    return render(request, "certification/orders/list.html", {"form": form, "page": paged(request, orders)})


@signed_in
def export_orders(request: MemberRequest) -> FileResponse:
    columns = {title: read for title, read in _EXPORTED.items() if title != _ASSIGNEE or not request.member.is_vendor}
    rows = ([read(order) for read in columns.values()] for order in _wanted(request)[1].iterator())
    return workbook_download({"Work orders": chain([list(columns)], rows)}, f"work-orders-{timezone.localdate()}.xlsx")


def _wanted(request: MemberRequest) -> tuple[OrderFilterForm, QuerySet[WorkOrder]]:
    form = OrderFilterForm(request.GET, member=request.member)
    form.full_clean()
    orders = searched(visible_orders(request.member), form.cleaned_data.get("q", ""), *SEARCHED, plan="plan")
    return form, sorted_orders(request, orders.filter(form.conditions()))


def sorted_orders(request: MemberRequest, orders: QuerySet[WorkOrder]) -> QuerySet[WorkOrder]:
    orders = orders.select_related("assignee__user").alias(
        customer_name=Coalesce(KT(_CORRECTED_NAME), "vendor__name", output_field=TextField())
    )
    return sorted_by(request, orders, party="lab__name" if request.member.is_vendor else "customer_name", **_SORTED)


@signed_in
def order_overview(request: MemberRequest, order_id: UUID) -> HttpResponse:
    order = get_order(request.member, order_id)
    return order_page(
        request,
        order,
        "certification/orders/overview.html",
        tab="overview",
        what_comes_next=_what_comes_next(order),
        may_edit=order.is_editable and request.member.role in applicants(order),
        may_attach=request.member.role in applicants(order) and reopened_documents(order),
        later_orders=visible_orders(request.member).filter(previous=order),
        invitation=vendor_invitation(order, request.member),
        steps=open_steps(order, request.member),
        features=declared_values(order.scheme.features_form(), order.device.features),
        earlier_failures=earlier_failures(order),
        documents=checklist(order),
        keeps_company=keeps_company(order, request.member),
        bookings=order.bookings.select_related("bay"),
        may_book=request.member.is_tester and order.scheme.takes_bay and order.status in BOOKABLE,
    )


def _what_comes_next(order: WorkOrder) -> object:
    if order.report_withdrawn:
        return _("The lab withdrew the report, so it is no longer valid. The Report tab leads to the reason.")
    if (
        order.status == Status.WITHDRAWN
        and order.history.filter(action="order.withdrawn", actor__organisation=order.lab).exists()
    ):
        return _("The lab withdrew this work order.")
    return _WHAT_COMES_NEXT[Status(order.status)]


@signed_in
def order_history(request: MemberRequest, order_id: UUID) -> HttpResponse:
    order = get_order(request.member, order_id)
    entries = visible_history(request.member, order).order_by("-sequence")
    return order_page(request, order, "certification/orders/history.html", tab="history", page=paged(request, entries))


@signed_in
def document_download(request: MemberRequest, document_id: UUID) -> FileResponse:
    document = get_document(request.member, document_id)
    return download(open_stored(document.sha256), document.name)
