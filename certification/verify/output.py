"""A verification as `gridcert verify` prints it."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from certification.console import printable
from certification.text import Text, render
from certification.verify.certificates import fingerprint, readable_name
from certification.verify.comparison import Difference
from certification.verify.judging import Judgement
from certification.verify.manifest import JUDGELESS
from certification.verify.problems import Problem
from certification.verify.verification import Verification

_LISTED = 50


def as_json(found: Verification) -> dict[str, Any]:
    today = found.today
    return {
        "kind": found.kind,
        "authentic": found.authentic,
        "reproduced": found.reproduced,
        "verdict": _record(found).get("verdict"),
        "record": _record(found) or None,
        "certificate": _certificate(found),
        "judge": found.judge and asdict(found.judge),
        "judged": _judged(found.judgement),
        "revision": [str(each) for each in found.judgement.departures] if found.judgement else [],
        "problems": [_problem(problem) for problem in found.problems],
        "differences": [_difference(each, each.message) for each in found.differences],
        "cannot_judge": found.cannot_judge and _problem(found.cannot_judge),
        "today": today
        and {
            "agrees": today.agrees,
            "judged": _judged(today.judgement),
            "differences": [_difference(each, each.message_of_today) for each in today.differences],
        },
        "notes": [str(note) for note in found.notes],
    }


def _judged(judgement: Judgement | None) -> dict[str, str] | None:
    return {"verdict": judgement.verdict.value, "plan_version": judgement.plan_version} if judgement else None


def _problem(problem: Problem) -> dict[str, str]:
    return {"code": problem.code, "message": str(problem.message)}


def _difference(difference: Difference, message: Text) -> dict[str, str]:
    return {name: render(value) for name, value in vars(difference).items()} | {"message": str(message)}


def as_lines(found: Verification) -> Iterator[str]:
    for label, value in _facts(found):
        yield printable(f"{label:<13}{value}")
    if found.findings:
        yield from ("", *_listed(found.findings))
    if found.notes:
        yield from ("", "For information. None of this speaks against the record:", *_listed(found.notes))
    if found.authentic:
        yield ""
        if _record(found)["purpose"] == "demonstration":
            yield "This is a demonstration. It certifies nothing."
        yield "Only the lab can say whether the report is still current: follow its QR code."


def _listed(sentences: list[Text]) -> Iterator[str]:
    yield from (printable(f"- {sentence}") for sentence in sentences[:_LISTED])
    if len(sentences) > _LISTED:
        yield f"- and {len(sentences) - _LISTED} more, which --json lists"


def _facts(found: Verification) -> Iterator[tuple[str, str]]:
    record = _record(found)
    for name in ("number", "replaces", "lab", "customer", "product", "plan", "verdict", "signer"):
        if record.get(name):
            yield "Report" if name == "number" else name.capitalize(), record[name]
    if found.signature and (certificate := _certificate(found)):
        yield "Signed", certificate["signed_at"]
        yield "Certificate", readable_name(found.signature.certificate)
        yield "Fingerprint", certificate["fingerprint"]
    if found.cover:
        yield "Plan version", found.cover.plan_version
        carried = found.judge and f"Gridcert {found.judge.release}, {found.judge.digest[:16]}"
        yield "Judge", carried or f"Gridcert {JUDGELESS['release']}, whose bundles do not carry it"
    for number, departure in enumerate(found.judgement.departures if found.judgement else ()):
        yield "" if number else "Revision", str(departure)
    yield "Authentic", "yes" if found.authentic else "NO"
    yield "Reproduced", _reproduced(found)


def _reproduced(found: Verification) -> str:
    if found.kind == "report":
        return "not checked: that needs the evidence bundle"
    if found.reproduced is None:
        return "cannot be judged here"
    if found.reproduced and (judgement := found.judgement):
        checks = sum(len(outcome.checks) for outcome in judgement.outcomes)
        by = "" if found.judge else f", by today's rules (plan version {judgement.plan_version})"
        return f"yes (results: {len(judgement.outcomes)}, checks: {checks}){by}"
    return "NO" if found.authentic else "not tried"


def _record(found: Verification) -> dict[str, str]:
    """Nothing is repeated from a file that is not authentic."""
    if not found.authentic or not found.claims:
        return {}
    return asdict(found.claims) | (asdict(found.cover) if found.cover else {})


def _certificate(found: Verification) -> dict[str, str] | None:
    if not found.signature:
        return None
    return {
        "subject": found.signature.certificate.subject.rfc4514_string(),
        "fingerprint": fingerprint(found.signature.certificate),
        "signed_at": found.signature.signed_at.isoformat(),
    }
