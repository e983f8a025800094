"""The worker's side of "judge again": what `gridcert verify` does, and then what only the portal can compare."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace

from django.conf import settings
from django.db import transaction

from certification.audit import audit, lock_lab
from certification.files import DamagedFile, MissingFile, open_stored, open_unchecked
from certification.records import chain
from certification.records.composing import claims_of
from certification.records.exports import changed_evidence
from certification.records.jobs import JobLease, shortened
from certification.records.keyring import certificate_of
from certification.records.models import Recheck, Record, State
from certification.refusal import Refused
from certification.text import Text, _, dump
from certification.verify import manifest
from certification.verify.comparison import differences
from certification.verify.judging import Judgement
from certification.verify.spool import Spool
from certification.verify.verification import Verification, verify_bundle


def recheck(job: Recheck, lease: JobLease) -> None:
    record = job.record
    with tempfile.TemporaryFile() as room:
        spool = Spool(room)
        found = _verify(record, spool, lease)
        lease.stage(_("Comparing with the portal's originals"), 75, 90)
        findings = [*found.findings, *(_portal_findings(record, found, spool) if found.authentic else ())]
        notes = found.notes
        if found.authentic:
            campaign, scheme = record.campaign, record.order.scheme
            recounted = scheme.compare_originals(campaign, spool.under(manifest.EVIDENCE))
            if campaign.plan_version == scheme.version:
                findings += recounted
            else:  # A later version may count otherwise.
                notes += [_("By today's rules: {finding}").of(finding=each) for each in recounted]
    lease.stage(_("Checking the audit trail"), 90, 100)
    findings += [*chain.signature_findings(record), *chain.link_findings(record.lab), *chain.anchor_findings(record)]
    with transaction.atomic():
        lock_lab(record.lab)
        answers = {"authentic": found.authentic, "reproduced": found.reproduced, "notes": dump(shortened(notes))}
        lease.end(State.DONE, findings, **answers)
        audit(
            record.order, "record.rechecked", actor=job.actor, private=True, number=record.number, count=len(findings)
        )


def _verify(record: Record, spool: Spool, lease: JobLease) -> Verification:
    spans = iter([(0, 25), (25, 55), (55, 75)])
    try:
        bundle = open_stored(record.bundle_sha256)
    except DamagedFile:
        bundle = open_unchecked(record.bundle_sha256)  # So that the auditor learns what in it was changed.
    except MissingFile:
        raise Refused(_("The bundle of report {number} is missing from the store.").of(number=record.number)) from None
    with bundle:
        trusted = [certificate_of(record.key)]
        return verify_bundle(bundle, trusted, settings.JUDGES, spool, lambda title: lease.stage(title, *next(spans)))


def _portal_findings(record: Record, found: Verification, spool: Spool) -> Iterator[Text]:
    if found.claims != claims_of(record):
        yield _("The record of report {number} differs from what was signed.").of(number=record.number)
    if found.reproduced and found.judgement and not _shows(record, found.judgement):
        yield _("The results that the portal shows differ from those in the bundle.")
    yield from changed_evidence(record.campaign, spool.under(manifest.EVIDENCE))


def _shows(record: Record, judgement: Judgement) -> bool:
    shown = {"verdict": judgement.verdict, "outcomes": record.outcome_list.stored, "attempts": []}
    return not differences(shown, replace(judgement, earlier={}, latest={}))
