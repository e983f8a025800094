"""Writing the audit trail. The sentence for each action stands in its app's `events.py`."""

from datetime import timedelta

from django.db import connection, transaction
from django.utils import timezone

from certification.models import AuditEntry, Member, Organisation, WorkOrder
from certification.models.audit import sentence_for
from certification.refusal import Refused
from certification.tenancy import tenant
from certification.text import _, dump
from certification.verify.trail import link_hash

FIRST_LINK = "0" * 64
VENDORS_CHANGES_A_DAY = 1000  # In one lab. The trail is kept for good, outside any quota.


@transaction.atomic
def audit(
    subject: WorkOrder | Organisation, action: str, *, actor: Member | None, private: bool = False, **values: object
) -> AuditEntry:
    """Records a change to a work order, or to a lab itself. The vendor sees an order's entries unless `private`."""
    sentence = sentence_for(action)
    if sentence is None:
        raise LookupError(f"no events.py has a sentence for {action}")
    order = subject if isinstance(subject, WorkOrder) else None
    lab = subject.lab if isinstance(subject, WorkOrder) else subject
    lock_lab(lab)
    if actor and actor.is_vendor:
        _require_moderation(lab, actor)
    head = chain_head(lab)
    entry = AuditEntry(
        lab=lab,
        vendor_id=order.vendor_id if order and not private else None,
        order=order,
        sequence=head.sequence + 1 if head else 1,
        at=timezone.now(),
        actor=actor,
        actor_name=str(actor or ""),
        action=action,
        values={name: dump(value) for name, value in sentence.of(**values).values.items()},
        previous_hash=head.hash if head else FIRST_LINK,
    )
    entry.hash = link_hash(entry.hashed_content())
    entry.save()
    return entry


def _require_moderation(lab: Organisation, actor: Member) -> None:
    with tenant(lab):
        lately = AuditEntry.objects.filter(at__gt=timezone.now() - timedelta(days=1))
        count = lately.filter(actor__organisation=actor.organisation).count()
    if count >= VENDORS_CHANGES_A_DAY:
        reason = _("A company may make {limit} changes to its submitted work orders in 24 hours. Try again later.")
        raise Refused(reason.of(limit=VENDORS_CHANGES_A_DAY))


def chain_head(lab: Organisation) -> AuditEntry | None:
    with tenant(lab):
        return AuditEntry.objects.filter(lab=lab).last()


def lock_lab(lab: Organisation) -> None:
    """Puts a lab's state changes in one order until the transaction ends. SQLite has a single writer anyway.

    Being the only row lock that services take, it cannot deadlock with another.
    """
    if connection.features.has_select_for_update:
        Organisation.objects.select_for_update(no_key=True).filter(pk=lab.pk).values_list("pk").get()
