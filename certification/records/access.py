"""Which records a member may open, where, and who may sign one."""

from uuid import UUID

from django.db.models import QuerySet
from django.urls import reverse

from certification.access import one_or_404, orders_of, require_role
from certification.accounts.sign_in import require_second_factor
from certification.models import Campaign, Member, Role, WorkOrder
from certification.records.models import IS_CURRENT, Record, Review, SigningKey
from certification.refusal import Refused
from certification.text import _


def with_status(records: QuerySet[Record]) -> QuerySet[Record]:
    return records.select_related("order", "lab", "key", "withdrawal", "replacement")


def visible_records(member: Member) -> QuerySet[Record]:
    records = Record.objects.filter(orders_of(member, "order"))
    # The record's own lab is the order's. Naming it lets the database take the register from its index.
    return with_status(records if member.is_vendor else records.filter(lab=member.organisation_id))


def get_record(member: Member, id: UUID | str) -> Record:
    return one_or_404(visible_records(member), pk=id)


def get_query(member: Member, id: UUID | str) -> Review:
    return one_or_404(Review.objects.filter(record__lab=member.organisation, agreed=False), pk=id)


def get_key(member: Member, id: UUID | str) -> SigningKey:
    return one_or_404(SigningKey.objects.filter(lab=member.organisation), pk=id)


def current_record(order: WorkOrder) -> Record | None:
    """The order's report, unless it has none or that was withdrawn."""
    return with_status(Record.objects.filter(IS_CURRENT, order=order)).first()


def took_part(campaign: Campaign, member: Member) -> bool:
    # By person: a new role is a new membership, and must not wipe the slate.
    return campaign.testers.filter(user=member.user_id).exists()


def require_signer(campaign: Campaign, actor: Member) -> None:
    require_role(actor, campaign.order, Role.MANAGER)
    if took_part(campaign, actor):
        raise Refused(_("You took part in this testing, so another manager must approve it."))
    require_second_factor(actor)


def review_path(order: WorkOrder) -> str:
    return reverse("records:review", args=[order.pk])
