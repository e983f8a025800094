"""Files that staff attach to a work order: for the lab alone, or as part of the record."""

from typing import IO

from django.db import transaction
from django.db.models import QuerySet

from certification.access import require_role, sees_as_vendor
from certification.audit import audit, lock_lab
from certification.files import require_size, store
from certification.models import TESTERS, LabFile, Member, WorkOrder
from certification.refusal import Refused
from certification.services.applications import DOCUMENT_LIMIT_MIB
from certification.services.campaigns import take_part
from certification.text import _


def visible_lab_files(order: WorkOrder, member: Member) -> QuerySet[LabFile]:
    files = files_in_record(order) if sees_as_vendor(member, order) else order.lab_files.all()
    return files.select_related("added_by__user")


def files_in_record(order: WorkOrder) -> QuerySet[LabFile]:
    return order.lab_files.exclude(vendor=None)


def attach_lab_file(
    order: WorkOrder, name: str, file: IO[bytes], *, actor: Member, description: str, in_record: bool
) -> LabFile:
    require_role(actor, order, *TESTERS)
    require_size(name, file, DOCUMENT_LIMIT_MIB)
    stored = store(file)
    with transaction.atomic():
        _begin_change(order, actor, in_record)
        facts = {"name": name, "description": description, "sha256": stored.sha256}
        audit(order, "order.file_attached", actor=actor, private=not in_record, **facts)
        return order.lab_files.create(
            vendor=order.vendor if in_record else None, size=stored.size, added_by=actor, **facts
        )


@transaction.atomic
def remove_lab_file(file: LabFile, *, actor: Member) -> None:
    """Its bytes stay in the store, since the audit trail names them."""
    require_role(actor, file.order, *TESTERS)
    _begin_change(file.order, actor, file.is_in_record)
    if LabFile.objects.filter(pk=file.pk).delete()[0]:
        audit(file.order, "order.file_removed", actor=actor, private=not file.is_in_record, name=file.name)


def _begin_change(order: WorkOrder, actor: Member, in_record: bool) -> None:
    lock_lab(order.lab)
    if in_record:
        if order.campaign is None:
            raise Refused(_("The record begins once the lab has accepted the work order."))
        take_part(order.campaign, actor)
