from datetime import timedelta

import pytest
import time_machine
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from django.test import Client
from django.urls import reverse

from certification.files import read_stored
from certification.records import issuing, keyring
from certification.records.chain import lab_findings
from certification.records.models import SigningKey, State
from certification.records.services import keys, review
from certification.records.services.keys import mark_compromised
from certification.refusal import Refused
from certification.text import load, render
from tests.certification.records.issued.test_amendments import amending
from tests.certification.records.issued.test_public_check import dropped
from tests.certification.records.test_keys import packed, verifies
from tests.portal.api.calls import Api
from tests.support.cast import PASSWORD, client_of
from tests.support.records import counted, in_review, issued, sign, worked

DAY = timedelta(days=1)


def mark(cast, record, since=None):
    mark_compromised(record.key, actor=cast.manager, since=since or record.issued_on, reason="A stolen laptop.")


def trusted(cast):
    response = Client().get(reverse("records:all_certificates", args=[cast.lab.pk]))
    assert response.status_code == 200
    return response.getvalue()


def renewed(identity):
    """A key file with another certificate for the same key pair."""
    old, key = identity.certificate, identity.key
    dates = old.not_valid_before_utc, old.not_valid_after_utc
    builder = x509.CertificateBuilder(old.subject, old.subject, key.public_key(), x509.random_serial_number(), *dates)
    return packed(key, builder.sign(key, hashes.SHA256()))


def test_a_manager_signs_in_again_to_mark_a_key_which_is_erased_and_no_longer_offered(cast, record):
    manager, path = client_of(cast.manager), reverse("records:key_compromised", args=[record.key_id])
    form = {"since": record.issued_on, "reason": "A stolen laptop.", "password": "a guess"}
    assert path in manager.get(reverse("records:keys")).text
    assert "not your password" in manager.post(path, form).text
    assert trusted(cast) == record.key.certificate.encode()
    assert manager.post(path, form | {"password": PASSWORD}).status_code == 302
    assert (SigningKey.objects.get().sealed_key, trusted(cast)) == ("", b"")
    page = manager.get(reverse("records:certificates", args=[cast.lab.pk])).text
    assert (f"since {record.issued_on}" in page, "laptop" in page, path in page) == (True, False, False)
    assert "A stolen laptop." in manager.get(reverse("settings_history")).text
    assert Api(cast.vendor).get(f"/records/{record.pk}")["key_compromised_since"] == str(record.issued_on)
    assert list(client_of(cast.vendor).get("/records/?status=key-compromised").context["page"]) == [record]


@pytest.mark.parametrize(("days_later", "words"), [(1, "a forgery can be given any date"), (0, "proves nothing")])
def test_only_the_file_itself_is_confirmed_on_either_side_of_the_date(cast, record, days_later, words):
    with time_machine.travel(record.signed_at + 2 * DAY):
        mark(cast, record, record.issued_on + days_later * DAY)
    by_link, by_file = Client().get(record.public_path).text, dropped(read_stored(record.report_sha256))
    own = client_of(cast.vendor).get(record.get_absolute_url()).text
    assert all(words in page and "laptop" not in page for page in (by_link, by_file, own))
    assert ("but check your file" in by_link, "Genuine and current" in by_link) == (True, False)
    assert all(words in by_file for words in ("Genuine and current", "holds this very file"))


def test_the_date_is_never_in_the_future_and_only_moves_back(cast, record):
    with pytest.raises(Refused, match="still to come"):
        mark(cast, record, record.issued_on + 2 * DAY)
    mark(cast, record, record.issued_on - DAY)
    with pytest.raises(Refused, match="only be moved back"):
        mark(cast, record)
    mark(cast, record, record.issued_on - 2 * DAY)
    assert SigningKey.objects.get().compromised_since == record.issued_on - 2 * DAY


def test_a_report_is_reissued_under_a_new_key_with_nothing_else_changed(cast, record, tmp_path, settings):
    mark(cast, record)
    assert "Reissue a report under a new key" in client_of(cast.manager).get("/").text
    second = issued(amending(cast, record))
    (trust := tmp_path / "all.pem").write_bytes(trusted(cast))
    assert [verifies(each, tmp_path, settings, trust) for each in (record, second)] == [False, True]
    assert "compromised" not in Client().get(second.public_path).text
    assert "Reissue a report" not in client_of(cast.manager).get("/").text
    with pytest.raises(Refused, match="changes nothing"):
        amending(cast, second)


def test_a_report_that_is_being_signed_does_not_get_the_key(cast, record, monkeypatch):
    def overtaken(*arguments, draft=issuing.draft_record):
        drafted = draft(*arguments)
        mark(cast, record)
        return drafted

    signing = review.approve(in_review(cast, 3), actor=cast.manager, address_confirmed=True)
    monkeypatch.setattr(issuing, "draft_record", overtaken)
    assert (worked(signing).state, signing.record) == (State.FAILED, None)
    assert "marked as compromised" in render(load(signing.findings))


def test_a_renewed_certificate_shares_the_fate_of_its_key_pair(cast, record):
    identity = keyring.identity_of(record.key)
    keys.import_key(cast.lab, renewed(identity), "open", actor=cast.manager)
    mark(cast, record)
    assert (trusted(cast), keys.current_key(cast.lab)) == (b"", None)
    with pytest.raises(Refused, match="was compromised"):
        keys.import_key(cast.lab, renewed(identity), "open", actor=cast.manager)


def test_an_earlier_key_is_marked_without_touching_the_present_one(cast, record):
    present = keys.generate_key(cast.lab, actor=cast.manager)
    mark(cast, record)
    assert (trusted(cast), keys.usable_key(cast.lab)) == (present.certificate.encode(), present)


def test_each_vendor_is_told_of_its_own_reports_alone(cast, record):
    other = sign(cast, counted(cast, 3, vendor=cast.other_vendor))
    mark(cast, record)
    for member, own, foreign in ((cast.vendor, record, other), (cast.other_vendor, other, record)):
        page = client_of(member).get(reverse("notifications")).text
        assert (f"with it: {own}." in page, foreign.number in page, "laptop" in page) == (True, False, False)


def test_the_audit_notices_a_mark_that_was_removed(cast, record):
    mark(cast, record)
    assert list(lab_findings(cast.lab)) == []
    SigningKey.objects.update(compromised_since=None)
    assert "was compromised, but" in render(list(lab_findings(cast.lab)))
