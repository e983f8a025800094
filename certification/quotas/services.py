"""Changing a quota, and giving room back. A scheme deletes its own rows in `holdings`."""

from django.db import transaction
from django.db.models import QuerySet

from certification.access import require_role
from certification.audit import audit, lock_lab
from certification.contributions import from_apps
from certification.models import Device, Document, Member, Organisation, Quota, Role, WorkOrder
from certification.quotas.loose_files import let_go
from certification.refusal import Refused
from certification.text import _


@transaction.atomic
def set_quota(vendor: Organisation, mib: int, *, actor: Member) -> None:
    lab = actor.organisation
    require_role(actor, lab, Role.MANAGER)
    lock_lab(lab)
    Quota.objects.update_or_create(lab=lab, vendor=vendor, defaults={"mib": mib})
    audit(lab, "vendor.quota_set", actor=actor, vendor=vendor.name, mib=mib)


def delete_rehearsals(order: WorkOrder, *, actor: Member) -> None:
    """In many short transactions. If it is cut off, asking again finishes it."""
    require_role(actor, order, Role.VENDOR)
    for delete in from_apps("holdings", "delete_rehearsals"):
        delete(order, actor)


def delete_draft(order: WorkOrder, *, actor: Member) -> None:
    """The lab has never seen it, so its audit trail is not told."""
    require_role(actor, order, Role.VENDOR)
    _require_unseen(order)
    delete_rehearsals(order, actor=actor)
    with transaction.atomic():
        lock_lab(order.lab)
        _require_unseen(order)
        for delete in from_apps("holdings", "delete_draft"):
            delete(order)
        delete_documents(order, order.documents.all())
        Device.objects.filter(order=order).delete()
        WorkOrder.objects.filter(pk=order.pk).delete()


def delete_documents(order: WorkOrder, documents: QuerySet[Document]) -> None:
    let_go(order.vendor, documents.values_list("sha256", "size"))
    documents.delete()


def unseen_drafts() -> QuerySet[WorkOrder]:
    """Those that were neither submitted nor entered by the lab. A withdrawn one is among them."""
    return WorkOrder.objects.filter(number="", entered_by=None)


def _require_unseen(order: WorkOrder) -> None:
    if not unseen_drafts().filter(pk=order.pk).exists():
        raise Refused(_("The lab has this work order on record, so it cannot be deleted."))
