"""Making a record's report and bundle. It only reads the database, so a crash here leaves nothing behind."""

import math
import tempfile
from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import IO, Any

from django.conf import settings
from django.utils import timezone

from certification.audit import chain_head
from certification.console import UnusableInput
from certification.files import open_stored, store
from certification.network.public_address import public_url
from certification.records import composing
from certification.records.composing import claims_of, cover_of, verdict_to_sign
from certification.records.exports import changed_evidence, stored_file
from certification.records.jobs import JobLease, Stopped
from certification.records.keyring import certificate_of, identity_of
from certification.records.models import OutcomeList, Record, Signing
from certification.records.services.keys import usable_key
from certification.refusal import Refused
from certification.reports.report import CORRECTABLE, Amendment, Issue, Particulars, Report
from certification.schemes import Standing
from certification.services.campaigns import require_present_version
from certification.text import _
from certification.verdicts import Verdict
from certification.verify import manifest
from certification.verify.comparison import differences, objections
from certification.verify.judge_files import installed_judge
from certification.verify.judge_process import NoJudgement, run_judge
from certification.verify.judging import EvidenceFile, ShowProgress
from certification.verify.manifest import JudgeLabel
from certification.verify.packing import Packer
from certification.verify.problems import NotAuthentic
from certification.verify.signing import sign_pdf
from certification.verify.spool import Spool
from certification.verify.trail import attempt_problems, attempt_verdicts, trail_problems
from certification.verify.unpacking import unpack

_TYPICAL_FILES = 15_000


def draft_record(signing: Signing, number: str, lease: JobLease, bundle: IO[bytes], spool: Spool) -> Record:
    """Returns the record unsaved, once its two files are stored."""
    standing = _standing(signing)
    record = _unsigned_record(signing, number, standing)
    identity = identity_of(record.key)
    try:
        with Packer(bundle, spool, timezone.localtime(record.signed_at, record.lab.zone)) as packer:
            judge = _pack(record, standing, packer, lease, spool)
            lease.stage(_("Typesetting the report"), 75, 90)
            pdf = composing.typeset(_report(record, standing, judge), record.language)
            lease.stage(_("Signing"), 90, 100)
            report = sign_pdf(pdf, identity, signer_name=record.signer_name)
            packer.add(manifest.REPORT, report)
            packer.seal(cover_of(record), judge, identity)
    except UnusableInput as error:
        raise Refused(_("The evidence cannot be bundled: {cause}").of(cause=error)) from error
    stored_report, stored_bundle = store(report), store(bundle)
    record.report_sha256, record.report_size = stored_report.sha256, stored_report.size
    record.bundle_sha256, record.bundle_size = stored_bundle.sha256, stored_bundle.size
    return record


def _standing(signing: Signing) -> Standing:
    """An amendment keeps the results that were signed, whatever today's rules would make of them."""
    if signing.replaces:
        return Standing(Verdict(signing.replaces.verdict), tuple(signing.replaces.outcomes))
    campaign = signing.campaign
    require_present_version(campaign)
    standing = campaign.order.scheme.standing(campaign)
    if verdict_to_sign(standing) != signing.verdict:
        raise Refused(_("The verdict is no longer the one that was approved."))
    return standing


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


def _pack(record: Record, standing: Standing, packer: Packer, lease: JobLease, spool: Spool) -> JudgeLabel | None:
    """Everything but the report."""
    results = composing.results_document(record.campaign, standing)
    entries = composing.audit_document(record.order, record.chain_sequence)
    if problems := [*trail_problems(entries, cover_of(record)), *attempt_problems(entries, attempt_verdicts(results))]:
        raise Stopped([problem.message for problem in problems])
    packer.add_json(manifest.AUDIT, entries)
    for path, sha256 in composing.files_beside_evidence(record.campaign).items():
        file = stored_file(f"{manifest.DOCUMENTS}/{path}", sha256)
        packer.add(file.path, file.content)
    if record.replaces:
        judge = _copy_evidence(record.replaces, packer, lease)
    else:
        judge = _judge_evidence(record, results, packer, lease, spool)
    record.evidence_digest = manifest.evidence_digest(packer.entries)
    return judge


def _judge_evidence(
    record: Record, results: dict[str, Any], packer: Packer, lease: JobLease, spool: Spool
) -> JudgeLabel:
    """By the very files that the bundle carries, so that they are known to be enough."""
    campaign, judge = record.campaign, installed_judge(settings.JUDGES[record.order.plan])
    show_progress = lease.stage(_("Gathering the evidence"), 0, 45)
    packer.add_json(manifest.TERMS, terms := composing.terms_document(campaign))
    packer.add_json(manifest.RESULTS, results)
    for path, content in sorted(judge.files.items()):
        packer.add(f"{manifest.JUDGE}/{path}", content)
    for count, file in enumerate(record.order.scheme.evidence(campaign)):
        share = 1 - math.exp(-count / _TYPICAL_FILES)  # The export is a stream of unknown length.
        packer.add(f"{manifest.EVIDENCE}/{file.path}", _renewing(file, show_progress, share))
    try:
        show_progress = lease.stage(_("Judging the evidence again"), 45, 75)
        judgement = run_judge(judge, terms, spool.under(manifest.EVIDENCE), show_progress)
    except NoJudgement as failure:
        raise Stopped([failure.reason]) from failure
    if problems := list(objections(judgement, cover_of(record).purpose)):
        raise Stopped([problem.message for problem in problems])
    if judgement.plan_version != campaign.plan_version:
        changed = _("The judge is of plan version {judge}, and the campaign of version {campaign}.")
        raise Stopped([changed.of(judge=judgement.plan_version, campaign=campaign.plan_version)])
    if found := differences(results, judgement):
        raise Stopped([_("The results do not follow from the evidence."), *(each.message for each in found)])
    return judge.label()


def _renewing(file: EvidenceFile, show_progress: ShowProgress, share: float) -> bytes | Iterator[bytes]:
    """One file may take longer to export than a lease lasts."""

    def chunks() -> Iterator[bytes]:
        for chunk in file.chunks:
            show_progress(share)
            yield chunk

    show_progress(share)
    return file.content if isinstance(file.content, bytes) else chunks()


def _copy_evidence(earlier: Record, packer: Packer, lease: JobLease) -> JudgeLabel | None:
    """The terms, results, evidence and judge of the report that is amended, byte for byte."""
    with open_stored(earlier.bundle_sha256) as source, tempfile.TemporaryFile() as room:
        spool, trusted = Spool(room), [certificate_of(earlier.key)]
        try:
            listed = unpack(source, trusted, spool, lease.stage(_("Checking every file"), 0, 35))[0]
        except NotAuthentic as refusal:
            raise Stopped([problem.message for problem in refusal.problems]) from refusal
        if manifest.evidence_digest(listed.entries) != earlier.evidence_digest:
            raise Refused(_("The record of report {number} differs from what was signed.").of(number=earlier.number))
        lease.stage(_("Comparing with the portal's originals"), 35, 50)
        if changed := list(changed_evidence(earlier.campaign, spool.under(manifest.EVIDENCE))):
            raise Stopped(changed)
        show_progress = lease.stage(_("Gathering the evidence"), 50, 75)
        for count, (path, size, _sha256) in enumerate(listed.entries):
            if manifest.is_judged(path) or path.startswith(f"{manifest.JUDGE}/"):
                file = EvidenceFile(path, spool[path] if size < 2**20 else spool.chunks(path))
                packer.add(path, _renewing(file, show_progress, count / len(listed.entries)))
    return listed.judge


def _report(record: Record, standing: Standing, judge: JudgeLabel | None) -> Report:
    earlier = record.replaces
    amendment = Amendment(earlier.number, record.why_amended, Particulars(**earlier.particulars)) if earlier else None
    link = public_url(record.public_path)
    return replace(
        composing.report_of(record.campaign, standing, record.language),
        particulars=Particulars(**record.particulars),
        dated=timezone.localtime(record.signed_at, record.lab.zone),
        issue=Issue(
            claims_of(record),
            record.signer_name,
            record.key.fingerprint,
            link,
            amendment,
            judge.digest if judge else None,
        ),
        release=judge.release if judge else manifest.JUDGELESS["release"],
        demonstration=record.is_demonstration,
        why_incomplete=record.why_incomplete,
    )
