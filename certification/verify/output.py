"""A verification as `gridcert verify` prints it."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from certification.console import printable
from certification.text import render
from certification.verify.certificates import fingerprint
from certification.verify.verification import Verification

_LISTED = 50


def as_json(found: Verification) -> dict[str, Any]:
    judgement = found.judgement
    return {
        "kind": found.kind,
        "authentic": found.authentic,
        "reproduced": found.reproduced,
        "verdict": _record(found).get("verdict"),
        "record": _record(found) or None,
        "certificate": _certificate(found),
        "judged": judgement and {"verdict": judgement.verdict.value, "plan_version": judgement.plan_version},
        "problems": [{"code": problem.code, "message": str(problem.message)} for problem in found.problems],
        "differences": [
            {name: render(value) for name, value in vars(difference).items()} | {"message": str(difference.message)}
            for difference in found.differences
        ],
    }


def as_lines(found: Verification) -> Iterator[str]:
    for label, value in _facts(found):
        yield printable(f"{label:<13}{value}")
    findings = found.findings
    if findings:
        yield ""
    yield from (printable(f"- {finding}") for finding in findings[:_LISTED])
    if len(findings) > _LISTED:
        yield f"- and {len(findings) - _LISTED} more, which --json lists"
    if found.authentic:
        yield ""
        if _record(found)["purpose"] == "demonstration":
            yield "This is a demonstration. It certifies nothing."
        yield "Only the lab can say whether the report is still current: follow its QR code."


def _facts(found: Verification) -> Iterator[tuple[str, str]]:
    record = _record(found)
    for name in ("number", "replaces", "lab", "customer", "product", "plan", "verdict", "signer"):
        if record.get(name):
            yield "Report" if name == "number" else name.capitalize(), record[name]
    if certificate := _certificate(found):
        yield "Signed", certificate["signed_at"]
        yield "Certificate", certificate["subject"]
        yield "Fingerprint", certificate["fingerprint"]
    if found.cover and found.judgement:
        then, now = found.cover.plan_version, found.judgement.plan_version
        yield "Plan version", then if then == now else f"{then}; judged again under {now}"
    yield "Authentic", "yes" if found.authentic else "NO"
    if found.kind == "report":
        yield "Reproduced", "not checked: that needs the evidence bundle"
    elif found.reproduced and found.judgement:
        checks = sum(len(outcome.checks) for outcome in found.judgement.outcomes)
        yield "Reproduced", f"yes (results: {len(found.judgement.outcomes)}, checks: {checks})"
    else:
        yield "Reproduced", "NO" if found.authentic else "not tried"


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
