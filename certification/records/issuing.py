"""The worker's side of signing.

A report bears its number, but cannot be typeset inside a transaction. So it is drafted under the number that comes
next, and one short transaction then takes that number and saves the record, or does neither.
"""

import tempfile
from collections.abc import Sequence
from contextlib import suppress

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.utils import timezone

from certification.audit import audit, lock_lab
from certification.models import Organisation, Progress, Role, Status
from certification.notifications import notify, prepare_links
from certification.records.access import require_signer, review_path
from certification.records.corrections import carry_to_order
from certification.records.drafting import draft_record
from certification.records.jobs import JobLease
from certification.records.models import Record, Signing, State
from certification.records.services.keys import current_key
from certification.refusal import Refused
from certification.services.bays import release_bays
from certification.services.campaigns import require_progress
from certification.services.numbering import next_number
from certification.services.status import advance
from certification.text import Text, _
from certification.verify.spool import Spool

SERIES = "TR"


class _Overtaken(Exception):
    """The year turned, or the key was replaced, while the report was being drafted."""


def issue(signing: Signing, lease: JobLease) -> None:
    while True:
        with tempfile.TemporaryFile() as room, tempfile.TemporaryFile() as bundle:
            record = draft_record(signing, _coming_number(signing.lab), lease, bundle, Spool(room))
            prepare_links()  # Only now, since drafting needs the memory.
            with suppress(_Overtaken):
                return _commit(signing, record, lease)


def note_failure(signing: Signing, findings: Sequence[Text]) -> None:
    order = signing.campaign.order
    audit(order, "review.not_signed", actor=None, private=True, cause=findings[0])
    subject = _("The report of work order {number} was not signed").of(number=order.number)
    notify(order.lab, subject, findings[0], path=review_path(order), roles=[Role.MANAGER], private_in=order)


def _coming_number(lab: Organisation) -> str:
    with transaction.atomic():
        number = next_number(lab, SERIES)
        transaction.set_rollback(True)
    return number


@transaction.atomic
def _commit(signing: Signing, record: Record, lease: JobLease) -> None:
    campaign, order = record.campaign, record.order
    lock_lab(record.lab)
    lease.update()
    signing.actor.refresh_from_db()
    try:
        require_signer(campaign, signing.actor)
    except PermissionDenied:
        raise Refused(_("The person who approved is no longer a manager of this lab.")) from None
    if next_number(record.lab, SERIES) != record.number or current_key(record.lab) != record.key:
        raise _Overtaken
    record.save()
    record.outcome_list.save()
    if record.replaces is None:
        require_progress(campaign, Progress.IN_REVIEW)
        advance(order, Status.IN_REVIEW, to=Status.ISSUED)
        campaign.progress, campaign.ended_at = Progress.SIGNED, timezone.now()
        campaign.save(update_fields=["progress", "ended_at"])
        order.verdict = record.verdict
        order.save(update_fields=["verdict"])
        order.scheme.close(campaign)
        release_bays(order)
    else:
        carry_to_order(record, record.replaces)
    digests = {"report": record.report_sha256, "bundle": record.bundle_sha256}
    audit(order, "record.signed", actor=signing.actor, private=False, number=record.number, **digests)
    _announce(record)
    lease.end(State.DONE, record=record)


def _announce(record: Record) -> None:
    subject = _("Report {number} was issued").of(number=record.number)
    replaces = _("This report replaces report {number}. Reason: {reason}")
    paragraphs = [replaces.of(number=record.replaces.number, reason=record.why_amended)] if record.replaces else []
    notify(record.order.vendor, subject, *paragraphs, path=record.get_absolute_url())
    notify(record.lab, subject, *paragraphs, path=record.get_absolute_url(), roles=[Role.AUDITOR])
