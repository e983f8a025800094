from datetime import datetime
from typing import Annotated, Any
from uuid import UUID

from django.conf import settings
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from ninja import Field, Schema

from certification.api.routing import Routes, may_answer, paged
from certification.api.values import Day, Input, Switch, text
from certification.pages import MemberRequest
from certification.refusal import Refused
from certification.text import _
from routeb import access, models
from routeb.campaigns import scheduling, setup

router = Routes("Rotations")


class Rotation(Schema):
    """All that Route B adds to a campaign. It has the campaign's id."""

    id: UUID = Field(alias="pk")
    work_order_id: UUID = Field(alias="campaign.order_id")
    company_id: str = Field(description="As the client's folders are named.")
    client_addresses: list[str]
    two_brands: bool = Field(description="Whether the vendor accepts two FAN brands a week.")
    brands_per_week: int
    timezone: str = Field(description="Of the stamps in the client's rows.")
    modules: dict[str, str] = Field(description="The serial of the module under test, by meter id.")
    installed_at: datetime | None

    @staticmethod
    def resolve_two_brands(rotation: models.Rotation) -> bool:
        return bool(rotation.interference_accepted_by)


class HanClient(Input):
    company_id: Annotated[str, text(40, 1)]
    addresses: list[Annotated[str, text(60, 1)]] = Field(
        min_length=1,
        max_length=setup.MOST_ADDRESSES,
        description="Its MAC, IP and IEEE 802.15.4 addresses towards the meters.",
    )
    two_brands: Switch = Field(False, description="By asking for two a week, you accept any interference.")


class Schedule(Input):
    start: Day | None = Field(None, description="The first Monday. By default, the first on which the bench is free.")
    brands_per_week: int = Field(1, strict=True, ge=1, le=2)


class Login(Schema):
    host: str
    port: int
    username: str
    password: str


@router.get("/rotations", response=list[Rotation])
@paged
def list_rotations(request: MemberRequest) -> QuerySet[models.Rotation]:
    """Your rotations, newest first."""
    rotations = access.visible_rotations(request.member).select_related(None).select_related("campaign")
    return rotations.defer("stored_bench", "campaign__terms").order_by("-campaign__created_at", "pk")


@router.get("/rotations/{id}", response=Rotation)
def get_rotation(request: MemberRequest, id: UUID) -> models.Rotation:
    """One rotation."""
    return access.get_rotation(request.member, id)


@router.put("/rotations/{id}/client", response=Rotation)
def declare_client(request: MemberRequest, id: UUID, client: HanClient) -> models.Rotation:
    """Declare the HAN client, as the vendor, before the installation."""
    campaign = access.get_rotation(request.member, id).campaign
    setup.declare_client(campaign, actor=request.member, **client.model_dump())
    return access.get_rotation(request.member, id)


@router.post("/rotations/{id}/schedule", response=Rotation)
def schedule_rotation(request: MemberRequest, id: UUID, schedule: Schedule) -> models.Rotation:
    """Plan and book the weeks, as staff.

    It replaces any earlier plan, and the vendor is sent the schedule.
    """
    campaign = access.get_rotation(request.member, id).campaign
    scheduling.schedule_rotation(campaign, actor=request.member, **schedule.model_dump())
    return access.get_rotation(request.member, id)


@router.get("/rotations/{id}/login", response=Login, openapi_extra=may_answer(403, 409))
def get_login(request: MemberRequest, id: UUID) -> dict[str, Any]:
    """The FTP login with which the client uploads, for the vendor and staff."""
    box = access.get_rotation(request.member, id).box
    if request.member.is_auditor:
        raise PermissionDenied
    if box.closed_at:
        raise Refused(_("The campaign has ended, so this login is closed."))
    address = {"host": settings.PUBLIC_HOST, "port": settings.PORTS["ftp"]}
    return {**address, "username": box.username, "password": box.password}
