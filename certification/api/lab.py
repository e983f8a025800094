"""The lab's bays, bookings, instruments and figures."""

from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, Any
from uuid import UUID

from django.db.models import QuerySet
from django.http import FileResponse
from django.utils.translation import gettext
from ninja import Field, Query, Schema

from certification import figures, models
from certification.access import get_order, lab_of, one_or_404, require_role
from certification.api.errors import Invalid
from certification.api.routing import Routes, may_answer, paged
from certification.api.values import Day, Input, Moment, StoredWords, Words
from certification.pages import MemberRequest
from certification.services import bays, instruments
from certification.views.instruments import certificate_download, get_instrument

router = Routes("The lab")


class Bay(Schema):
    id: UUID
    name: str
    rig_url: str
    is_retired: bool


class Booking(Schema):
    id: UUID
    work_order_id: UUID = Field(alias="order_id")
    bay_id: UUID
    bay_name: str = Field(alias="bay.name")
    starts_at: datetime
    ends_at: datetime


class NewBooking(Input):
    work_order_id: UUID
    bay_id: UUID
    starts_at: Moment
    ends_at: Moment


class BookingFilter(Schema):
    work_order_id: UUID | None = None
    since: Moment | None = Field(None, description="Only those that end after this time.")


class Instrument(Schema):
    id: UUID
    kind: models.InstrumentKind
    name: str
    serial: str
    bay_id: UUID | None
    bench: str = Field(description="The plan on whose bench it stands, if any.")
    due_on: date | None = Field(description="The last day of its calibration. Null where it needs none.")
    certificate_name: str
    certificate_sha256: str
    allowed_until: date | None = Field(description="A manager lets it be used up to this day, though it has lapsed.")
    fault: str = Field(description="What was found wrong with it, while it is out of use for that.")


class Use(Schema):
    work_order_id: UUID = Field(alias="campaign.order_id")
    campaign_id: UUID
    occasion: Annotated[StoredWords, Field(description="The run or the week.")]
    used_on: date
    allowed_because: str = Field(description="The manager's reason, where its calibration had lapsed.")


class Span(Schema):
    since: Day | None = Field(None, description="By default, the first day of the year in which the span ends.")
    until: Day | None = Field(None, description="By default, today.")


class Tally(Schema):
    plan: str = Field(description="Empty for all tests together.")
    submitted: int
    issued: int
    passed: int
    failed: int
    incomplete: int
    first_tries: int
    first_time_passes: int
    first_time_percent: int | None
    median_days: float | None
    on_time_percent: int | None


class Period(Schema):
    name: str = Field(description="A month, or in a span of more than three years, a year.")
    submitted: int
    passed: int
    not_passed: int
    first_time_percent: int | None
    median_days: float | None


class Debt(Schema):
    currency: str
    orders: int
    amount: Decimal


class FailingItem(Schema):
    plan: str
    id: str
    title: Words
    failed: int = Field(description="In how many work orders it failed.")
    of: int = Field(description="How many reports of this plan were issued.")


class Figures(Schema):
    since: date
    until: date
    total: Tally
    tests: list[Tally]
    periods: list[Period]
    unpaid: list[Debt]
    failing: list[FailingItem]


@router.get("/bays", response=list[Bay], openapi_extra=may_answer(403))
@paged
def list_bays(request: MemberRequest) -> QuerySet[models.Bay]:
    """The lab's bays. Not for vendors."""
    return models.Bay.objects.filter(lab=lab_of(request.member))


@router.get("/bookings", response=list[Booking])
@paged
def list_bookings(request: MemberRequest, wanted: Query[BookingFilter]) -> QuerySet[models.Booking]:
    """The bookings of bays, earliest first. A vendor sees its own."""
    lookups: dict[str, Any] = {"order": wanted.work_order_id, "ends_at__gt": wanted.since}
    chosen = {name: value for name, value in lookups.items() if value}
    return bays.visible_bookings(request.member).filter(**chosen).order_by("starts_at", "pk")


@router.post("/bookings", response={201: Booking}, openapi_extra=may_answer(404))
def book_bay(request: MemberRequest, booking: NewBooking) -> models.Booking:
    """Book a work order into a bay, as staff. A clash is refused."""
    order = get_order(request.member, booking.work_order_id)
    require_role(request.member, order, *models.TESTERS)
    bay = one_or_404(models.Bay.objects.filter(lab=order.lab), pk=booking.bay_id)
    return bays.book_bay(order, actor=request.member, bay=bay, starts_at=booking.starts_at, ends_at=booking.ends_at)


@router.post("/bookings/{id}/cancel", response=Booking)
def cancel_booking(request: MemberRequest, id: UUID) -> models.Booking:
    """Cancel a booking, as staff. It answers with the booking as it was."""
    booking = one_or_404(bays.visible_bookings(request.member), pk=id)
    bays.cancel_booking(booking, actor=request.member)
    return booking


@router.get("/instruments", response=list[Instrument], openapi_extra=may_answer(403))
@paged
def list_instruments(request: MemberRequest) -> QuerySet[models.Instrument]:
    """The lab's instruments. Not for vendors."""
    return instruments.instruments_of(lab_of(request.member))


@router.get("/instruments/{id}/uses", response=list[Use])
@paged
def list_uses(request: MemberRequest, id: UUID) -> QuerySet[models.InstrumentUse]:
    """Every run and week that used an instrument, oldest first."""
    return get_instrument(request.member, id).uses.select_related("campaign").defer("campaign__terms")


@router.get("/instruments/{id}/certificate", openapi_extra=may_answer(file="application/octet-stream"))
def download_calibration(request: MemberRequest, id: UUID) -> FileResponse:
    """An instrument's present calibration certificate."""
    return certificate_download(get_instrument(request.member, id))


@router.get("/figures", response=Figures, openapi_extra=may_answer(403))
def get_figures(request: MemberRequest, span: Query[Span]) -> figures.Figures:
    """The lab's figures for a span of days. Not for vendors."""
    lab = lab_of(request.member)
    if span.since and span.until and span.until < span.since:
        raise Invalid({"until": gettext("This day is before the first.")})
    return figures.figures_of(lab, span.since, span.until)
