"""The steps that move a work order on. Each answers with the work order as it then stands."""

from collections.abc import Callable
from decimal import Decimal
from typing import Annotated, Any
from uuid import UUID

from ninja import Field

from certification import models
from certification.access import get_order
from certification.api.routing import Routes
from certification.api.shapes import WorkOrderDetail
from certification.api.values import Day, Input, Reason, Switch, text
from certification.pages import MemberRequest
from certification.services import applications, intake

router = Routes("Steps of a work order")


class Grounds(Input):
    reason: Reason = Field(description="The other side reads this.")


class Samples(Input):
    received_on: Day
    count: int = Field(strict=True, ge=1, le=10_000)
    condition: Annotated[str, text(400, 1)]
    serials: Annotated[str, text(4000)] = ""


class SamplesReturn(Input):
    returned_on: Day
    returned_to: Annotated[str, text(400, 1)]


class Listing(Input):
    may_be_listed: Switch


class Fee(Input):
    fee: Annotated[str, Field(pattern=r"^[0-9]{1,10}(\.[0-9]{1,2})?$")] | None = Field(
        description="A decimal number, as a string."
    )
    currency: str = Field(pattern="^[A-Z]{3}$")
    payer: models.WorkOrder.Payer
    paid_on: Day | None = Field(description="Null until it is paid.")


@router.post("/work-orders/{id}/submit", response=WorkOrderDetail)
def submit_work_order(request: MemberRequest, id: UUID) -> models.WorkOrder:
    """Hand a draft or a returned work order to the lab."""
    return _take(request, id, applications.submit_order)


@router.post("/work-orders/{id}/withdraw", response=WorkOrderDetail)
def withdraw_work_order(request: MemberRequest, id: UUID, grounds: Grounds) -> models.WorkOrder:
    """Withdraw it, before testing has begun."""
    return _take(request, id, intake.withdraw_order, reason=grounds.reason)


@router.post("/work-orders/{id}/apply-again", response={201: WorkOrderDetail})
def apply_again(request: MemberRequest, id: UUID) -> models.WorkOrder:
    """Start a new draft from a copy of a work order that has ended."""
    return applications.apply_again(get_order(request.member, id), actor=request.member)


@router.post("/work-orders/{id}/accept", response=WorkOrderDetail)
def accept_work_order(request: MemberRequest, id: UUID) -> models.WorkOrder:
    """Accept it, as staff, which opens its campaign."""
    return _take(request, id, intake.accept_order)


@router.post("/work-orders/{id}/return", response=WorkOrderDetail)
def return_work_order(request: MemberRequest, id: UUID, grounds: Grounds) -> models.WorkOrder:
    """Return it to the vendor for correction, as staff."""
    return _take(request, id, intake.return_order, reason=grounds.reason)


@router.post("/work-orders/{id}/reject", response=WorkOrderDetail)
def reject_work_order(request: MemberRequest, id: UUID, grounds: Grounds) -> models.WorkOrder:
    """Reject it, as staff, which ends it."""
    return _take(request, id, intake.reject_order, reason=grounds.reason)


@router.put("/work-orders/{id}/samples", response=WorkOrderDetail)
def record_samples(request: MemberRequest, id: UUID, samples: Samples) -> models.WorkOrder:
    """Record the samples' arrival, as staff."""
    return _take(request, id, intake.receive_samples, **samples.model_dump())


@router.put("/work-orders/{id}/samples-return", response=WorkOrderDetail)
def record_samples_return(request: MemberRequest, id: UUID, samples: SamplesReturn) -> models.WorkOrder:
    """Record that the samples have left the lab, as staff, once the work order has ended."""
    return _take(request, id, intake.return_samples, **samples.model_dump())


@router.put("/work-orders/{id}/listing", response=WorkOrderDetail)
def consent_to_listing(request: MemberRequest, id: UUID, listing: Listing) -> models.WorkOrder:
    """Give or take back the vendor's consent to the lab's public list."""
    return _take(request, id, applications.consent_to_listing, **listing.model_dump())


@router.put("/work-orders/{id}/fee", response=WorkOrderDetail)
def record_fee(request: MemberRequest, id: UUID, fee: Fee) -> models.WorkOrder:
    """Record what is owed, by whom, and when it was paid, as staff."""
    amount = None if fee.fee is None else Decimal(fee.fee)
    return _take(request, id, intake.record_fee, fee=amount, **fee.model_dump(exclude={"fee"}))


def _take(request: MemberRequest, id: UUID, service: Callable[..., object], **answers: Any) -> models.WorkOrder:
    service(get_order(request.member, id), actor=request.member, **answers)
    return get_order(request.member, id)
