"""Correcting or withdrawing an issued report. The earlier one always stays."""

from collections.abc import Mapping

from django.db import transaction

from certification.access import require_role
from certification.audit import audit, lock_lab
from certification.models import Member, Role
from certification.notifications import notify
from certification.records.access import current_record
from certification.records.corrections import require_change
from certification.records.models import Record, Signing, Withdrawal
from certification.records.services.review import queue_signing, require_brief_reason, require_no_signing
from certification.refusal import Refused
from certification.reports.report import CORRECTABLE
from certification.services.status import require_reason
from certification.text import _


@transaction.atomic
def amend(
    record: Record,
    *,
    actor: Member,
    reason: str,
    corrections: Mapping[str, str] | None = None,
    language: str = "",
    address_confirmed: bool = False,
) -> Signing:
    """A new report on the same evidence, and so with the same verdict."""
    require_role(actor, record.order, Role.MANAGER)
    require_brief_reason(reason)
    corrections = dict(corrections or {})
    if not corrections.keys() <= CORRECTABLE.keys():
        raise Refused(_("An amendment can correct only the customer and the product's description."))
    _require_current(record)
    language = language or record.language
    require_change(record, corrections, language)
    signing = queue_signing(
        record.campaign,
        actor,
        language,
        address_confirmed,
        verdict=record.verdict,
        why_incomplete=record.why_incomplete,
        replaces=record,
        why_amended=reason,
        corrections=corrections,
    )
    audit(record.order, "record.amendment_approved", actor=actor, number=record.number, reason=reason)
    return signing


@transaction.atomic
def withdraw_record(record: Record, *, actor: Member, reason: str) -> None:
    """Its earlier editions go with it, since they give the same verdict on the same evidence."""
    order = record.order
    require_role(actor, order, Role.MANAGER)
    require_reason(reason)
    _require_current(record)
    require_no_signing(record.campaign)
    editions = list(order.records.all())
    Withdrawal.objects.bulk_create(Withdrawal(record=each, by=actor, reason=reason) for each in editions)
    order.verdict, order.report_withdrawn = "", True
    order.save(update_fields=["verdict", "report_withdrawn"])
    audit(order, "record.withdrawn", actor=actor, number=record.number, reason=reason)
    subject = _("Report {number} was withdrawn").of(number=record.number)
    earlier = [each.number for each in reversed(editions) if each != record]
    also = [_("Its earlier editions are withdrawn with it: {numbers}").of(numbers=earlier)] if earlier else []
    notify(order.vendor, subject, reason, *also, path=record.get_absolute_url())
    notify(order.lab, subject, reason, *also, path=record.get_absolute_url(), roles=[Role.AUDITOR])


def _require_current(record: Record) -> None:
    lock_lab(record.lab)
    if current_record(record.order) != record:
        raise Refused(_("This report has already been superseded or withdrawn."))
