import pytest
from django.core.exceptions import PermissionDenied
from django.urls import reverse
from django.utils import timezone

from certification.files import read_stored
from certification.records.access import current_record, get_record
from certification.records.models import State
from certification.records.services.amendments import amend, withdraw_record
from certification.records.services.keys import generate_key
from certification.refusal import Refused
from certification.schemes import Standing
from certification.verdicts import Verdict
from certification.verify.command import run
from certification.verify.judging import EvidenceFile
from tests.certification.reports.samples import pages_of
from tests.certification.verify.bundles import members_of
from tests.support.cast import PASSWORD, client_of
from tests.support.plugs import PLUGS
from tests.support.records import issued, save_files, worked


def amending(cast, record, **corrections):
    return amend(record, actor=cast.manager, reason="A typing error.", corrections=corrections, address_confirmed=True)


@pytest.mark.needs("pdftotext")
def test_a_correction_is_a_new_report_that_names_the_old_one_which_stays(cast, record, tmp_path, settings):
    second = issued(amending(cast, record, model="X2"))
    third = issued(amending(cast, second, customer="Example Company"))
    first_page, second_page, *_rest = pages_of(read_stored(second.report_sha256))
    assert all(words in first_page for words in (f"Replaces report {record.number}", "A typing error.", "Model X2"))
    assert "Model X1 X2" in second_page
    assert (third.number[-4:], third.particulars["model"], current_record(record.order)) == ("0003", "X2", third)
    assert get_record(cast.vendor, record.pk).status == "superseded"
    for each in (record, third):
        _report, bundle, certificate = save_files(each, tmp_path)
        assert run([str(bundle), "--trust", str(certificate)], settings.JUDGES) == 0
    with pytest.raises(Refused, match="already been superseded"):
        amending(cast, record)


def test_an_amendment_cannot_change_the_firmware(cast, record):
    with pytest.raises(Refused, match="only the customer"):
        amending(cast, record, firmware="2.0")


def test_a_name_can_be_corrected_after_the_plan_changed_but_not_after_the_evidence_did(cast, record, monkeypatch):
    monkeypatch.setattr(PLUGS, "version", "2")
    monkeypatch.setattr(PLUGS, "standing", lambda campaign: Standing(Verdict.ERROR, ()))
    second = issued(amending(cast, record, model="X2"))
    before, after = (members_of(read_stored(each.bundle_sha256)) for each in (record, second))
    assert {name for name in before | after if before[name] != after[name]} == {
        *("audit.json", "report.pdf", "SHA256SUMS", "manifest.json", "manifest.p7s")
    }
    monkeypatch.undo()
    monkeypatch.setattr(PLUGS, "evidence", lambda campaign: [EvidenceFile("counts.txt", b"2 2")])
    assert worked(amending(cast, second, model="X3")).state == State.FAILED
    assert current_record(record.order) == second


def test_a_withdrawn_report_stays_and_is_final(cast, record):
    with pytest.raises(PermissionDenied):
        withdraw_record(record, actor=cast.auditor, reason="Doubts.")
    form = {"reason": "The wrong sample.", "password": PASSWORD}
    assert client_of(cast.manager).post(reverse("records:withdraw", args=[record.pk]), form).status_code == 302
    assert current_record(record.order) is None
    assert b"The wrong sample." in client_of(cast.vendor).get(record.get_absolute_url()).content
    with pytest.raises(Refused, match="superseded or withdrawn"):
        amending(cast, record)


def test_the_work_order_stops_offering_a_report_that_was_withdrawn(cast, record):
    vendor, overview = client_of(cast.vendor), record.order.get_absolute_url()
    assert "The signed report is ready" in vendor.get(overview).text
    withdraw_record(record, actor=cast.manager, reason="The wrong sample.")
    page = vendor.get(overview).text
    assert ("The lab withdrew the report" in page, "The signed report is ready" in page) == (True, False)


def test_a_report_is_not_withdrawn_while_its_amendment_is_being_signed(cast, record):
    amending(cast, record, model="X2")
    with pytest.raises(Refused, match="being signed"):
        withdraw_record(record, actor=cast.manager, reason="Doubts.")


def test_an_amendment_that_changes_nothing_is_refused_and_takes_no_number(cast, record):
    form = {**record.particulars, "reason": "None.", "language": "en", "address_confirmed": "on", "password": PASSWORD}
    page = client_of(cast.manager).post(reverse("records:amend", args=[record.pk]), form)
    assert "changes nothing" in page.text
    for corrections in ({}, {"model": "X1"}, {"name": " Example  One"}):
        with pytest.raises(Refused, match="changes nothing"):
            amending(cast, record, **corrections)
    assert record.campaign.signings.count() == 1


@pytest.mark.parametrize("detail", ["name", "address"])
def test_the_labs_new_name_or_address_is_a_change(cast, record, detail):
    setattr(record.order.lab, detail, "Another")
    assert amending(cast, record).state == State.WAITING


def test_a_new_key_is_a_change_only_once_the_old_one_has_expired(cast, record):
    generate_key(cast.lab, actor=cast.manager)
    with pytest.raises(Refused, match="changes nothing"):
        amending(cast, record)
    record.key.valid_until = timezone.now()
    assert amending(cast, record).state == State.WAITING
