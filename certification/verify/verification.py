"""Whether a file is authentic, and whether its results follow from its evidence. These are separate answers."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from pkgutil import resolve_name
from typing import IO, Any, TypeAlias

from cryptography import x509

from certification.console import UnusableInput
from certification.text import Text, _
from certification.verify import manifest
from certification.verify.claims import Claims
from certification.verify.comparison import Difference, differences, objections, signed_verdict
from certification.verify.judging import Judgement, ShowProgress, Terms
from certification.verify.manifest import Cover, Manifest
from certification.verify.problems import NotAuthentic, Problem, not_authentic
from certification.verify.signatures import Signature, check_pdf
from certification.verify.spool import Spool
from certification.verify.trail import attempt_problems, attempt_verdicts, trail_problems
from certification.verify.unpacking import unpack

Stages: TypeAlias = Callable[[Text], ShowProgress]  # Announces a stage, and returns the way to show its progress.


@dataclass
class Verification:
    kind: str  # "report", "bundle" or "unknown".
    authentic: bool = False
    reproduced: bool | None = None  # None where there is no evidence to judge.
    signature: Signature | None = None
    claims: Claims | None = None
    cover: Cover | None = None
    judgement: Judgement | None = None
    problems: list[Problem] = field(default_factory=list)
    differences: list[Difference] = field(default_factory=list)

    @property
    def holds(self) -> bool:
        return self.authentic and self.reproduced is not False

    @property
    def findings(self) -> list[Text]:
        return [*(problem.message for problem in self.problems), *(each.message for each in self.differences)]


def verify_report(pdf: bytes, trusted: Sequence[x509.Certificate]) -> Verification:
    try:
        signature, claims = check_pdf(pdf, trusted)
    except NotAuthentic as refusal:
        return Verification("report", problems=list(refusal.problems))
    return Verification("report", authentic=True, signature=signature, claims=claims)


def verify_bundle(
    source: IO[bytes], trusted: Sequence[x509.Certificate], judges: Mapping[str, str], spool: Spool, stage: Stages
) -> Verification:
    """Unpacks into the empty `spool`, and leaves the files there."""
    found = Verification("bundle", reproduced=False)
    try:
        listed, found.signature = unpack(source, trusted, spool, stage(_("Checking every file")))
        found.claims = check_pdf(spool[manifest.REPORT], [found.signature.certificate])[1]
        found.authentic, found.cover = True, listed.cover
        found.problems += _contradictions(listed, found.claims, spool)
        with _reading(spool, manifest.TERMS) as terms:
            found.judgement = judge_evidence(terms, judges, spool, stage(_("Judging the evidence again")))
        found.problems += objections(found.judgement, listed.cover.purpose)
        with _reading(spool, manifest.RESULTS) as results:
            found.differences += differences(results, found.judgement)
    except NotAuthentic as refusal:
        found.problems += refusal.problems
        return found
    judged = signed_verdict(found.judgement.verdict).value
    on_cover = Difference("verdict", recorded=listed.cover.verdict, derived=judged)
    if listed.cover.verdict != judged and not found.judgement.unjudgeable and on_cover not in found.differences:
        found.differences.append(on_cover)
    found.reproduced = not found.problems and not found.differences
    return found


def _contradictions(listed: Manifest, claims: Claims, spool: Spool) -> Iterator[Problem]:
    """What the lab's true key may have signed, but no honest record holds."""
    cover = listed.cover
    digest = manifest.evidence_digest(listed.entries)
    due = replace(claims, evidence=digest, **{name: getattr(cover, name) for name in _ON_BOTH})
    for name, value in asdict(claims).items():
        if value != getattr(due, name):
            message = _("The report gives {name} as {stated}, but the bundle gives {bundled}.")
            yield Problem("report-mismatch", message.of(name=name, stated=value, bundled=getattr(due, name)))
    others = (entry for entry in listed.entries if entry.path != manifest.CHECKSUMS)
    if spool[manifest.CHECKSUMS] != manifest.checksum_lines(others):
        yield _disagreement(manifest.CHECKSUMS)
    with _reading(spool, manifest.TERMS) as terms:
        if (terms["plan"], terms["plan_version"]) != (cover.plan, cover.plan_version):
            yield _disagreement(manifest.TERMS)
    with _reading(spool, manifest.RESULTS) as results:
        attempts = attempt_verdicts(results)
    with _reading(spool, manifest.AUDIT) as entries:
        yield from trail_problems(entries, cover)
        yield from attempt_problems(entries, attempts)


_ON_BOTH = ("number", "plan", "verdict", "purpose", "chain")


def _disagreement(path: str) -> Problem:
    return Problem("manifest-mismatch", _("{path} disagrees with the manifest.").of(path=path))


def judge_evidence(
    stored: dict[str, Any], judges: Mapping[str, str], spool: Spool, show_progress: ShowProgress
) -> Judgement:
    terms = Terms(**stored)
    if terms.plan not in judges:
        raise not_authentic("plan-unknown", _("This version cannot judge the plan {plan}.").of(plan=terms.plan))
    try:
        return resolve_name(judges[terms.plan])(terms, spool.under(manifest.EVIDENCE), show_progress)
    except (UnusableInput, *_MALFORMED) as error:  # Terms of another version may lack anything.
        cause = str(error) if isinstance(error, UnusableInput) else repr(error)
        raise not_authentic("unjudgeable", _("The evidence cannot be judged: {cause}").of(cause=cause)) from error


_MALFORMED = (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError)


@contextmanager
def _reading(spool: Spool, path: str) -> Iterator[Any]:
    try:
        yield json.loads(spool[path])
    except _MALFORMED as error:
        raise not_authentic("malformed", _("{path} is not in the bundle's format.").of(path=path)) from error
