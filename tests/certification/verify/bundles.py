"""A small bundle made without the portal, and ways to tamper with one."""

import io
import json
import tempfile
import warnings
import zipfile
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache

import typst

from certification.audit import FIRST_LINK
from certification.records.keyring import new_identity
from certification.text import dump
from certification.verify import manifest
from certification.verify.claims import Claims
from certification.verify.judge_files import installed_judge
from certification.verify.manifest import Cover
from certification.verify.packing import Packer
from certification.verify.signing import sign_pdf
from certification.verify.spool import Spool
from certification.verify.trail import link_hash
from certification.verify.verification import verify_bundle
from tests.support.plug_judge import judge_pins

JUDGES = {"plugs": "tests.support.plug_judge.judge"}
JUDGE = installed_judge(JUDGES["plugs"])
NOW = datetime.now(UTC)
LAB, STRANGER = new_identity("Example Lab", NOW), new_identity("Example Lab", NOW)


def contents(counts=(4, 2)):
    """What the lab signs for a plug that failed twice."""
    attempts = [
        {"id": "PLUG-1", "attempt": number, "outcome": judge_pins(3, count).dump()}
        for number, count in enumerate(counts, 1)
    ]
    entries, previous = [], FIRST_LINK
    for number, count in enumerate(counts, 1):
        values = {"key": "PLUG-1", "attempt": number, "verdict": dump(judge_pins(3, count).verdict.label)}
        entry = {
            "order": "o",
            "sequence": number,
            "action": "result.recorded",
            "values": values,
            "previous_hash": previous,
        }
        previous = link_hash(entry)
        entries.append({**entry, "hash": previous})
    last = judge_pins(3, counts[-1])
    return {
        "terms.json": {"plan": "plugs", "plan_version": "1", "device": {}, "terms": {"pins": 3}},
        "results.json": {"verdict": last.verdict.value, "outcomes": [last.dump()], "attempts": attempts},
        "audit.json": entries,
        "documents/drawing/圖面.txt": b"text",
        "evidence/counts.txt": " ".join(map(str, counts)).encode(),
    }


def signed(files, identity=LAB, on_report=None, judge=JUDGE, **on_cover):
    """Every hash and signature is true, whatever the files say."""
    head = files["audit.json"][-1]
    shared = {"number": "TR-1", "plan": "plugs", "purpose": "certification", "verdict": "fail"}
    shared["chain"] = f"{head['sequence']}:{head['hash']}"
    cover = Cover(
        **shared, lab="L", customer="C", product="P", order="o", plan_version="1", signer="S", signed_at="", replaces=""
    )
    cover, target = replace(cover, **on_cover), io.BytesIO()
    carried = {f"judge/{path}": content for path, content in judge.files.items()} if judge else {}
    with tempfile.TemporaryFile() as room, Packer(target, Spool(room), NOW) as packer:
        for path, content in (carried | files).items():
            (packer.add if isinstance(content, bytes) else packer.add_json)(path, content)
        claims = Claims(
            **{name: getattr(cover, name) for name in shared},
            particulars="",
            evidence=manifest.evidence_digest(packer.entries),
        )
        packer.add(
            "report.pdf",
            sign_pdf(pdf_with(replace(claims, **on_report or {}).as_keywords()), identity, signer_name="S"),
        )
        packer.seal(cover, judge and judge.label(), identity)
    return target.getvalue()


@cache
def genuine():
    return signed(contents())


def pdf_with(keywords):
    source = b"#set document(keywords: json(bytes(sys.inputs.keywords)))\nA report"
    return typst.compile(source, sys_inputs={"keywords": json.dumps(keywords)}, ignore_system_fonts=True)


def members_of(bundle):
    with zipfile.ZipFile(io.BytesIO(bundle)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(members, method=zipfile.ZIP_DEFLATED):
    target = io.BytesIO()
    with warnings.catch_warnings(action="ignore"), zipfile.ZipFile(target, "w", method) as archive:
        for name, content in members:
            archive.writestr(name, content)
    return target.getvalue()


def verified(bundle, trusted=(LAB,), judges=JUDGES):
    certificates = [identity.certificate for identity in trusted]
    with tempfile.TemporaryFile() as room:
        return verify_bundle(io.BytesIO(bundle), certificates, judges, Spool(room), lambda title: lambda share: None)


def said(found):
    return "\n".join(map(str, found.findings))
