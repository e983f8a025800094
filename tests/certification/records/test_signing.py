import json
import re
import subprocess
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
import time_machine
from django.core.files.storage import default_storage
from django.db import DatabaseError, connection, transaction
from django.utils import timezone

from certification.files import read_stored
from certification.models import Counter, Notification, Progress, Status
from certification.records import drafting, issuing, jobs
from certification.records.chain import signature_findings
from certification.records.composing import draft_report, rehearsal_report
from certification.records.models import Record, Signing, State
from certification.records.services import keys, review
from certification.records.tasks import sign_approved
from certification.refusal import Refused
from certification.services.campaigns import change_firmware, record_result, start_campaign
from certification.tenancy import tenant
from certification.text import load, render
from certification.verify.command import run
from certification.verify.judging import EvidenceFile
from tests.certification.records.jobs import approved, before, nothing_was_issued
from tests.certification.reports.samples import pages_of, poppler
from tests.support.plugs import PLUGS, judge_pins
from tests.support.records import counted, in_review, issued, save_files, sign, worked

GUIDE = Path(__file__).parents[3] / "docs" / "reference" / "bundle-format.md"


class Killed(BaseException):
    """Nothing handles it, as nothing handles SIGKILL."""


def kill():
    raise Killed


@pytest.mark.parametrize(("counts", "verdict"), [((3,), "pass"), ((2,), "fail"), ((), "incomplete")])
def test_every_verdict_is_signed_and_verifies(cast, tmp_path, settings, counts, verdict):
    record = sign(cast, counted(cast, *counts), why_incomplete="The sample broke.")
    report, bundle, certificate = save_files(record, tmp_path)
    assert (record.verdict, record.order.status, record.campaign.progress) == (verdict, Status.ISSUED, Progress.SIGNED)
    assert [run([str(file), "--trust", str(certificate)], settings.JUDGES) for file in (report, bundle)] == [0, 0]
    assert Notification.objects.filter(member=cast.auditor, path=record.get_absolute_url()).exists()


@pytest.mark.needs("pdfsig", "openssl", "unzip", "sha256sum")
def test_other_programs_accept_both_signatures_and_the_documented_check_catches_changes(record, tmp_path):
    report, bundle, certificate = save_files(record, tmp_path)
    told = subprocess.run(["pdfsig", "-nocert", report], capture_output=True, text=True).stdout
    assert all(words in told for words in ("Signature is Valid", "Total document signed", "ETSI.CAdES.detached"))
    (script,) = re.findall(r"```sh\n(.*?)```", GUIDE.read_text(), re.DOTALL)
    (tmp_path / "lab.pem").write_bytes(certificate.read_bytes())

    def accepted_after(change):
        commands = f"rm -rf files; unzip -q {bundle.name} -d files; cd files; {change}\n{script}"
        return subprocess.run(["sh", "-c", commands], cwd=tmp_path, capture_output=True).stdout.endswith(b"authentic\n")

    assert accepted_after(
        "openssl cms -verify -binary -inform DER -in manifest.p7s -content manifest.json -CAfile ../lab.pem || exit"
    )
    relisted = "echo 3 > evidence/counts.txt; sha256sum $(cut -c67- SHA256SUMS) > new; mv new SHA256SUMS"
    another = "openssl req -x509 -newkey ed25519 -nodes -keyout /dev/null -subj '/CN=Example Lab' -out ../lab.pem"
    for change in ("echo >> results.json", "echo >> manifest.json", "rm audit.json", "touch extra", relisted, another):
        assert not accepted_after(change), change


@pytest.mark.needs("pdfinfo")
def test_a_signed_report_is_still_pdf_a_whatever_the_labs_name(cast):
    cast.lab.name = '<x> & "範例" (lab), verdict=fail \\'
    cast.lab.save()
    record = sign(cast, counted(cast, 3))
    pdf = read_stored(record.report_sha256)
    assert re.search(r"PDF version: +1\.7", poppler("pdfinfo", pdf))
    assert 'pdfaid:part="2" pdfaid:conformance="B"' in poppler("pdfinfo", pdf, "-meta")
    assert signature_findings(record) == []


def test_a_bundle_holds_no_private_note_and_nothing_of_another_vendor(cast, tmp_path):
    campaign = counted(cast, 3)
    other = counted(cast, 3, vendor=cast.other_vendor)
    review.submit_for_review(campaign, actor=cast.staff, note="A private note")
    review.send_back(campaign, actor=cast.manager, reason="A private reason")
    record = sign(cast, campaign)
    with zipfile.ZipFile(save_files(record, tmp_path)[1]) as bundle:
        everything = b"".join(map(bundle.read, bundle.namelist()))
        actions = [entry["action"] for entry in json.loads(bundle.read("audit.json"))]
        assert bundle.read("documents/drawing/drawing.txt") == b"text"
    assert (actions[0], actions[-1]) == ("order.submitted", "review.approved")
    for foreign in ("A private", "Other Co", str(other.order_id), other.order.number, "PRIVATE KEY"):
        assert foreign.encode() not in everything


@pytest.mark.parametrize(
    ("evidence", "words"),
    [
        ([EvidenceFile("counts.txt", b"2")], "the verdict on record is pass, but the evidence gives fail"),
        ([], "cannot be judged"),
        ([EvidenceFile("../counts.txt", b"3")], "unsafe or repeated path"),
        ([EvidenceFile("counts.txt", b"3"), EvidenceFile("Counts.txt", b"3")], "unsafe or repeated path"),
    ],
)
def test_results_that_the_evidence_does_not_give_are_not_signed(cast, monkeypatch, evidence, words):
    monkeypatch.setattr(PLUGS, "evidence", lambda campaign: evidence)
    signing = worked(approved(cast, 3))
    assert signing.state == State.FAILED
    assert words in render(load(signing.findings))
    assert nothing_was_issued(signing)
    monkeypatch.undo()
    assert sign(cast, signing.campaign).number.endswith("-0001")


@pytest.mark.parametrize(("module", "step"), [(drafting, "sign_pdf"), (issuing, "_commit"), (issuing, "_announce")])
def test_a_crash_leaves_nothing_half_signed_and_the_sweep_finishes_without_a_gap(cast, monkeypatch, module, step):
    signing = approved(cast, 3)
    before(monkeypatch, module, step, kill)
    with pytest.raises(Killed):
        sign_approved()
    assert worked(signing).state == State.WORKING  # Its lease has not run out.
    assert nothing_was_issued(signing)
    with time_machine.travel(timezone.now() + jobs.LEASE):
        assert issued(signing).number.endswith("-0001")


def test_a_job_that_kills_every_worker_is_given_up(cast):
    signing = approved(cast, 3)
    Signing.objects.update(state=State.WORKING, attempt=jobs.ATTEMPTS, leased_until=timezone.now())
    assert worked(signing).state == State.FAILED
    assert nothing_was_issued(signing)


def test_a_slow_worker_that_was_taken_over_issues_nothing(cast, monkeypatch, caplog):
    signing = approved(cast, 3)

    def take_over():
        Signing.objects.update(leased_until=timezone.now() - timedelta(seconds=1))
        sign_approved()

    before(monkeypatch, issuing, "_commit", take_over)
    assert issued(signing) == Record.objects.get()
    assert (signing.attempt, Counter.objects.get(series__startswith="TR").last) == (2, 1)
    assert "taken over" in caplog.text


@pytest.mark.needs("pdftotext")
def test_a_report_is_drafted_again_if_the_labs_year_turns_or_its_key_is_replaced(cast, monkeypatch):
    with time_machine.travel(datetime(2031, 12, 31, 15, 50, tzinfo=UTC)) as clock:
        before(monkeypatch, issuing, "_commit", lambda: clock.shift(timedelta(minutes=10)))
        record = issued(approved(cast, 3))
        assert record.number == "TR-2032-0001"
        assert "TR-2032-0001" in pages_of(read_stored(record.report_sha256))[0]
        before(monkeypatch, issuing, "_commit", lambda: keys.generate_key(cast.lab, actor=cast.manager))
        assert issued(approved(cast, 3)).key == keys.current_key(cast.lab) != record.key


def test_two_clicks_and_two_workers_at_once_give_one_record_each_and_numbers_in_turn(
    transactional_db, cast, monkeypatch
):
    campaigns, barrier = [in_review(cast, 3), in_review(cast, 2)], threading.Barrier(4)
    monkeypatch.setattr(review, "enqueue_on_commit", lambda task: None)
    monkeypatch.setattr("certification.notifications.enqueue_on_commit", lambda task: None)
    in_transaction = []
    before(monkeypatch, drafting, "sign_pdf", lambda: in_transaction.append(connection.in_atomic_block))

    def click(campaign):
        try:
            with tenant(cast.lab):
                own = type(campaign).objects.get(pk=campaign.pk)
                barrier.wait()
                review.approve(own, actor=cast.manager, address_confirmed=True)
            return True
        except Refused:
            return False
        finally:
            sign_approved()
            connection.close()

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(click, campaigns * 2)) == [False, False, True, True]
    assert sorted(record.number[-4:] for record in Record.objects.all()) == ["0001", "0002"]
    assert in_transaction == [False]


def test_signing_freezes_the_record_and_its_campaign(record):
    with pytest.raises(Refused, match="is signed"):
        record_result(record.campaign, judge_pins(3, 2))
    with pytest.raises(DatabaseError, match="append-only"), transaction.atomic():
        Record.objects.update(verdict="fail")


@pytest.mark.needs("pdftotext")
def test_the_report_lists_earlier_firmware_and_the_demonstration_labs_certifies_nothing(cast):
    cast.lab.is_demonstration = True
    cast.lab.save()
    campaign = change_firmware(counted(cast, 2), actor=cast.staff, firmware="2.0", reason="Mended.")
    start_campaign(campaign, actor=cast.staff)
    review.submit_for_review(campaign, actor=cast.staff, note="Stopped.")
    record = issued(review.approve(campaign, actor=cast.manager, why_incomplete="The sample broke."))
    first, *rest = pages_of(read_stored(record.report_sha256))
    assert all(words in first for words in ("The sample broke.", "certifies nothing", record.key.fingerprint[:8]))
    assert all(words in " ".join(rest) for words in ("Earlier firmware 1.0", "Pins 3", record.token))


@pytest.mark.needs("pdftotext")
def test_a_rehearsal_and_a_draft_are_unsigned_and_take_no_number(cast):
    campaign = counted(cast, 3)
    standing = PLUGS.standing(campaign)
    rehearsal = rehearsal_report(
        campaign.order, campaign.device, "1", standing, PLUGS.report_section(campaign, standing), "en"
    )
    for pdf, words in ((rehearsal, "unsigned rehearsal"), (draft_report(campaign), "unsigned draft")):
        assert words in pages_of(pdf)[0]
        assert "TR-" not in pages_of(pdf)[0]
        assert b"/ByteRange" not in pdf


def test_a_lab_without_an_address_signs_nothing(cast):
    cast.lab.address = ""
    cast.lab.save()
    with pytest.raises(Refused, match="lab's address"):
        sign(cast, counted(cast, 3))


def test_a_customer_without_an_address_is_given_with_its_contact(cast):
    cast.vendor.organisation.contact = "sales@example.test"
    cast.vendor.organisation.save()
    assert sign(cast, counted(cast, 3)).particulars["customer_address"] == "sales@example.test"


def test_a_document_that_changed_in_the_store_is_not_signed(cast):
    campaign = in_review(cast, 3)
    name = campaign.order.documents.first().sha256
    file = Path(default_storage.path(f"{name[:2]}/{name}"))
    uploaded = file.read_bytes()
    file.write_bytes(b"other")
    try:
        signing = worked(review.approve(campaign, actor=cast.manager, address_confirmed=True))
    finally:
        file.write_bytes(uploaded)
    assert signing.state == State.FAILED
    assert "store is damaged" in str(signing.findings)
