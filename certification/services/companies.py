"""The companies that a lab entered from paper: keeping each one once, and right."""

from collections.abc import Sequence
from typing import Any

from django.apps import apps
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet

from certification.access import keeps_company, require_role, visible_orders
from certification.audit import audit, lock_lab
from certification.models import TESTERS, AuditEntry, Invitation, Member, Organisation, Quota, Role, WorkOrder
from certification.refusal import Refused
from certification.services.people import end_invitations, same_number
from certification.services.status import require_reason
from certification.text import Text, _


def vendors_known_to(member: Member) -> QuerySet[Organisation]:
    return Organisation.objects.filter(pk__in=visible_orders(member).values("vendor"))


def entered_companies(member: Member) -> QuerySet[Organisation]:
    """Those whose first work order the lab entered."""
    joined_before = Member.objects.filter(organisation=OuterRef("vendor"), joined_at__lte=OuterRef("created_at"))
    founding = visible_orders(member).filter(~Exists(joined_before), entered_by__isnull=False)
    return Organisation.objects.filter(pk__in=founding.values("vendor"))


def require_new_to_lab(company: Organisation, actor: Member, has_no_account: bool = False) -> None:
    """Another lab's paper company is none of this lab's business. And anyone may have signed up under a number."""
    twins = same_number(company)
    if known := twins.filter(pk__in=entered_companies(actor) if has_no_account else vendors_known_to(actor)).first():
        raise Refused(_("The lab knows this business number already, as that of {name}.").of(name=known.name))
    if not has_no_account and twins.exclude(members=None).exists():
        raise Refused(_("A company with this business number has an account. Ask the applicant to apply with that."))


@transaction.atomic
def correct_company(order: WorkOrder, *, actor: Member, in_words: Sequence[Text], **details: Any) -> None:
    """A signed report keeps what it says, until it is amended."""
    _require_keeper(order, actor, *TESTERS)
    company = Organisation.objects.get(pk=order.vendor_id)
    earlier = company.country, company.business_number
    for name, value in details.items():
        setattr(company, name, value)
    if (company.country, company.business_number) != earlier:
        require_new_to_lab(company, actor)
    company.save(update_fields=list(details))
    if in_words:
        audit(order, "vendor.corrected", actor=actor, vendor=order.vendor.name, changes=list(in_words))


@transaction.atomic
def merge_company(order: WorkOrder, *, actor: Member, into: Organisation, reason: str) -> None:
    """Gives all that this order's company has to another. Nobody ever joined it, so nobody loses anything."""
    _require_keeper(order, actor, Role.MANAGER)
    require_reason(reason)
    company = Organisation.objects.get(pk=order.vendor_id)
    if (kept := entered_companies(actor).exclude(pk=company.pk).filter(pk=into.pk).first()) is None:
        raise PermissionDenied
    moved = list(WorkOrder.objects.filter(vendor=company))
    Quota.objects.filter(vendor=company).delete()
    for model in apps.get_models():
        if model is not AuditEntry and any(field.name == "vendor" for field in model._meta.fields):
            model._base_manager.filter(vendor=company).update(vendor=kept)
    kept.former_ids += [str(company.pk), *company.former_ids]
    kept.save(update_fields=["former_ids"])
    Organisation.objects.filter(pk=company.pk).update(business_number="", former_ids=[])
    end_invitations(Invitation.Ending.REVOKED, organisation=company)
    for each in moved:
        each.vendor = kept
        audit(each, "vendor.merged", actor=actor, earlier=company.name, vendor=kept.name, reason=reason)


def _require_keeper(order: WorkOrder, actor: Member, *roles: Role) -> None:
    require_role(actor, order, *roles)
    lock_lab(order.lab)
    order.refresh_from_db(fields=["vendor"])
    if not keeps_company(order, actor):
        raise PermissionDenied
