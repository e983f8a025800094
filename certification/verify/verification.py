"""Whether a file is authentic, and whether its results follow from its evidence. These are separate answers."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from typing import IO, Any, TypeAlias

from cryptography import x509

from certification.text import Text, _
from certification.verdicts import Verdict
from certification.verify import manifest
from certification.verify.claims import Claims
from certification.verify.comparison import Difference, differences, objections, signed_verdict
from certification.verify.judge_files import JudgeFiles, installed_judge, released_digests, versions_of
from certification.verify.judge_process import EvidenceRefused, NoJudgement, run_judge
from certification.verify.judging import Judgement, ShowProgress
from certification.verify.manifest import Cover, JudgeLabel, Manifest
from certification.verify.problems import NotAuthentic, Problem, not_authentic
from certification.verify.signatures import Signature, check_pdf
from certification.verify.spool import Spool
from certification.verify.trail import attempt_problems, attempt_verdicts, trail_problems
from certification.verify.unpacking import unpack

Stages: TypeAlias = Callable[[Text], ShowProgress]  # Announces a stage, and returns the way to show its progress.


@dataclass
class Trial:
    """What one judge made of a bundle."""

    judgement: Judgement | None = None
    problems: list[Problem] = field(default_factory=list)
    differences: list[Difference] = field(default_factory=list)
    failure: Problem | None = None  # Why it gave no answer at all.

    @property
    def agrees(self) -> bool:
        return not (self.problems or self.differences or self.failure)


@dataclass
class Verification:
    kind: str  # "report", "bundle" or "unknown".
    authentic: bool = False
    reproduced: bool | None = None  # None where there is no evidence, or nothing here can judge it.
    signature: Signature | None = None
    claims: Claims | None = None
    cover: Cover | None = None
    judge: JudgeLabel | None = None  # The one that the bundle carries.
    judgement: Judgement | None = None
    # What speaks against the record.
    problems: list[Problem] = field(default_factory=list)
    differences: list[Difference] = field(default_factory=list)
    # These do not.
    cannot_judge: Problem | None = None
    today: Trial | None = None  # Where today's rules are not those that signed.
    other_libraries: list[str] = field(default_factory=list)  # As "name then → now".

    @property
    def holds(self) -> bool:
        return self.authentic and (self.kind == "report" or self.reproduced is True)

    @property
    def findings(self) -> list[Text]:
        return [*(problem.message for problem in self.problems), *(each.message for each in self.differences)]

    @property
    def notes(self) -> list[Text]:
        notes = [self.cannot_judge.message] if self.cannot_judge else []
        if self.other_libraries and not self.reproduced:
            sentence = _("The judge ran on other libraries than when it was signed: {libraries}")
            notes.append(sentence.of(libraries=self.other_libraries))
        return [*notes, *(_by_todays_rules(self.today) if self.today else ())]


def _by_todays_rules(today: Trial) -> list[Text]:
    if today.agrees:
        return [_("Today's rules give the same results.")]
    problems = [problem.message for problem in (today.failure, *today.problems) if problem]
    return [
        *(_("By today's rules: {finding}").of(finding=each) for each in problems),
        *(each.message_of_today for each in today.differences),
    ]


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
        found.authentic, found.cover, found.judge = True, listed.cover, listed.judge
        found.problems += _contradictions(listed, found.claims, spool)
        _judge_again(found, listed, judges, spool, stage)
    except NotAuthentic as refusal:
        found.problems += refusal.problems
    found.reproduced = False if found.problems or found.differences else None if found.cannot_judge else True
    return found


def _judge_again(found: Verification, listed: Manifest, judges: Mapping[str, str], spool: Spool, stage: Stages) -> None:
    """By the judge that the bundle carries, if that may be run, and by today's."""
    cover, label = listed.cover, listed.judge
    present = installed_judge(judges[cover.plan]) if cover.plan in judges else None
    if label:
        carried = JudgeFiles(spool.under(manifest.JUDGE))
        if carried.digest != label.digest:
            raise not_authentic("judge-altered", _("The judge in the bundle is not the one that the manifest names."))
        is_present = present is not None and present.digest == carried.digest
        if is_present or carried.digest in released_digests():
            found.other_libraries = _other_libraries(label)
            trial = _try(carried, cover, spool, stage(_("Judging the evidence again")))
            if trial.problems and not trial.judgement and found.other_libraries:  # It may be they that it stumbled on.
                trial = Trial(failure=Problem("judge-failed", trial.problems[0].message))
            _adopt(found, trial)
        else:
            found.cannot_judge = Problem("judge-unknown", _UNKNOWN_JUDGE.of(release=label.release))
        if found.judgement and found.judgement.plan_version != cover.plan_version:
            found.problems.append(_disagreement(manifest.JUDGE))
        if present and not is_present:
            found.today = _try(present, cover, spool, stage(_("Judging it by today's rules")))
    elif present:
        today = _try(present, cover, spool, stage(_("Judging it by today's rules")))
        if today.agrees or today.failure or _is_of_version(today, cover):
            _adopt(found, today)
        else:
            found.cannot_judge = Problem("judge-absent", _NO_JUDGE.of(version=cover.plan_version, **manifest.JUDGELESS))
            found.today, found.judgement = today, today.judgement
    else:
        found.cannot_judge = Problem(
            "plan-unknown", _("This version cannot judge the plan {plan}.").of(plan=cover.plan)
        )


_UNKNOWN_JUDGE = _(
    "The bundle's judge is not one of the released judges that this Gridcert knows, so it was not run. "
    "The bundle names release {release}. A newer Gridcert may know that judge."
)
_NO_JUDGE = _(
    "The bundle carries no judge, and was judged under version {version} of its plan, which this Gridcert no longer "
    "has. Gridcert {release} (commit {commit}) can judge it again."
)


def _try(judge: JudgeFiles, cover: Cover, spool: Spool, show_progress: ShowProgress) -> Trial:
    try:
        with _reading(spool, manifest.TERMS) as terms:
            judgement = run_judge(judge, terms, spool.under(manifest.EVIDENCE), show_progress)
    except EvidenceRefused as refusal:
        return Trial(problems=[Problem("unjudgeable", refusal.reason)])
    except NoJudgement as failure:
        return Trial(failure=Problem("judge-failed", failure.reason))
    with _reading(spool, manifest.RESULTS) as results:
        found = differences(results, judgement)
    judged = signed_verdict(judgement.verdict).value
    on_cover = Difference("verdict", recorded=cover.verdict, derived=judged)
    if cover.verdict != judged and on_cover not in found and all(each.aspect != "unjudgeable" for each in found):
        found.append(on_cover)
    return Trial(judgement, list(objections(judgement, cover.purpose)), found)


def _adopt(found: Verification, trial: Trial) -> None:
    found.judgement, found.differences, found.cannot_judge = trial.judgement, trial.differences, trial.failure
    found.problems += trial.problems


def _is_of_version(trial: Trial, cover: Cover) -> bool:
    """A judge that refuses the evidence names no version, and may only be too new for it."""
    return trial.judgement is not None and trial.judgement.plan_version == cover.plan_version


def _other_libraries(label: JudgeLabel) -> list[str]:
    now = versions_of(set(label.libraries))
    return [f"{name} {then} → {now.get(name, '—')}" for name, then in label.libraries.items() if then != now.get(name)]


def _contradictions(listed: Manifest, claims: Claims, spool: Spool) -> Iterator[Problem]:
    """What the lab's true key may have signed, but no honest record holds. None of it needs a judge."""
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
        if signed_verdict(Verdict(results["verdict"])) != cover.verdict:
            yield _disagreement(manifest.RESULTS)
    with _reading(spool, manifest.AUDIT) as entries:
        yield from trail_problems(entries, cover)
        yield from attempt_problems(entries, attempts)


_ON_BOTH = ("number", "plan", "verdict", "purpose", "chain")


def _disagreement(path: str) -> Problem:
    return Problem("manifest-mismatch", _("{path} disagrees with the manifest.").of(path=path))


_MALFORMED = (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError)


@contextmanager
def _reading(spool: Spool, path: str) -> Iterator[Any]:
    try:
        yield json.loads(spool[path])
    except _MALFORMED as error:
        raise not_authentic("malformed", _("{path} is not in the bundle's format.").of(path=path)) from error
