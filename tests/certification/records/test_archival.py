"""Reports are PDF/A-2b, by veraPDF's judgement."""

import re
import subprocess

import pytest
import time_machine
import trustme
from django.conf import settings

from certification.files import read_stored
from certification.records.composing import draft_report
from certification.records.services import keys
from certification.records.services.amendments import amend
from ocpp_gateway.runs.report import rehearsal_pdf
from ocpp_gateway.runs.simulating import simulate_run
from tests.certification.records.test_keys import rsa_key_file
from tests.certification.records.test_route_b_record import answered_week
from tests.ocpp_gateway.runs import stand
from tests.routeb.portal.lab import Lab, at
from tests.support.records import issued, sign

LANGUAGES = list(dict(settings.LANGUAGES))


def test_the_signature_begins_each_object_on_a_line_of_its_own_and_keeps_the_version(record):
    """What appending a signature could break, checked without veraPDF."""
    pdf = read_stored(record.report_sha256)
    assert re.findall(rb"%%EOF(.?)", pdf, re.DOTALL) == [b"\n", b"\n"]
    assert (pdf[:8], b"/Version" in pdf) == (b"%PDF-1.7", False)


def signed_editions(cast, campaign, language):
    """The original, and then an amendment with each kind of key."""
    record = sign(cast, campaign, language=language)
    yield "signed", read_stored(record.report_sha256)
    for kind in ("ecdsa", "rsa"):
        if kind == "rsa":
            keys.import_key(cast.lab, rsa_key_file(trustme.CA()), "open", actor=cast.manager)
        change = {"reason": "A typing error.", "corrections": {"name": f"電樁 ตู้ชาร์จ {kind}"}}
        record = issued(amend(record, actor=cast.manager, address_confirmed=True, **change))
        yield f"amended-{kind}", read_stored(record.report_sha256)


def assert_valid(reports, folder):
    for name, pdf in reports.items():
        (folder / f"{name}.pdf").write_bytes(pdf)
    command = ["verapdf", "--flavour", "2b", "--format", "text", "--verbose", *sorted(folder.glob("*.pdf"))]
    told = subprocess.run(command, capture_output=True, text=True).stdout
    assert [line.split()[0] for line in told.splitlines()] == ["PASS"] * len(reports), told


@pytest.mark.acceptance
@pytest.mark.needs("verapdf")
@pytest.mark.parametrize("language", LANGUAGES)
@pytest.mark.parametrize("plan", ["pea-volta", "wallbox"])
def test_every_kind_of_charger_report_is_valid(cast, plan, language, tmp_path):
    campaign = stand.prepared(stand.demonstrating(cast), plan)
    run = simulate_run(campaign, actor=cast.staff)
    unsigned = {"rehearsal": rehearsal_pdf(run, language), "draft": draft_report(stand.fresh(campaign), language)}
    assert_valid(unsigned | dict(signed_editions(cast, campaign, language)), tmp_path)


@pytest.mark.acceptance
@pytest.mark.needs("verapdf")
@pytest.mark.parametrize("language", LANGUAGES)
def test_every_kind_of_route_b_report_is_valid(cast, language, tmp_path):
    with time_machine.travel(at(-7, "10:00").timestamp()) as clock:
        campaign = stand.fresh(answered_week(Lab(cast, clock)).campaign)
        reports = {"draft": draft_report(campaign, language), **dict(signed_editions(cast, campaign, language))}
    assert_valid(reports, tmp_path)
