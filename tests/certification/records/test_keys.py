import subprocess
from datetime import UTC, datetime, timedelta

import pytest
import time_machine
import trustme
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import pkcs12
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.urls import reverse

from certification.records import keyring
from certification.records.models import SigningKey
from certification.records.services import keys, review
from certification.refusal import Refused
from certification.tenancy import tenant
from certification.text import load, render
from certification.verify.certificates import readable_name
from certification.verify.command import run
from tests.support.cast import PASSWORD, client_of
from tests.support.records import counted, in_review, save_files, sign, worked

NOW = datetime.now(UTC)


def packed(key, certificate, *issuers):
    return pkcs12.serialize_key_and_certificates(
        b"lab", key, certificate, issuers, serialization.BestAvailableEncryption(b"open")
    )


def generated(when=NOW):
    identity = keyring.new_identity("Imported", when)
    return identity.key, identity.certificate


def weak():
    key, name = rsa.generate_private_key(65537, 1024), x509.Name.from_rfc4514_string("CN=Weak")
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, datetime(2020, 1, 1), datetime(2090, 1, 1))  # noqa: DTZ001
    return key, builder.sign(key, hashes.SHA256())


def rsa_key_file(authority):
    leaf = authority.issue_cert("lab.example.test", key_type=trustme.KeyType.RSA)
    certificates = x509.load_pem_x509_certificates(leaf.cert_chain_pems[0].bytes() + authority.cert_pem.bytes())
    return packed(serialization.load_pem_private_key(leaf.private_key_pem.bytes(), None), *certificates)


def verifies(record, folder, settings, trust=None):
    report, bundle, certificate = save_files(record, folder)
    return [run([str(file), "--trust", str(trust or certificate)], settings.JUDGES) for file in (report, bundle)] == [
        0,
        0,
    ]


def test_records_of_both_keys_verify_with_the_public_pages_certificates(cast, record, tmp_path, settings):
    client_of(cast.manager).post(reverse("records:key_generate"), {"password": PASSWORD})
    later = sign(cast, counted(cast, 3))
    assert later.key != record.key
    assert SigningKey.objects.get(pk=record.key_id).sealed_key == ""
    page = Client().get(reverse("records:certificates", args=[cast.lab.pk])).text
    assert (
        page.index("Current")
        < page.index(later.key.fingerprint)
        < page.index("Earlier")
        < page.index(record.key.fingerprint)
    )
    trust = tmp_path / "all.pem"
    trust.write_bytes(Client().get(reverse("records:all_certificates", args=[cast.lab.pk])).getvalue())
    assert verifies(record, tmp_path, settings, trust)
    assert verifies(later, tmp_path, settings, trust)
    assert not verifies(record, tmp_path, settings, save_files(later, tmp_path)[2])


def test_an_imported_rsa_key_signs_and_its_issuer_is_not_enough_to_trust(cast, tmp_path, settings):
    authority = trustme.CA()
    content = rsa_key_file(authority)
    form = {"file": SimpleUploadedFile("lab.p12", content), "passphrase": "open", "password": PASSWORD}
    assert client_of(cast.manager).post(reverse("records:key_import"), form).status_code == 302
    record = sign(cast, counted(cast, 3))
    assert "trustme" in record.key.subject
    assert verifies(record, tmp_path, settings)
    authority.cert_pem.write_to_path(tmp_path / "issuer.pem")
    assert not verifies(record, tmp_path, settings, tmp_path / "issuer.pem")


@pytest.mark.parametrize(
    ("make", "passphrase", "words"),
    [
        (lambda: packed(*generated()), "wrong", "passphrase is wrong"),
        (lambda: b"-----BEGIN", "", "not PKCS#12"),
        (lambda: packed(None, generated()[1]), "open", "private key together"),
        (lambda: packed(*generated(NOW - timedelta(days=3650))), "open", "valid only from"),
        (lambda: packed(*weak()), "open", "at least 2048"),
        (lambda: bytes(2**20), "", "at most 256 KiB"),
    ],
)
def test_an_unusable_key_file_is_refused_with_its_cause_and_the_present_key_stays(cast, make, passphrase, words):
    present = keys.generate_key(cast.lab, actor=cast.manager)
    with pytest.raises(Refused, match=words):
        keys.import_key(cast.lab, make(), passphrase, actor=cast.manager)
    assert keys.current_key(cast.lab) == present


def test_two_labs_never_share_a_key(cast):
    content, other = packed(*generated()), cast.other_lab.organisation
    keys.import_key(cast.lab, content, "open", actor=cast.manager)
    with tenant(other), pytest.raises(Refused, match="added before"):
        keys.import_key(other, content, "open", actor=cast.other_lab)


def test_a_key_is_useless_without_the_vault_key(cast, settings):
    signing = review.approve(in_review(cast, 3), actor=cast.manager, address_confirmed=True)
    settings.VAULT_KEY = "another"
    assert "cannot be opened" in render(load(worked(signing).findings))


def test_managers_are_reminded_before_a_key_expires_and_then_it_signs_nothing(cast):
    key, campaign = keys.generate_key(cast.lab, actor=cast.manager), in_review(cast, 3)
    assert "Replace the signing key" not in client_of(cast.manager).get("/").text
    with time_machine.travel(key.valid_until - timedelta(days=30)):
        assert "Replace the signing key" in client_of(cast.manager).get("/").text
    with time_machine.travel(key.valid_until), pytest.raises(Refused, match="has expired"):
        review.approve(campaign, actor=cast.manager, address_confirmed=True)


@pytest.mark.needs("openssl")
def test_a_key_that_cannot_sign_does_not_replace_one_that_can(cast, tmp_path):
    for command in (
        "req -x509 -newkey rsa-pss -nodes -keyout key.pem -out certificate.pem -subj /CN=PSS",
        "pkcs12 -export -inkey key.pem -in certificate.pem -out lab.p12 -passout pass:open",
    ):
        subprocess.run(["openssl", *command.split()], cwd=tmp_path, check=True, capture_output=True)
    present = keys.generate_key(cast.lab, actor=cast.manager)
    with pytest.raises(Refused, match="trial signature"):
        keys.import_key(cast.lab, (tmp_path / "lab.p12").read_bytes(), "open", actor=cast.manager)
    assert sign(cast, counted(cast, 3)).key == present


@pytest.mark.parametrize(
    ("name", "common_name"),
    [
        ("Example Lab, Inc. + Partners", "Example Lab, Inc. + Partners"),
        ("範例實驗室" * 40, "範例實驗室" * 4 + "…"),
        ("ศูนย์ทดสอบ การไฟฟ้าส่วนภูมิภาคตัวอย่าง", "ศูนย์ทดสอบ…"),
        ("ห้องปฏิบัติการทดสอบเครื่องอัดประจุไฟฟ้าตัวอย่าง", "Test laboratory"),
    ],
)
def test_a_certificate_holds_the_labs_whole_name_and_cuts_no_word(name, common_name):
    certificate = keyring.new_identity(name, NOW).certificate
    assert certificate.subject.get_attributes_for_oid(x509.NameOID.COMMON_NAME)[0].value == common_name
    assert readable_name(certificate).removeprefix("Test laboratory, ") == name


def test_a_certificates_name_is_shown_without_codes_or_escapes(cast):
    key = generated()[0]
    name = x509.Name.from_rfc4514_string(r"1.2.840.113549.1.9.1=lab@example.test,CN=Lab,O=Example\, Ltd,C=TH")
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, NOW, NOW + timedelta(days=9))
    keys.import_key(cast.lab, packed(key, builder.sign(key, hashes.SHA256())), "open", actor=cast.manager)
    page = Client().get(reverse("records:certificates", args=[cast.lab.pk])).text
    assert "<dd>Lab, Example, Ltd, lab@example.test, TH</dd>" in page
