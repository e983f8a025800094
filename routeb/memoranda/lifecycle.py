"""After a pass: the hand-over, the memorandum, the public list and revocation."""

from collections.abc import Sequence
from datetime import date
from typing import IO

from django.db import transaction
from django.urls import reverse

from certification.access import require_role
from certification.audit import audit, lock_lab
from certification.files import require_content, store
from certification.models import TESTERS, Campaign, Member, Organisation, Role, WorkOrder
from certification.network.public_address import public_url
from certification.notifications import notify, queue_mail
from certification.quotas.loose_files import store_within_quota
from certification.records.access import current_record
from certification.refusal import Refused
from certification.services.status import require_reason
from certification.text import Text, Value, _, render
from certification.verdicts import Verdict
from routeb.memoranda.facts import require_past, require_possible
from routeb.models import Memorandum

MOST_REQUESTS = 5  # For one campaign. The file of each is kept for good, outside the quota.
Stage = Memorandum.Stage


def has_passed(campaign: Campaign | None) -> bool:
    """Whether a signed report says so, and still stands."""
    record = campaign and campaign.order.campaign == campaign and current_record(campaign.order)
    return bool(record and record.verdict == Verdict.PASS)


def record_handover(
    campaign: Campaign, *, actor: Member, modules: Sequence[str], on: date, firmware_name: str, firmware: IO[bytes]
) -> Memorandum:
    require_role(actor, campaign.order, *TESTERS)
    require_content(firmware_name, firmware)
    stored = store(firmware)
    with transaction.atomic():
        memorandum = _of_passed(campaign)
        _require_stage(memorandum, Stage.PASSED, Stage.REQUESTED)
        if memorandum.handed_over_on:
            raise Refused(_("The hand-over is recorded already. Correct it on the memorandum's page."))
        memorandum.retained_modules, memorandum.handed_over_on = list(modules), on
        require_possible(memorandum)
        memorandum.firmware_name, memorandum.firmware_sha256 = firmware_name, stored.sha256
        memorandum.save()
        audit(campaign.order, "routeb.handed_over", actor=actor, modules=modules, sha256=stored.sha256)
    return memorandum


def request_memorandum(campaign: Campaign, *, actor: Member, reports_name: str, reports: IO[bytes]) -> Memorandum:
    """The lab has the conformance report and its own already. The vendor adds the characteristics reports."""
    order = campaign.order
    require_role(actor, order, Role.VENDOR)
    if order.history.filter(action="routeb.memorandum_requested").count() >= MOST_REQUESTS:
        raise Refused(_("The reports can be sent {limit} times. Write to the lab.").of(limit=MOST_REQUESTS))
    require_content(reports_name, reports)
    stored = store_within_quota(order, reports)
    with transaction.atomic():
        memorandum = _of_passed(campaign)
        _require_stage(memorandum, Stage.PASSED, Stage.REQUESTED)
        memorandum.stage, memorandum.email = Stage.REQUESTED, actor.user.email
        memorandum.reports_name, memorandum.reports_sha256 = reports_name, stored.sha256
        memorandum.save()
        audit(order, "routeb.memorandum_requested", actor=actor, sha256=stored.sha256)
        subject = _("{company} asks for a memorandum of cooperation").of(company=memorandum.company)
        notify(order.lab, subject, path=memorandum.get_absolute_url(), roles=TESTERS)
    return memorandum


@transaction.atomic
def record_signing(memorandum: Memorandum, *, actor: Member, number: str, signed_on: date) -> None:
    begin_change(memorandum, actor, Stage.REQUESTED, *([] if memorandum.has_members else [Stage.PASSED]))
    _require_handover(memorandum)
    memorandum.stage, memorandum.number, memorandum.signed_on = Stage.SIGNED, number, signed_on
    require_possible(memorandum)
    memorandum.save()
    audit(subject_of(memorandum), "routeb.memorandum_signed", actor=actor, number=number, date=signed_on)
    tell_holder(memorandum, _("The memorandum for {module} is in force"))


@transaction.atomic
def record_earlier_memorandum(
    lab: Organisation, *, actor: Member, company: str, email: str, module: str, number: str, signed_on: date
) -> Memorandum:
    """One signed before its holder had a campaign, or perhaps an account. Answering a notice links the two."""
    require_role(actor, lab, *TESTERS)
    require_past(lab, signed_on)
    memorandum = Memorandum.objects.create(
        lab=lab, company=company, email=email, module=module, number=number, signed_on=signed_on, stage=Stage.SIGNED
    )
    audit(lab, "routeb.memorandum_recorded", actor=actor, company=company, module=module, date=signed_on)
    return memorandum


@transaction.atomic
def set_contact(memorandum: Memorandum, *, actor: Member, email: str, vendor: Organisation | None) -> None:
    begin_change(memorandum, actor, *Stage)
    if vendor != memorandum.vendor and (memorandum.campaign_id or (vendor and vendor.is_lab)):
        raise Refused(_("This memorandum cannot be given to that account."))
    memorandum.email, memorandum.vendor = email, vendor
    memorandum.save()
    audit(memorandum.lab, "routeb.contact_set", actor=actor, company=memorandum.company, account=str(vendor or "—"))


@transaction.atomic
def set_listed(memorandum: Memorandum, *, actor: Member, listed: bool) -> None:
    begin_change(memorandum, actor, Stage.PASSED, Stage.REQUESTED, Stage.SIGNED)
    if listed:
        _require_handover(memorandum)
        if memorandum.campaign and not _has_consented(memorandum, memorandum.campaign.order):
            raise Refused(_("The vendor has not consented to the public list."))
    memorandum.listed = listed
    memorandum.save()
    action = "routeb.listed" if listed else "routeb.unlisted"
    audit(subject_of(memorandum), action, actor=actor, module=memorandum.module)


def _has_consented(memorandum: Memorandum, order: WorkOrder) -> bool:
    """Asking for a memorandum is consent, unless the vendor has said otherwise."""
    order.refresh_from_db(fields=["may_be_listed"])
    has_refused = order.history.filter(action="order.listing_forbidden").exists()
    return order.may_be_listed or (memorandum.stage != Stage.PASSED and not has_refused)


@transaction.atomic
def revoke(memorandum: Memorandum, *, actor: Member, reason: str) -> None:
    """Always a manager's decision: a missed date or a failed campaign only puts it on their list."""
    require_role(actor, subject_of(memorandum), Role.MANAGER)
    begin_change(memorandum, actor, Stage.SIGNED)
    require_reason(reason)
    memorandum.stage, memorandum.listed, memorandum.revoked_because = Stage.REVOKED, False, reason
    memorandum.revoked_on = memorandum.lab.today
    memorandum.save()
    audit(subject_of(memorandum), "routeb.revoked", actor=actor, company=memorandum.company, reason=reason)
    tell_holder(memorandum, _("The memorandum for {module} is revoked"), reason)


def grounds_for_revocation(memorandum: Memorandum) -> list[Text]:
    if memorandum.stage != Stage.SIGNED:
        return []
    grounds = [_("The report on which it rests was withdrawn.")] if memorandum.report_withdrawn else []
    for notice in memorandum.notices.select_related("order"):
        if notice.is_overdue or notice.was_answered_late:
            grounds.append(_("Notice {code} was not answered by {date}.").of(code=notice.code, date=notice.due_on))
        if notice.order and (record := current_record(notice.order)) and record.verdict == Verdict.FAIL:
            grounds.append(_("Work order {number} failed through the device's fault.").of(number=notice.order.number))
    return grounds


def names_of(order: WorkOrder) -> dict[str, str]:
    return {"company": order.customer.name, "module": str(order.device)[:200]}


def subject_of(memorandum: Memorandum) -> WorkOrder | Organisation:
    return memorandum.campaign.order if memorandum.campaign else memorandum.lab


def begin_change(memorandum: Memorandum, actor: Member, *stages: Stage) -> None:
    require_role(actor, subject_of(memorandum), *TESTERS)
    lock_lab(memorandum.lab)
    memorandum.refresh_from_db()
    _require_stage(memorandum, *stages)


def _of_passed(campaign: Campaign) -> Memorandum:
    order = campaign.order
    lock_lab(order.lab)
    _require_pass(campaign)
    holder = {"lab": order.lab, "vendor": order.vendor, **names_of(WorkOrder.objects.get(pk=order.pk))}
    return Memorandum.objects.get_or_create(campaign=campaign, defaults=holder)[0]


def _require_pass(campaign: Campaign | None) -> None:
    if not has_passed(campaign):
        raise Refused(_("This needs a signed report with the verdict pass."))


def _require_handover(memorandum: Memorandum) -> None:
    _require_pass(memorandum.campaign)
    if not memorandum.handed_over_on:
        raise Refused(_("Record the hand-over of the modules and their firmware first."))


def _require_stage(memorandum: Memorandum, *stages: Stage) -> None:
    if memorandum.stage not in stages:
        raise Refused(_("This step is not open at the memorandum's present stage."))


def tell_holder(memorandum: Memorandum, subject: Text, *paragraphs: Value) -> None:
    """Through its account, or by plain mail while nobody can sign in to one."""
    subject = subject.of(module=memorandum.module)
    if memorandum.vendor and memorandum.has_members:
        notify(memorandum.vendor, subject, *paragraphs, path=memorandum.get_absolute_url())
    elif memorandum.email:
        lines = [*map(render, (subject, *paragraphs)), public_url(reverse("home"))]
        queue_mail(memorandum.email, str(subject), "\n\n".join(lines))
