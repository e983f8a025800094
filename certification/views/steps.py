"""The steps that move a work order on. Each is a small form in front of one service."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any
from uuid import UUID

from django import forms
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpResponse
from django.shortcuts import redirect

from certification.access import applicants, get_order, keeps_company, speaks_for_vendor
from certification.forms import (
    AssignmentForm,
    EmailForm,
    FeeForm,
    FirmwareForm,
    ListingForm,
    ReasonForm,
    SamplesForm,
    SamplesReturnForm,
)
from certification.models import Member, Status, WorkOrder
from certification.models.orders import ENDED, IN_HAND
from certification.pages import MemberRequest, order_page, posted, refusals_to, signed_in
from certification.refusal import Refused
from certification.services import applications, campaigns, intake, invitations
from certification.text import Text, _


@dataclass(frozen=True)
class Step:
    title: Text
    explanation: Text
    service: Callable[..., object]
    form: type[forms.Form]
    statuses: Collection[Status]
    allows: Callable[[WorkOrder, Member], bool] = lambda _order, member: member.is_tester
    expected_at: Status | None = None  # Where it is the usual next step.
    is_final: bool = False  # It ends the work order.
    form_needs_order: bool = False


def _change_firmware(order: WorkOrder, **arguments: Any) -> None:
    if order.campaign is None:
        raise Refused(_("The campaign has not started yet."))
    campaigns.change_firmware(order.campaign, **arguments)


STEPS = {
    "accept": Step(
        _("Accept"),
        _("The application is complete, and the lab will carry out the test."),
        intake.accept_order,
        forms.Form,
        [Status.SUBMITTED],
        expected_at=Status.SUBMITTED,
    ),
    "return": Step(
        _("Return to the vendor"),
        _("The vendor reads your reason, corrects the work order and submits it again."),
        intake.return_order,
        ReasonForm,
        [Status.SUBMITTED],
    ),
    "reject": Step(
        _("Reject"),
        _("This ends the work order. The vendor reads your reason."),
        intake.reject_order,
        ReasonForm,
        [Status.SUBMITTED],
        is_final=True,
    ),
    "samples": Step(
        _("Record the samples"),
        _("The report states when the samples arrived, and in what condition."),
        intake.receive_samples,
        SamplesForm,
        intake.BEFORE_TESTING,
        expected_at=Status.ACCEPTED,
    ),
    "fee": Step(
        _("Record the fee"),
        _("Gridcert takes no payments. Note here what is owed, by whom, and when it was paid."),
        intake.record_fee,
        FeeForm,
        set(Status) - {Status.DRAFT},
    ),
    "assign": Step(
        _("Assign"),
        _("Choose who looks after this work order. The vendor is told when its due date changes."),
        intake.assign_order,
        AssignmentForm,
        IN_HAND,
        form_needs_order=True,
    ),
    "samples-back": Step(
        _("Record the samples' return"),
        _("The vendor is told that its samples have left the lab."),
        intake.return_samples,
        SamplesReturnForm,
        ENDED,
        allows=lambda order, member: member.is_tester and order.samples_received_on is not None,
    ),
    "listing": Step(
        _("Public list"),
        _(
            "Once the product has passed, the lab's public list gives its vendor, model, firmware, test and date, "
            "and the link at which anyone sees the report's first page. The consent can be taken back at any time."
        ),
        applications.consent_to_listing,
        ListingForm,
        [Status.SUBMITTED, *IN_HAND, Status.ISSUED],
        allows=speaks_for_vendor,
    ),
    "invite": Step(
        _("Invite the vendor"),
        _("This company has no account yet. With one, it can follow the test and download its report."),
        invitations.invite_vendor,
        EmailForm,
        list(Status),
        allows=keeps_company,
    ),
    "firmware": Step(
        _("Change the firmware"),
        _("New firmware starts a new campaign. Earlier results are kept, but no longer count."),
        _change_firmware,
        FirmwareForm,
        [*intake.BEFORE_TESTING, Status.TESTING],
    ),
    "withdraw": Step(
        _("Withdraw"),
        _("This ends the work order. To be tested later, the vendor will have to apply again."),
        intake.withdraw_order,
        ReasonForm,
        intake.WITHDRAWABLE,
        allows=lambda order, member: member.role in applicants(order),
        is_final=True,
    ),
}


def open_steps(order: WorkOrder, member: Member) -> dict[str, Step]:
    return {name: step for name, step in STEPS.items() if order.status in step.statuses and step.allows(order, member)}


@signed_in
def take_step(request: MemberRequest, order_id: UUID, name: str) -> HttpResponse:
    order = get_order(request.member, order_id)
    if name not in STEPS:
        raise Http404
    step = STEPS[name]
    if not step.allows(order, request.member):
        raise PermissionDenied
    more: dict[str, Any] = {"order": order} if step.form_needs_order else {}
    form = step.form(*posted(request), initial=_suggestions(order), **more)
    if form.is_valid():
        with refusals_to(form):
            step.service(order, actor=request.member, **form.cleaned_data)
            return redirect(order)
        order.refresh_from_db()
    return order_page(request, order, "certification/orders/step.html", tab="overview", step=step, form=form)


def _suggestions(order: WorkOrder) -> dict[str, object]:
    return {
        "received_on": order.samples_received_on or order.lab.today,
        "count": order.sample_count or order.scheme.sample_count,
        "serials": order.sample_serials or order.device.serial_number,
        "condition": order.sample_condition,
        "returned_on": order.samples_returned_on or order.lab.today,
        "returned_to": order.samples_returned_to,
        **{name: getattr(order, name) for name in ("fee", "currency", "payer", "paid_on")},
        **{name: getattr(order, name) for name in ("assignee", "due_on", "may_be_listed")},
    }
