"""Reading work orders, and writing the application."""

from datetime import datetime
from typing import Annotated, Any
from uuid import UUID

from django.db import transaction
from django.db.models import QuerySet
from django.http import FileResponse
from django.utils.translation import gettext
from ninja import Field, Query, Schema

from certification import models
from certification.access import applicants, get_order, require_role, visible_history, visible_orders
from certification.api.errors import Invalid
from certification.api.features import declared_with
from certification.api.routing import Routes, may_answer, paged
from certification.api.shapes import Device, WorkOrder, WorkOrderDetail
from certification.api.values import Input, Words, text
from certification.audit import lock_lab
from certification.pages import MemberRequest, searched
from certification.services import applications
from certification.verdicts import Verdict
from certification.views.orders import SEARCHED
from certification.views.printing import order_download

router = Routes("Work orders")

Detail = Annotated[str, text(200)]


class OrderFilter(Schema):
    q: Detail = Field("", description="Words that stand in its number, its vendor's name, its product or its test.")
    status: models.Status | None = None
    plan: Annotated[str, text(40)] = ""
    verdict: Verdict | None = Field(None, description="Of a signed report that stands.")


class DeviceChanges(Input):
    """What is left out stays as it is."""

    name: Detail = ""
    manufacturer: Detail = ""
    model: Detail = ""
    serial_number: Detail = ""
    firmware: Detail = ""
    features: dict[str, Any] = Field(
        default={}, description="By the names and types that the plan lists. Null clears one."
    )


class Application(Input):
    lab_id: UUID
    plan: Annotated[str, text(40, 1)]
    device: DeviceChanges = DeviceChanges()


class Event(Schema):
    at: datetime
    action: str = Field(description="A stable name, such as `order.returned`.")
    actor: str = Field(alias="actor_name", description="Empty where the system acted.")
    sentence: Words


@router.get("/work-orders", response=list[WorkOrder])
@paged
def list_work_orders(request: MemberRequest, wanted: Query[OrderFilter]) -> QuerySet[models.WorkOrder]:
    """Your work orders, newest first.

    A lab sees a work order once it has been submitted.
    """
    exact = {name: value for name in ("status", "plan", "verdict") if (value := getattr(wanted, name))}
    found = searched(visible_orders(request.member).filter(**exact), wanted.q, *SEARCHED, plan="plan")
    return found.order_by("-created_at", "pk")


@router.post("/work-orders", response={201: WorkOrderDetail})
def create_work_order(request: MemberRequest, application: Application) -> models.WorkOrder:
    """Start a draft, as a vendor."""
    require_role(request.member, request.member.organisation, models.Role.VENDOR)
    lab = models.Organisation.labs().filter(pk=application.lab_id).first()
    if lab is None:
        raise Invalid({"lab_id": gettext("There is no such lab.")})
    with transaction.atomic():
        order = applications.draft_order(lab, application.plan, actor=request.member)
        _describe(order, application.device, request.member, "device.features")
    return order


@router.get("/work-orders/{id}", response=WorkOrderDetail)
def get_work_order(request: MemberRequest, id: UUID) -> models.WorkOrder:
    """One work order, with its fee and samples."""
    return get_order(request.member, id)


@router.get("/work-orders/{id}/device", response=Device)
def get_device(request: MemberRequest, id: UUID) -> models.Device:
    """The product under test."""
    return get_order(request.member, id).device


@router.patch("/work-orders/{id}/device", response=Device)
def describe_device(request: MemberRequest, id: UUID, changes: DeviceChanges) -> models.Device:
    """Describe the product, while the work order is a draft or returned."""
    order = get_order(request.member, id)
    require_role(request.member, order, *applicants(order))
    with transaction.atomic():
        lock_lab(order.lab)  # So that two changes at once both hold.
        order.device.refresh_from_db()
        _describe(order, changes, request.member, "features")
    return order.device


@router.get("/work-orders/{id}/history", response=list[Event])
@paged
def list_history(request: MemberRequest, id: UUID) -> QuerySet[models.AuditEntry]:
    """What has happened to the work order, oldest first."""
    return visible_history(request.member, get_order(request.member, id))


@router.get("/work-orders/{id}/pdf", openapi_extra=may_answer(file="application/pdf"))
def download_work_order(request: MemberRequest, id: UUID) -> FileResponse:
    """The work order as a PDF, for signing by hand."""
    return order_download(get_order(request.member, id))


def _describe(order: models.WorkOrder, changes: DeviceChanges, actor: models.Member, place: str) -> None:
    details = changes.model_dump(exclude_unset=True, exclude={"features"})
    applications.describe_device(order, actor=actor, features=declared_with(order, changes.features, place), **details)
