"""The lab's answer to a work order, and the ways in which an order ends without a report."""

from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from django.db import transaction

from certification.access import applicants, belongs_to_vendor, require_role
from certification.audit import audit
from certification.models import TESTERS, Campaign, Member, Status, WorkOrder
from certification.models.orders import ENDED, IN_HAND
from certification.notifications import notify, tell
from certification.offers import offer_of
from certification.refusal import Refused
from certification.services.bays import FURTHEST_AHEAD, release_bays
from certification.services.campaigns import abandon_campaign, open_campaign
from certification.services.status import advance, require_reason, require_status
from certification.text import Text, Value, _

BEFORE_TESTING = (Status.ACCEPTED, Status.SAMPLES_RECEIVED, Status.SCHEDULED)
# Once testing has begun, its results are reported, whatever they are.
WITHDRAWABLE = (Status.DRAFT, Status.SUBMITTED, Status.RETURNED, *BEFORE_TESTING)
_YEAR = timedelta(days=366)
_DUE = _("The report is due by {date}.")


@transaction.atomic
def accept_order(order: WorkOrder, *, actor: Member) -> Campaign:
    require_role(actor, order, *TESTERS)
    advance(order, Status.SUBMITTED, to=Status.ACCEPTED)
    order.assignee = actor if actor.is_authorised_for(order.plan) else None
    order.due_on = order.lab.today + timedelta(days=offer_of(order.lab, order.plan).turnaround_days)
    order.save(update_fields=["assignee", "due_on"])
    audit(order, "order.accepted", actor=actor, due_on=order.due_on)
    _tell_vendor(order, _("Work order {number} was accepted"), _DUE.of(date=order.due_on))
    return open_campaign(order)


@transaction.atomic
def assign_order(order: WorkOrder, *, actor: Member, assignee: Member | None, due_on: date) -> None:
    require_role(actor, order, *TESTERS)
    require_status(order, *IN_HAND)
    order.refresh_from_db(fields=["assignee", "due_on"])
    if assignee and assignee not in assignable(order):
        raise Refused(_("{name} may not carry out this test.").of(name=assignee))
    if due_on != order.due_on:
        if not order.lab.today <= due_on <= order.lab.today + FURTHEST_AHEAD:
            raise Refused(_("A new due date lies between today and three years from now."))
        _tell_vendor(order, _("Work order {number} has a new due date"), _DUE.of(date=due_on))
    if assignee and assignee not in (order.assignee, actor):
        subject = _("Work order {number} was assigned to you").of(number=order.number)
        tell(assignee, subject, _DUE.of(date=due_on), path=order.get_absolute_url())
    order.assignee, order.due_on = assignee, due_on
    order.save(update_fields=["assignee", "due_on"])
    audit(order, "order.assigned", actor=actor, name=assignee or _("Nobody"), date=due_on)


def assignable(order: WorkOrder) -> list[Member]:
    members = order.lab.members.filter(removed_at=None).select_related("user")
    return [each for each in members if each.is_authorised_for(order.plan) and not belongs_to_vendor(each, order)]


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
    if received_on > order.lab.today:
        raise Refused(_("The samples cannot have arrived on a day that is still to come."))
    if received_on < (earliest := _earliest_day(order)):
        raise Refused(_("The samples cannot have arrived before the work order, of {date}.").of(date=earliest))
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
def return_samples(order: WorkOrder, *, actor: Member, returned_on: date, returned_to: str) -> None:
    require_role(actor, order, *TESTERS)
    require_status(order, *ENDED)
    if order.samples_received_on is None:
        raise Refused(_("The lab has received no samples for this work order."))
    if not order.samples_received_on <= returned_on <= order.lab.today:
        raise Refused(
            _("The samples left between their arrival, on {date}, and today.").of(date=order.samples_received_on)
        )
    order.samples_returned_on, order.samples_returned_to = returned_on, returned_to
    order.save(update_fields=["samples_returned_on", "samples_returned_to"])
    audit(order, "order.samples_returned", actor=actor, date=returned_on, to=returned_to)
    _tell_vendor(order, _("The samples of work order {number} were returned"), f"{returned_on}: {returned_to}")


@transaction.atomic
def record_fee(
    order: WorkOrder, *, actor: Member, fee: Decimal | None, currency: str, payer: str, paid_on: date | None
) -> None:
    """We take no payments; this notes what the lab's accounts say."""
    require_role(actor, order, *TESTERS)
    earliest = order.created_at.astimezone(order.lab.zone).date() - _YEAR  # A fee may be paid in advance.
    if paid_on and not earliest <= paid_on <= order.lab.today:
        raise Refused(_("The date paid lies between {date} and today.").of(date=earliest))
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
    release_bays(order)
    if order.number or order.entered_by_id:
        audit(order, "order.withdrawn", actor=actor, reason=reason)
    if not actor.is_vendor:
        _tell_vendor(order, _("The lab withdrew work order {number}"), reason)
    elif order.number:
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
    release_bays(order)
    audit(order, "order.forfeited", actor=actor, reason=reason)
    _tell_vendor(order, _("Work order {number} is forfeited"), reason)


def _earliest_day(order: WorkOrder) -> date:
    """A paper order is older than its entry, and the demonstration plays weeks that are over."""
    begun = order.created_at.astimezone(order.lab.zone).date()
    return begun - _YEAR if order.entered_by_id or order.lab.is_demonstration else begun


def _tell_vendor(order: WorkOrder, subject: Text, *paragraphs: Value) -> None:
    notify(
        order.vendor, subject.of(number=order.number or order.device.name), *paragraphs, path=order.get_absolute_url()
    )
