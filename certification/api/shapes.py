"""Replies that several parts of the API share. Each names its fields, so no new column is shown by accident."""

from datetime import date, datetime
from decimal import Decimal
from uuid import UUID

from ninja import Field, Schema

from certification import models
from certification.api.values import Words
from certification.services.applications import missing_from
from certification.verdicts import Verdict

Features = dict[str, bool | int | float | str | list[str] | None]


class Party(Schema):
    """A lab or a vendor."""

    id: UUID
    name: str


class Device(Schema):
    """The product under test, as the vendor describes it or an amendment corrected it."""

    name: str
    manufacturer: str
    model: str
    serial_number: str
    firmware: str
    features: Features = Field(description="What the plan asks to be declared.")


class WorkOrder(Schema):
    id: UUID
    number: str = Field(description="Empty until it is submitted.")
    plan: str
    status: models.Status = Field(description="It stays `issued` after a withdrawal; see `report_withdrawn`.")
    status_reason: str = Field(description="Why it was returned, rejected, withdrawn or forfeited.")
    verdict: Verdict | None = Field(description="Of the signed report. Null until there is one, and once withdrawn.")
    report_withdrawn: bool
    lab: Party
    vendor: Party
    customer_name: str = Field(alias="customer.name", description="The vendor's name, as an amendment corrected it.")
    device: Device
    previous_id: UUID | None = Field(description="The earlier application, of which this began as a copy.")
    created_at: datetime
    submitted_at: datetime | None

    @staticmethod
    def resolve_verdict(order: models.WorkOrder) -> str | None:
        return order.verdict or None


class WorkOrderDetail(WorkOrder):
    campaign_id: UUID | None = Field(description="The latest campaign. There is one from acceptance on.")
    missing: list[Words] = Field(description="What must be supplied before it can be submitted.")
    release_notes: str = Field(description="What has changed since the earlier application.")
    fee: Decimal | None
    currency: str
    payer: models.WorkOrder.Payer
    paid_on: date | None
    samples_received_on: date | None
    sample_count: int | None
    sample_serials: str
    sample_condition: str

    @staticmethod
    def resolve_campaign_id(order: models.WorkOrder) -> UUID | None:
        return campaign.pk if (campaign := order.campaign) else None

    @staticmethod
    def resolve_missing(order: models.WorkOrder) -> list[object]:
        return [*missing_from(order)] if order.is_editable else []


class Check(Schema):
    id: str = Field(description="Stable within its case, whatever the wording.")
    name: Words
    verdict: Verdict
    expected: Words
    observed: Words
    notes: list[Words]
    evidence: list[int] = Field(description="For a charger, positions in its journal.")
    attested_by: str = Field(description="The person whose word this rests on, if any.")


class Result(Schema):
    """One case or test, as it was judged."""

    id: str
    title: Words
    verdict: Verdict
    checks: list[Check]
