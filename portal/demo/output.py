"""What the demonstration prints and writes."""

import json
from pathlib import Path

from django.conf import settings

from certification.files import read_stored
from certification.models import Member
from certification.records.models import Record
from certification.services.tokens import issue_token
from portal.demo.script import Demonstration

CERTIFICATE = "lab.pem"


def summary(demonstration: Demonstration) -> str:
    cast = demonstration.cast
    lines = ["", "Signed reports:"]
    for record in demonstration.records:
        order = record.campaign.order
        lines.append(f"  {record.number}  {order.plan:<10} {record.verdict:<5} {order.device.name}, {order.vendor}")
    lines += ["", f"Sign in at {settings.PUBLIC_URL} with the password {cast.password}"]
    lines += [f"  {member.role:<8} {member.user.email:<24} {member.organisation}" for member in cast.members]
    if demonstration.rig_url:
        lines += ["", f"Volt Fleet 22 is connected, for staff to test. Its EV rig is at {demonstration.rig_url}"]
        lines += [f"The app of its platform is at {demonstration.app_url}"]
    return "\n".join([*lines, ""])


def write_files(demonstration: Demonstration, folder: Path) -> None:
    cast = demonstration.cast
    (folder / CERTIFICATE).write_text(demonstration.records[0].key.certificate)
    index = {
        "url": settings.PUBLIC_URL,
        "accounts": [_account(member, cast.password) for member in cast.members],
        "records": [_write_record(record, folder) for record in demonstration.records],
    }
    # Last and whole, because scripts take its appearance as the signal.
    draft = folder / "demo.json.part"
    draft.write_text(json.dumps(index, indent=2) + "\n")
    draft.replace(folder / "demo.json")


def _account(member: Member, password: str) -> dict[str, str]:
    return {
        "role": member.role,
        "organisation": member.organisation.name,
        "email": member.user.email,
        "password": password,
        "token": issue_token(member, "Demonstration"),
    }


def _write_record(record: Record, folder: Path) -> dict[str, str]:
    plan = record.campaign.order.plan
    report, bundle = (f"{record.number}-{plan}{suffix}" for suffix in (".pdf", ".zip"))
    (folder / report).write_bytes(read_stored(record.report_sha256))
    (folder / bundle).write_bytes(read_stored(record.bundle_sha256))
    return {"plan": plan, "verdict": record.verdict, "report": report, "bundle": bundle, "certificate": CERTIFICATE}
