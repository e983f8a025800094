"""The second tenancy layer: what a member may open, and do. Missing and foreign objects give the same 404."""

from typing import Any, TypeVar
from uuid import UUID

from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import Model, Q, QuerySet
from django.http import Http404

from certification.models import TESTERS, AuditEntry, Campaign, Document, Member, Organisation, Role, WorkOrder
from certification.refusal import Refused
from certification.text import _

Row = TypeVar("Row", bound=Model)


def orders_of(member: Member, path: str = "") -> Q:
    """Filters rows by the work orders that this member may see. `path` leads from the row to its order."""
    prefix = f"{path}__" if path else ""
    if member.is_vendor:
        return Q(**{f"{prefix}vendor": member.organisation_id})
    handed_in = Q(**{f"{prefix}submitted_at__isnull": False}) | Q(**{f"{prefix}entered_by__isnull": False})
    return Q(**{f"{prefix}lab": member.organisation_id}) & handed_in


def one_or_404(rows: QuerySet[Row], **lookup: Any) -> Row:
    try:
        row = rows.filter(**lookup).first()
    except (ValidationError, ValueError, OverflowError):  # An id of the wrong shape, from a form field.
        row = None
    if row is None:
        raise Http404
    return row


def visible_orders(member: Member) -> QuerySet[WorkOrder]:
    return WorkOrder.objects.filter(orders_of(member)).select_related("lab", "vendor", "device")


def get_order(member: Member, id: UUID | str) -> WorkOrder:
    return one_or_404(visible_orders(member), pk=id)


def get_campaign(member: Member, id: UUID | str) -> Campaign:
    campaigns = Campaign.objects.filter(orders_of(member, "order"))
    return one_or_404(campaigns.select_related("order__lab", "order__vendor", "order__device"), pk=id)


def get_document(member: Member, id: UUID | str) -> Document:
    return one_or_404(Document.objects.filter(orders_of(member, "order")), pk=id)


def visible_history(member: Member, order: WorkOrder) -> QuerySet[AuditEntry]:
    return order.history.filter(vendor=member.organisation_id) if member.is_vendor else order.history.all()


def require_role(actor: Member, subject: WorkOrder | Organisation, *roles: Role) -> None:
    """The actor has one of these roles in the organisation, or on its side of the work order."""
    if isinstance(subject, Organisation):
        organisation = subject.pk
    else:
        organisation = subject.vendor_id if actor.is_vendor else subject.lab_id
    if actor.removed_at or actor.organisation_id != organisation or actor.role not in roles:
        raise PermissionDenied
    if isinstance(subject, WorkOrder) and not actor.is_vendor and belongs_to_vendor(actor, subject):
        raise Refused(_("You belong to this vendor, so you cannot test, sign or audit its work orders."))


def applicants(order: WorkOrder) -> tuple[Role, ...]:
    """Who may write the application: the vendor, and for one handed in on paper, staff too."""
    return (Role.VENDOR, *TESTERS) if order.entered_by_id else (Role.VENDOR,)


def belongs_to_vendor(member: Member, order: WorkOrder) -> bool:
    # A past membership counts if it overlapped the order: leaving the vendor for a day must not open the door.
    during = Q(removed_at=None) | Q(removed_at__gte=order.created_at)
    return Member.objects.filter(during, user=member.user_id, organisation=order.vendor_id).exists()
