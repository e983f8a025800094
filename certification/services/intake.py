"""The lab's answer to a work order, and the ways in which an order ends without a report."""

from datetime import date
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.utils import timezone

from certification.access import applicants, require_role
from certification.audit import audit
from certification.models import TESTERS, Campaign, Member, Status, WorkOrder
from certification.notifications import notify
from certification.refusal import Refused
from certification.services.campaigns import abandon_campaign, open_campaign
from certification.services.status import advance, require_reason, require_status
from certification.text import Text, _

BEFORE_TESTING = (Status.ACCEPTED, Status.SAMPLES_RECEIVED, Status.SCHEDULED)
# Once testing has begun, its results are reported, whatever they are.
WITHDRAWABLE = (Status.DRAFT, Status.SUBMITTED, Status.RETURNED, *BEFORE_TESTING)


@transaction.atomic
def accept_order(order: WorkOrder, *, actor: Member) -> Campaign:
    require_role(actor, order, *TESTERS)
    advance(order, Status.SUBMITTED, to=Status.ACCEPTED)
    audit(order, "order.accepted", actor=actor)
    _tell_vendor(order, _("Work order {number} was accepted"))
    return open_campaign(order)


@transaction.atomic
def return_order(order: WorkOrder, *, actor: Member, reason: str) -> None:
    require_role(actor, order, *TESTERS)
    require_reason(reason)
    advance(order, Status.SUBMITTED, to=Status.RETURNED, reason=reason)
    audit(order, "order.returned", actor=actor, reason=reason)
    _tell_vendor(order, _("Work order {number} was returned to you"), reason)


@transaction.atomic
def reject_order(order: WorkOrder, *, actor: Member, reason: str) -> None:
    require_role(actor, order, *TESTERS)
    require_reason(reason)
    advance(order, Status.SUBMITTED, to=Status.REJECTED, reason=reason)
    audit(order, "order.rejected", actor=actor, reason=reason)
    _tell_vendor(order, _("Work order {number} was rejected"), reason)


@transaction.atomic
def receive_samples(
    order: WorkOrder, *, actor: Member, received_on: date, count: int, condition: str, serials: str = ""
) -> None:
    """A Route B vendor may bring its samples on installation day, so a scheduled order stays scheduled."""
    require_role(actor, order, *TESTERS)
    if received_on > timezone.localdate(timezone=order.lab.zone):
        raise Refused(_("The samples cannot have arrived on a day that is still to come."))
    require_status(order, *BEFORE_TESTING)
    if order.status == Status.ACCEPTED:
        advance(order, Status.ACCEPTED, to=Status.SAMPLES_RECEIVED)
    order.samples_received_on, order.sample_count = received_on, count
    order.sample_condition, order.sample_serials = condition, serials
    order.save(update_fields=["samples_received_on", "sample_count", "sample_condition", "sample_serials"])
    audit(
        order,
        "order.samples_received",
        actor=actor,
        date=received_on,
        count=count,
        condition=condition,
        serials=serials,
    )


@transaction.atomic
def record_fee(
    order: WorkOrder, *, actor: Member, fee: Decimal | None, currency: str, payer: str, paid_on: date | None
) -> None:
    """We take no payments; this notes what the lab's accounts say."""
    require_role(actor, order, *TESTERS)
    order.fee, order.currency, order.payer, order.paid_on = fee, currency, payer, paid_on
    order.save(update_fields=["fee", "currency", "payer", "paid_on"])
    audit(order, "order.fee_recorded", actor=actor, **fee_in_words(order))


def fee_in_words(order: WorkOrder) -> dict[str, Any]:
    return {
        "fee": "—" if order.fee is None else f"{order.fee:,.2f} {order.currency}",
        "payer": _("The utility") if order.payer == WorkOrder.Payer.UTILITY else _("The vendor"),
        "paid": str(order.paid_on) if order.paid_on else _("Not paid"),
    }


@transaction.atomic
def withdraw_order(order: WorkOrder, *, actor: Member, reason: str) -> None:
    require_role(actor, order, *applicants(order))
    require_reason(reason)
    advance(order, *WITHDRAWABLE, to=Status.WITHDRAWN, reason=reason)
    if campaign := order.campaign:
        abandon_campaign(campaign)
    if order.number or order.entered_by_id:
        audit(order, "order.withdrawn", actor=actor, reason=reason)
    if order.number:
        subject = _("Work order {number} was withdrawn").of(number=order.number)
        notify(order.lab, subject, reason, path=order.get_absolute_url(), roles=TESTERS)


@transaction.atomic
def forfeit_order(order: WorkOrder, *, actor: Member, reason: str) -> None:
    """The vendor missed its installation. The fee stays due, and it must apply again."""
    require_role(actor, order, *TESTERS)
    require_reason(reason)
    advance(order, *BEFORE_TESTING, to=Status.FORFEITED, reason=reason)
    if campaign := order.campaign:
        abandon_campaign(campaign)
    audit(order, "order.forfeited", actor=actor, reason=reason)
    _tell_vendor(order, _("Work order {number} is forfeited"), reason)


def _tell_vendor(order: WorkOrder, subject: Text, *paragraphs: str) -> None:
    notify(order.vendor, subject.of(number=order.number), *paragraphs, path=order.get_absolute_url())
