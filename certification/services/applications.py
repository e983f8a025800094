"""The vendor's side of a work order: drafting it and handing it in."""

from collections.abc import Mapping
from dataclasses import replace
from typing import IO, Any

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.http import Http404
from django.utils import timezone

from certification.access import applicants, require_role, speaks_for_vendor
from certification.audit import audit, lock_lab
from certification.checks import Outcome
from certification.files import require_size
from certification.models import (
    TESTERS,
    Device,
    Document,
    Member,
    Organisation,
    Progress,
    Role,
    Status,
    WorkOrder,
)
from certification.notifications import notify
from certification.offers import offer_of
from certification.quotas.loose_files import store_within_quota
from certification.quotas.services import delete_documents, unseen_drafts
from certification.quotas.usage import FILE_OVERHEAD, require_room
from certification.refusal import Refused
from certification.schemes import DocumentKind
from certification.services.companies import require_new_to_lab, vendors_known_to
from certification.services.numbering import next_number
from certification.services.status import advance, require_status
from certification.text import Text, _
from certification.verdicts import Verdict

DOCUMENT_LIMIT_MIB = 50
MOST_DRAFTS = 50  # Of a vendor in one lab. Each can connect a charger, unseen by the lab.
REQUIRED_DETAILS = ("name", "manufacturer", "model", "firmware")


@transaction.atomic
def draft_order(lab: Organisation, plan: str, *, actor: Member) -> WorkOrder:
    require_role(actor, actor.organisation, Role.VENDOR)
    return _new_draft(lab, actor.organisation, plan)


@transaction.atomic
def enter_paper_order(vendor: Organisation, plan: str, *, actor: Member, has_no_account: bool = False) -> WorkOrder:
    """A vendor that the lab has not met before is passed unsaved, and gets its account by invitation."""
    lab = actor.organisation
    require_role(actor, lab, *TESTERS)
    if vendor._state.adding:
        require_new_to_lab(vendor, actor, has_no_account)
        vendor.kind, vendor.timezone = Organisation.Kind.VENDOR, lab.timezone
        vendor.save()
    elif not vendors_known_to(actor).filter(pk=vendor.pk).exists():
        raise Http404
    order = _new_draft(lab, vendor, plan, entered_by=actor)
    require_role(actor, order, *TESTERS)
    audit(order, "order.entered", actor=actor)
    return order


@transaction.atomic
def apply_again(previous: WorkOrder, *, actor: Member) -> WorkOrder:
    """A new draft, with the earlier order's product and documents, but for those of its firmware."""
    require_role(actor, previous, Role.VENDOR)
    if not previous.has_ended:
        raise Refused(_("The earlier work order is still open."))
    order = _new_draft(previous.lab, previous.vendor, previous.plan, previous=previous if previous.number else None)
    Device.objects.filter(order=order).update(**previous.device.described())
    order.device.refresh_from_db()
    of_firmware = {kind.id for kind in order.scheme.documents if kind.of_firmware}
    for old in (each for each in current_documents(previous).values() if each.kind not in of_firmware):
        require_room(order.lab, order.vendor, old.size + FILE_OVERHEAD)
        order.documents.create(kind=old.kind, name=old.name, sha256=old.sha256, size=old.size, added_by=actor)
    return order


def earlier_failures(order: WorkOrder) -> list[tuple[Outcome, str | None]]:
    """What failed in the application that this one follows, each with the page that shows why."""
    campaign = order.previous and order.previous.campaign
    if not (campaign and campaign.started_at):
        return []
    failed = [outcome for outcome in order.scheme.standing(campaign).outcomes if outcome.verdict is Verdict.FAIL]
    return list(zip(failed, order.scheme.outcome_paths(campaign, failed), strict=True))


def _new_draft(lab: Organisation, vendor: Organisation, plan: str, **links: object) -> WorkOrder:
    _require_offered(lab, plan)
    if "entered_by" not in links:
        _require_room_for_draft(lab, vendor)
    order = WorkOrder.objects.create(lab=lab, vendor=vendor, plan=plan, **links)
    Device.objects.create(order=order, manufacturer=vendor.name)
    return order


def _require_room_for_draft(lab: Organisation, vendor: Organisation) -> None:
    lock_lab(lab)
    require_room(lab, vendor)
    if unseen_drafts().filter(lab=lab, vendor=vendor).count() >= MOST_DRAFTS:
        reason = _("A vendor may have {limit} drafts. Submit one, or delete one under Settings › Storage.")
        raise Refused(reason.of(limit=MOST_DRAFTS))


def _require_offered(lab: Organisation, plan: str) -> None:
    if not offer_of(lab, plan).is_open:
        raise Refused(_("This lab does not offer that test."))


@transaction.atomic
def describe_device(order: WorkOrder, *, actor: Member, features: Mapping[str, Any], **details: str) -> None:
    require_role(actor, order, *applicants(order))
    require_status(order, Status.DRAFT, Status.RETURNED)
    for name in Device.DESCRIPTION:
        setattr(order.device, name, details.get(name, getattr(order.device, name)))
    order.device.features = dict(features)
    order.device.save()
    if "release_notes" in details:
        order.release_notes = details["release_notes"]
        order.save(update_fields=["release_notes"])


def attach_document(order: WorkOrder, kind: str, name: str, content: IO[bytes], *, actor: Member) -> Document:
    require_role(actor, order, *applicants(order))
    if (asked := next((each for each in order.scheme.documents if each.id == kind), None)) is None:
        raise Refused(_("This test asks for no such document."))
    require_size(name, content, DOCUMENT_LIMIT_MIB)
    content.seek(0)
    try:
        asked.check(content)
    except Refused as refusal:
        raise Refused(_("{name}: {reason}").of(name=name, reason=refusal.reason)) from None
    stored = store_within_quota(order, content)
    with transaction.atomic():
        lock_lab(order.lab)
        if kind in {each.id for each, _attached in reopened_documents(order)}:
            audit(order, "order.document_attached", actor=actor, name=name, sha256=stored.sha256)
        else:
            require_status(order, Status.DRAFT, Status.RETURNED)
        if not order.number:  # What the lab was once handed is kept.
            delete_documents(order, order.documents.filter(kind=kind))
        require_room(order.lab, order.vendor, stored.size + FILE_OVERHEAD)  # Again, for uploads that came at once.
        return order.documents.create(kind=kind, name=name, sha256=stored.sha256, size=stored.size, added_by=actor)


@transaction.atomic
def remove_document(document: Document, *, actor: Member) -> None:
    """With the earlier ones of its kind, or one of them would take its place."""
    order = document.order
    require_role(actor, order, *applicants(order))
    require_status(order, Status.DRAFT, Status.RETURNED)
    of_its_kind = order.documents.filter(kind=document.kind)
    delete_documents(order, of_its_kind.filter(added_at__gt=order.submitted_at) if order.submitted_at else of_its_kind)
    if of_its_kind.filter(is_removed=False).update(is_removed=True):  # What the lab was once handed is kept.
        audit(order, "order.document_removed", actor=actor, name=document.name)


def ask_for_new_firmware(order: WorkOrder) -> None:
    """The old version's files must never be loaded into the sample that now runs the new one."""
    kinds = [kind.id for kind in order.scheme.documents if kind.of_firmware]
    order.documents.filter(kind__in=kinds).update(is_removed=True)
    if missing := missing_documents(order):
        subject = _("Work order {number} needs the files of its new firmware").of(number=order.number)
        notify(order.vendor, subject, missing, path=order.get_absolute_url())


def reopened_documents(order: WorkOrder) -> list[tuple[DocumentKind, Document | None]]:
    """Those that can be attached after a change of firmware, until its campaign starts."""
    if not any(kind.of_firmware for kind in order.scheme.documents):
        return []
    progress = list(order.campaigns.values_list("progress", flat=True))
    is_reopened = len(progress) > 1 and Progress.PREPARING in progress
    return [
        (kind, attached) for kind, attached in checklist(order) if is_reopened and kind.of_firmware and kind.required
    ]


@transaction.atomic
def consent_to_listing(order: WorkOrder, *, actor: Member, may_be_listed: bool) -> None:
    require_role(actor, order, Role.VENDOR, *TESTERS)
    if not speaks_for_vendor(order, actor):
        raise PermissionDenied
    order.may_be_listed = may_be_listed
    order.save(update_fields=["may_be_listed"])
    if not may_be_listed:
        order.scheme.consent_withdrawn(order)
    if order.number:
        audit(order, "order.listing_allowed" if may_be_listed else "order.listing_forbidden", actor=actor)


def current_documents(order: WorkOrder) -> dict[str, Document]:
    return {document.kind: document for document in order.documents.all() if not document.is_removed}


def checklist(order: WorkOrder) -> list[tuple[DocumentKind, Document | None]]:
    """Each document that the scheme asks for, required as the declaration has it, with the one attached."""
    attached, features = current_documents(order), order.device.features
    return [
        (replace(kind, required=True) if kind.required_if(features) else kind, attached.get(kind.id))
        for kind in order.scheme.documents
    ]


def missing_documents(order: WorkOrder) -> list[Text]:
    return [kind.title for kind, attached in checklist(order) if kind.required and not attached]


def missing_from(order: WorkOrder) -> list[Text]:
    """What must be supplied before the order can be submitted."""
    described = all(getattr(order.device, name) for name in REQUIRED_DETAILS)
    declared = order.scheme.features_form(order.device.features).is_valid()
    return [
        *([] if described else [_("The product's name, manufacturer, model and firmware version")]),
        *([] if declared else [_("The declared features")]),
        *missing_documents(order),
    ]


@transaction.atomic
def submit_order(order: WorkOrder, *, actor: Member) -> None:
    require_role(actor, order, *applicants(order))
    advance(order, Status.DRAFT, Status.RETURNED, to=Status.SUBMITTED)
    order.device.refresh_from_db()
    if missing := missing_from(order):
        raise Refused(_("The work order still lacks: {missing}.").of(missing=missing))
    if misdeclared := order.scheme.misdeclared(order.device.described()):
        name, reason = next(iter(misdeclared.items()))
        raise Refused(_("{name}: {reason}").of(name=name, reason=reason))
    if not order.number:
        _require_offered(order.lab, order.plan)
        offer = offer_of(order.lab, order.plan)
        order.number, order.fee, order.currency = next_number(order.lab, "WO"), offer.fee, offer.currency
    order.submitted_at = timezone.now()
    order.save(update_fields=["number", "fee", "currency", "submitted_at"])
    order.scheme.order_submitted(order)
    documents = [f"{document.name} ({document.sha256})" for document in current_documents(order).values()]
    audit(order, "order.submitted", actor=actor, documents=documents)
    subject = _("{vendor} submitted work order {number}").of(vendor=order.vendor.name, number=order.number)
    notify(order.lab, subject, path=order.get_absolute_url(), roles=TESTERS)
