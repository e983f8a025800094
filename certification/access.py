"""The second tenancy layer: what a member may open, and do. Missing and foreign objects give the same 404."""

from datetime import datetime
from typing import Any, TypeVar
from uuid import UUID

from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import Exists, Model, OuterRef, Q, QuerySet
from django.http import Http404

from certification.models import (
    LAB_ROLES,
    TESTERS,
    AuditEntry,
    Campaign,
    Document,
    Member,
    Organisation,
    Role,
    WorkOrder,
)
from certification.refusal import Refused
from certification.text import _

Row = TypeVar("Row", bound=Model)
SESSION_KEY = "member"  # The membership that a session acts for.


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


def lab_of(member: Member) -> Organisation:
    require_role(member, member.organisation, *LAB_ROLES)
    return member.organisation


def visible_history(member: Member, order: WorkOrder) -> QuerySet[AuditEntry]:
    return order.history.exclude(vendor=None) if sees_as_vendor(member, order) else order.history.all()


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


def keeps_company(order: WorkOrder, member: Member) -> bool:
    """Staff look after a company that the lab itself entered, for as long as nobody has ever joined it."""
    return member.is_tester and bool(order.entered_by_id) and not order.vendor.members.exists()


def speaks_for_vendor(order: WorkOrder, member: Member) -> bool:
    return member.is_vendor or keeps_company(order, member)


def sees_as_vendor(member: Member, order: WorkOrder) -> bool:
    """Whether what is the lab's alone in this order is kept from the member. Ask this, and not the member's role."""
    return member.is_vendor or belongs_to_vendor(member, order)


def belongs_to_vendor(member: Member, order: WorkOrder) -> bool:
    return _memberships(member, order.vendor_id, order.created_at).exists()


def of_own_vendor(member: Member, path: str = "") -> Exists:
    """`belongs_to_vendor` as a filter. `path` leads from the row to its order."""
    prefix = f"{path}__" if path else ""
    return Exists(_memberships(member, OuterRef(f"{prefix}vendor"), OuterRef(f"{prefix}created_at")))


def _memberships(member: Member, vendor: UUID | OuterRef, since: datetime | OuterRef) -> QuerySet[Member]:
    # A past membership counts if it overlapped the order: leaving the vendor for a day must not open the door.
    during = Q(removed_at=None) | Q(removed_at__gte=since)
    return Member.objects.filter(during, Q(user=member.user_id, organisation=vendor))


def memberships(user: Any) -> QuerySet[Member]:
    return Member.objects.filter(user=user.pk, removed_at=None).select_related("organisation", "user")


def acting_member(user: Any, session: Any) -> Member | None:
    """For requests and live feeds alike: the membership last chosen, or the first. None once that is removed."""
    if not user.is_authenticated:
        return None
    chosen = session.get(SESSION_KEY)
    return (memberships(user).filter(pk=chosen) if chosen else memberships(user)).first()
