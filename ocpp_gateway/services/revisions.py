"""Making a lab's revisions of a plan, and finding the one that holds."""

from dataclasses import asdict
from datetime import date
from uuid import UUID

from django.db import transaction
from django.utils import timezone

from certification.access import one_or_404, require_role
from certification.audit import audit, lock_lab
from certification.models import Member, Organisation, Role
from certification.refusal import Refused
from certification.tenancy import tenant
from certification.text import _
from ocpp_gateway.bench.revision import Revision
from ocpp_gateway.bench.terms import InvalidTerms
from ocpp_gateway.models import PlanRevision
from ocpp_gateway.plans.registry import PLANS
from ocpp_gateway.plans.revising import changes, checked


def get_revision(member: Member, id: UUID | str) -> PlanRevision:
    return one_or_404(PlanRevision.objects.filter(lab=member.organisation_id), pk=id)


def revisions_of(lab: Organisation, plan: str) -> list[PlanRevision]:
    """The latest first. They are the lab's published method, so a vendor may read them too."""
    with tenant(lab):
        return list(PlanRevision.objects.filter(lab=lab, plan=plan))


def in_force(lab: Organisation, plan: str) -> PlanRevision | None:
    today = timezone.localdate(timezone=lab.zone)
    return next((each for each in revisions_of(lab, plan) if each.date <= today), None)


def mark_used(lab: Organisation, plan: str, revision: Revision) -> None:
    """Call it under the lab's lock, in the transaction that freezes it."""
    with tenant(lab):
        PlanRevision.objects.filter(lab=lab, plan=plan, name=revision.name).update(is_used=True)


@transaction.atomic
def save_revision(row: PlanRevision, revision: Revision, *, actor: Member) -> PlanRevision:
    """`row` is a stored revision, or a new one with its lab and plan."""
    _require_changeable(row, actor)
    plan = PLANS[row.plan]
    try:
        revision = checked(revision, plan)
    except InvalidTerms as invalid:
        raise Refused(invalid.reason) from invalid
    if any(each.name.casefold() == revision.name.casefold() and each != row for each in revisions_of(row.lab, plan.id)):
        raise Refused(_("This plan has a revision of that name already."))
    row.name, row.date, row.stored = revision.name, date.fromisoformat(revision.date), asdict(revision)
    row.save()
    listed = [each.summary for each in changes(revision, plan)]
    facts = {"name": row.name, "plan": plan.title, "date": row.date, "changes": listed or _("None")}
    audit(row.lab, "revision.saved", actor=actor, private=False, **facts)
    return row


@transaction.atomic
def delete_revision(row: PlanRevision, *, actor: Member) -> None:
    _require_changeable(row, actor)
    audit(row.lab, "revision.deleted", actor=actor, name=row.name, plan=PLANS[row.plan].title)
    row.delete()


def _require_changeable(row: PlanRevision, actor: Member) -> None:
    require_role(actor, row.lab, Role.MANAGER)
    lock_lab(row.lab)
    if PlanRevision.objects.filter(pk=row.pk, is_used=True).exists():
        raise Refused(_("This revision is in use, so it cannot change. Make a new one."))
