"""The worker's side of "judge again": what `gridcert verify` does, and then what only the portal can compare."""

import hashlib
import tempfile
from collections.abc import Iterator
from dataclasses import replace

from django.conf import settings
from django.db import transaction

from certification.audit import audit, lock_lab
from certification.files import MissingFile, open_stored
from certification.records import chain
from certification.records.claims import claims_of
from certification.records.keyring import certificate_of
from certification.records.leases import Lease
from certification.records.models import Recheck, Record, State
from certification.refusal import Refused
from certification.text import Text, _
from certification.verify import manifest
from certification.verify.comparison import differences
from certification.verify.judging import Evidence, Judgement
from certification.verify.spool import Spool
from certification.verify.verification import Verification, verify_bundle


def recheck(job: Recheck, lease: Lease) -> None:
    record = job.record
    with tempfile.TemporaryFile() as room:
        spool = Spool(room)
        found = _verify(record, spool, lease)
        lease.stage(_("Comparing with the portal's originals"), 75, 90)
        findings = [*found.findings, *(_portal_findings(record, found, spool) if found.authentic else ())]
    lease.stage(_("Checking the audit trail"), 90, 100)
    findings += [*chain.signature_findings(record), *chain.link_findings(record.lab), *chain.anchor_findings(record)]
    with transaction.atomic():
        lock_lab(record.lab)
        lease.end(State.DONE, findings, authentic=found.authentic, reproduced=bool(found.reproduced))
        audit(
            record.order, "record.rechecked", actor=job.actor, private=True, number=record.number, count=len(findings)
        )


def _verify(record: Record, spool: Spool, lease: Lease) -> Verification:
    spans = iter([(0, 35), (35, 75)])
    try:
        bundle = open_stored(record.bundle_sha256)
    except MissingFile:
        raise Refused(_("The bundle of report {number} is missing from the store.").of(number=record.number)) from None
    with bundle:
        trusted = [certificate_of(record.key)]
        return verify_bundle(bundle, trusted, settings.JUDGES, spool, lambda title: lease.stage(title, *next(spans)))


def _portal_findings(record: Record, found: Verification, spool: Spool) -> Iterator[Text]:
    campaign, scheme = record.campaign, record.order.scheme
    if found.claims != claims_of(record):
        yield _("The record of report {number} differs from what was signed.").of(number=record.number)
    if found.reproduced and found.judgement and not _shows(record, found.judgement):
        yield _("The results that the portal shows differ from those in the bundle.")
    evidence = spool.under(manifest.EVIDENCE)
    # A later version may export the same evidence in another form.
    if campaign.plan_version == scheme.version:
        yield from _changed_evidence(record, evidence)
    yield from scheme.compare_originals(campaign, evidence)


def _shows(record: Record, judgement: Judgement) -> bool:
    shown = {"verdict": judgement.verdict, "outcomes": record.outcome_list.stored, "attempts": []}
    return not differences(shown, replace(judgement, earlier={}, latest={}))


def _changed_evidence(record: Record, evidence: Evidence) -> Iterator[Text]:
    """The pages that an auditor reads come from the portal's evidence, so that must be what was signed."""
    signed = set(evidence)
    changed = _("The portal's evidence differs from the bundle's in {path}.")
    for file in record.order.scheme.evidence(record.campaign):
        digest = hashlib.sha256()
        for chunk in [file.content] if isinstance(file.content, bytes) else file.content:
            digest.update(chunk)
        if file.path not in signed or digest.digest() != hashlib.sha256(evidence[file.path]).digest():
            yield changed.of(path=file.path)
        signed.discard(file.path)
    yield from (changed.of(path=path) for path in sorted(signed))
