from datetime import datetime
from typing import Annotated, Any
from uuid import UUID

from django.db.models import QuerySet
from ninja import Field, Schema

from certification import models
from certification.access import get_campaign as find_campaign
from certification.access import orders_of, sees_as_vendor
from certification.api.routing import Routes, paged
from certification.api.shapes import Device, Result
from certification.api.values import Input, Reason, Words, text
from certification.checks import Outcome
from certification.pages import MemberRequest
from certification.services import campaigns
from certification.verdicts import Verdict

router = Routes("Campaigns")


class Campaign(Schema):
    """The testing of one firmware, under terms that are frozen when it starts."""

    id: UUID
    work_order_id: UUID = Field(alias="order_id")
    plan: str = Field(alias="order.plan")
    plan_version: str = Field(description="Empty until it starts.")
    progress: models.Progress
    report_withdrawn: bool = Field(alias="order.report_withdrawn", description="If so, its results certify nothing.")
    device: Device | None = Field(description="As it was frozen. Null until it starts.")
    started_at: datetime | None
    ended_at: datetime | None

    @staticmethod
    def resolve_device(campaign: models.Campaign) -> dict[str, Any] | None:
        return campaign.device or None


class Standing(Schema):
    verdict: Verdict = Field(description="Provisional until a record is signed.")
    report_withdrawn: bool = Field(description="If so, the verdict certifies nothing.")
    blockers: list[Words] | None = Field(description="What must be settled before signing. Null for a vendor.")


class NewFirmware(Input):
    firmware: Annotated[str, text(200, 1)]
    reason: Reason


@router.get("/campaigns", response=list[Campaign])
@paged
def list_campaigns(request: MemberRequest, work_order_id: UUID | None = None) -> QuerySet[models.Campaign]:
    """Your campaigns, newest first."""
    rows = models.Campaign.objects.filter(orders_of(request.member, "order")).select_related("order").defer("terms")
    return (rows.filter(order=work_order_id) if work_order_id else rows).order_by("-created_at", "pk")


@router.get("/campaigns/{id}", response=Campaign)
def get_campaign(request: MemberRequest, id: UUID) -> models.Campaign:
    """One campaign."""
    return find_campaign(request.member, id)


@router.get("/campaigns/{id}/standing", response=Standing)
def get_standing(request: MemberRequest, id: UUID) -> dict[str, Any]:
    """The campaign's verdict as it stands."""
    campaign = find_campaign(request.member, id)
    standing = campaign.order.scheme.standing(campaign) if campaign.started_at else None
    verdict, blockers = (standing.verdict, standing.blockers) if standing else (Verdict.INCOMPLETE, ())
    shown = None if sees_as_vendor(request.member, campaign.order) else blockers
    return {"verdict": verdict, "report_withdrawn": campaign.order.report_withdrawn, "blockers": shown}


@router.get("/campaigns/{id}/results", response=list[Result])
@paged
def list_campaign_results(request: MemberRequest, id: UUID) -> list[Outcome]:
    """The result that counts for each item of the plan.

    An item not yet judged is incomplete. The list is empty until the campaign starts.
    """
    campaign = find_campaign(request.member, id)
    return list(campaign.order.scheme.standing(campaign).outcomes) if campaign.started_at else []


@router.post("/campaigns/{id}/change-firmware", response={201: Campaign})
def change_firmware(request: MemberRequest, id: UUID, change: NewFirmware) -> models.Campaign:
    """Abandon the campaign and open one for new firmware, as staff."""
    return campaigns.change_firmware(find_campaign(request.member, id), actor=request.member, **change.model_dump())
