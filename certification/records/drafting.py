"""Making a record's report and bundle. It only reads the database, so a crash here leaves nothing behind."""

import math
from dataclasses import asdict, replace
from typing import IO

from django.conf import settings
from django.utils import timezone

from certification.audit import chain_head
from certification.console import UnusableInput
from certification.files import store
from certification.network.public_address import public_url
from certification.records import composing
from certification.records.claims import claims_of, cover_of
from certification.records.exports import stored_file
from certification.records.keyring import identity_of
from certification.records.leases import Lease, Stopped
from certification.records.models import OutcomeList, Record, Signing
from certification.records.services.keys import usable_key
from certification.records.services.review import verdict_to_sign
from certification.refusal import Refused
from certification.reports.report import CORRECTABLE, Amendment, Issue, Particulars, Report
from certification.schemes import Standing
from certification.services.applications import current_documents
from certification.text import _
from certification.verify import manifest
from certification.verify.comparison import differences, objections
from certification.verify.packing import Packer
from certification.verify.paths import safe_name
from certification.verify.problems import NotAuthentic
from certification.verify.signing import sign_pdf
from certification.verify.spool import Spool
from certification.verify.trail import attempt_problems, attempt_verdicts, trail_problems
from certification.verify.verification import judge_evidence

_TYPICAL_FILES = 15_000


def draft_record(signing: Signing, number: str, lease: Lease, bundle: IO[bytes], spool: Spool) -> Record:
    """Returns the record unsaved, once its two files are stored."""
    campaign = signing.campaign
    standing = campaign.order.scheme.standing(campaign)
    if verdict_to_sign(standing) != signing.verdict:
        raise Refused(_("The verdict is no longer the one that was approved."))
    record = _unsigned_record(signing, number, standing)
    identity = identity_of(record.key)
    try:
        with Packer(bundle, spool, timezone.localtime(record.signed_at, record.lab.zone)) as packer:
            _pack_evidence(record, standing, packer, lease, spool)
            lease.stage(_("Typesetting the report"), 75, 90)
            pdf = composing.typeset(_report(record, standing), record.language)
            lease.stage(_("Signing"), 90, 100)
            report = sign_pdf(pdf, identity, signer_name=record.signer_name)
            packer.add(manifest.REPORT, report)
            packer.seal(cover_of(record), identity)
    except UnusableInput as error:
        raise Refused(_("The evidence cannot be bundled: {cause}").of(cause=error)) from error
    stored_report, stored_bundle = store(report), store(bundle)
    record.report_sha256, record.report_size = stored_report.sha256, stored_report.size
    record.bundle_sha256, record.bundle_size = stored_bundle.sha256, stored_bundle.size
    return record


def _unsigned_record(signing: Signing, number: str, standing: Standing) -> Record:
    campaign, lab, earlier = signing.campaign, signing.lab, signing.replaces
    particulars = composing.particulars_of(campaign.order, campaign.device)
    if earlier:
        particulars = replace(particulars, **{name: earlier.particulars[name] for name in CORRECTABLE})
    head = chain_head(lab)
    assert head is not None  # The approval is in it.
    record = Record(
        lab=lab,
        order=campaign.order,
        campaign=campaign,
        number=number,
        verdict=signing.verdict,
        why_incomplete=signing.why_incomplete,
        language=signing.language,
        is_demonstration=lab.is_demonstration or bool(earlier and earlier.is_demonstration),
        particulars=asdict(replace(particulars, **signing.corrections)),
        replaces=earlier,
        why_amended=signing.why_amended,
        signer=signing.actor,
        signer_name=str(signing.actor),
        signed_at=timezone.now(),
        key=usable_key(lab),
        chain_sequence=head.sequence,
        chain_hash=head.hash,
    )
    record.search_text = record.searchable()
    record.outcome_list = OutcomeList(stored=[outcome.dump() for outcome in standing.outcomes])
    return record


def _pack_evidence(record: Record, standing: Standing, packer: Packer, lease: Lease, spool: Spool) -> None:
    campaign, order = record.campaign, record.order
    show_progress = lease.stage(_("Gathering the evidence"), 0, 45)
    terms, results = composing.terms_document(campaign), composing.results_document(campaign, standing)
    entries = composing.audit_document(order, record.chain_sequence)
    if faults := [*trail_problems(entries, cover_of(record)), *attempt_problems(entries, attempt_verdicts(results))]:
        raise Stopped([fault.message for fault in faults])
    for path, document in ((manifest.TERMS, terms), (manifest.RESULTS, results), (manifest.AUDIT, entries)):
        packer.add_json(path, document)
    for kind, each in current_documents(order).items():
        file = stored_file(f"{manifest.DOCUMENTS}/{safe_name(kind)}/{safe_name(each.name)}", each.sha256)
        if packer.add(file.path, file.content).sha256 != each.sha256:  # The report prints that hash.
            raise UnusableInput(f"{file.path} is no longer the file that was uploaded")
    for count, file in enumerate(order.scheme.evidence(campaign)):
        packer.add(f"{manifest.EVIDENCE}/{file.path}", file.content)
        show_progress(1 - math.exp(-count / _TYPICAL_FILES))  # The export is a stream of unknown length.
    record.evidence_digest = manifest.evidence_digest(packer.entries)
    # The very same results were reproduced for the report that this one replaces, maybe under an earlier plan version.
    if record.replaces and record.replaces.evidence_digest == record.evidence_digest:
        return
    try:
        judgement = judge_evidence(terms, settings.JUDGES, spool, lease.stage(_("Judging the evidence again"), 45, 75))
    except NotAuthentic as refusal:
        raise Stopped([problem.message for problem in refusal.problems]) from refusal
    if problems := list(objections(judgement, cover_of(record).purpose)):
        raise Stopped([problem.message for problem in problems])
    if found := differences(results, judgement):
        raise Stopped([_("The results do not follow from the evidence."), *(each.message for each in found)])


def _report(record: Record, standing: Standing) -> Report:
    earlier = record.replaces
    amendment = Amendment(earlier.number, record.why_amended, Particulars(**earlier.particulars)) if earlier else None
    link = public_url(record.public_path)
    return replace(
        composing.report_of(record.campaign, standing, record.language),
        particulars=Particulars(**record.particulars),
        dated=timezone.localtime(record.signed_at, record.lab.zone),
        issue=Issue(claims_of(record), record.signer_name, record.key.fingerprint, link, amendment),
        demonstration=record.is_demonstration,
        why_incomplete=record.why_incomplete,
    )
