"""What a conformance case can have the lab do, on real sockets. None of it reaches another charger."""

import ftplib
import json
import ssl
from contextlib import closing
from datetime import timedelta
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import Request, urlopen

import pytest
from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID
from django.conf import settings
from django.utils import timezone

from certification import files
from certification.inbox.boxes import http_url
from ocpp_gateway.bench.authority import CENTRAL
from ocpp_gateway.bench.equipment import DAMAGED, DAMAGED_IMAGE, IMAGE, MISSING
from ocpp_gateway.credentials import Credential
from ocpp_gateway.journal import store
from ocpp_gateway.plans.registry import PLANS
from ocpp_gateway.protocol.journal import Kind
from ocpp_gateway.protocol.steering import AcceptSigning, DescribeTag, KeepOffline, encode_steering
from ocpp_gateway.runs.live_equipment import LiveEquipment
from ocpp_gateway.runs.starting import open_run
from ocpp_gateway.services.chargers import admit_first_comer
from tests.ocpp_gateway.runs.stand import events, fresh
from tests.ocpp_gateway.transport.bench import refusals, trusting
from tests.support.waiting import eventually

pytestmark = [pytest.mark.services("gateway", "ftp", "web"), pytest.mark.usefixtures("services")]

PEM = serialization.Encoding.PEM


def steer(sample, *rules):
    store.append(sample.charger, Kind.STEER, encode_steering(rules, timezone.now() + timedelta(minutes=1)))


def unmasked(equipment, value):
    return json.loads(equipment.unmasked(json.dumps(value).encode()))


def request_for(key, name="CP1"):
    subject = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, name)])
    wish = x509.BasicConstraints(ca=True, path_length=None)
    builder = x509.CertificateSigningRequestBuilder(subject).add_extension(wish, critical=True)
    return builder.sign(key, hashes.SHA256()).public_bytes(PEM).decode()


def certified(sample, tmp_path, expired=False):
    """A TLS context that shows a certificate of this charger's authority."""
    key = ec.generate_private_key(ec.SECP256R1())
    signed = LiveEquipment(sample.charger, None).certificate(request_for(key), timezone.now().isoformat(), expired)
    secret = key.private_bytes(PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    (path := tmp_path / "own.pem").write_bytes(signed.encode() + secret)
    context = trusting()
    context.load_cert_chain(path)
    return context, signed


@pytest.fixture
def twins(sample_of, cast):
    """Two vendors' chargers with one identity."""
    pair = sample_of("rehearsal"), sample_of("official", vendor=cast.other_vendor)
    for each, key in zip(pair, (b"the first one's key!", b"the second one's key"), strict=True):
        each.use(identity="CP1", key=key)
    return pair


def test_a_charger_that_is_kept_offline_is_hung_up_on_and_refused_and_no_other_is(twins):
    ours, other = twins
    wire, neighbour = ours.booted(), other.booted()
    steer(ours, KeepOffline())
    wire.socket.settimeout(10)
    assert ours.ending()[0] == "bench"
    assert ours.connect().status == 503
    assert neighbour.boot()["status"] == other.connect().boot()["status"] == "Accepted"
    steer(ours)
    assert ours.connect().status == 101


def test_steering_gives_a_group_and_an_expiry_and_accepts_a_request_for_a_certificate(sample):
    wire = sample.booted()
    assert wire.call("SignCertificate", {"csr": "-"}) == {"status": "Rejected"}
    steer(sample, DescribeTag(tag="a", parent="FLEET", expiry="2030-01-01T00:00:00Z"), AcceptSigning())
    info = {"status": "Accepted", "parentIdTag": "FLEET", "expiryDate": "2030-01-01T00:00:00Z"}
    assert wire.call("Authorize", {"idTag": "A"}) == {"idTagInfo": info}
    assert wire.call("Authorize", {"idTag": "B"}) == {"idTagInfo": {"status": "Accepted"}}
    assert wire.call("SignCertificate", {"csr": "-"}) == {"status": "Accepted"}


def test_a_trial_key_admits_its_own_charger_beside_the_old_one_until_the_credential_is_replaced(twins):
    ours, other = twins
    equipment, own = LiveEquipment(ours.charger, None), ours.credential
    trial = equipment.key(trial=True)
    key = bytes.fromhex(unmasked(equipment, trial["value"]))
    assert set(trial["value"]) == {"*"}
    assert ours.connect(Credential("CP1", key)).status == ours.connect(own).status == 101
    digests = [each["security"]["key_digest"] for each in ours.events(Kind.CONNECTED, 2)]
    assert digests == [trial["digest"], equipment.key(trial=False)["digest"]]
    assert other.entries(Kind.CONNECTED) == []
    ours.use(identity="CP1", key=b"yet another key, new")
    assert ours.connect(Credential("CP1", key)).status == 401


def test_a_trial_key_stays_hidden_on_the_next_connection_and_its_digits_admit_the_charger_too(sample):
    equipment, identity = LiveEquipment(sample.charger, None), sample.credential.identity
    for is_trial in (False, True):
        digits = unmasked(equipment, equipment.key(trial=is_trial)["value"])
        wire = sample.connect(Credential(identity, digits.encode()))
        assert wire.status == 101
    key = bytes.fromhex(digits).decode()
    wire.call("DataTransfer", {"vendorId": "v", "data": f"now {key} or {digits}"})
    assert f"now {'*' * 20} or {'*' * 40}".encode() in sample.entries(Kind.IN)[-1].data


def test_a_first_comers_password_is_kept_and_blots_nothing_out(sample_of):
    sample = sample_of("rehearsal")
    admit_first_comer(sample.charger)
    sample.connect(Credential("ANY", b"SERIAL-0001")).call("DataTransfer", {"vendorId": "SERIAL-0001"})
    assert b"SERIAL-0001" in sample.entries(Kind.IN)[0].data
    equipment = LiveEquipment(fresh(sample.charger), None)
    assert bytes.fromhex(unmasked(equipment, equipment.key(trial=False)["value"])) == b"SERIAL-0001"


def test_a_certificate_admits_only_the_charger_that_it_was_made_for(twins, sample_of, tmp_path):
    ours, other = twins
    context, signed = certified(ours, tmp_path)
    assert ours.connect(Credential("CP1", None), tls=context).status == 101
    assert ours.events(Kind.CONNECTED)[0]["security"]["certificate"] == signed
    assert other.entries(Kind.CONNECTED) == []
    third = sample_of()
    assert third.connect(Credential(third.credential.identity, None), tls=context).status == 401
    assert ours.connect(Credential("CP1", None), tls=certified(ours, tmp_path, expired=True)[0]).status == 401
    assert ours.connect(Credential("CP1", None), tls=trusting()).status == 401


def test_a_request_in_the_labs_name_gives_nothing_that_another_charger_or_a_listener_trusts(twins):
    ours, other = (LiveEquipment(each.charger, None) for each in twins)
    request = request_for(ec.generate_private_key(ec.SECP256R1()), settings.PUBLIC_HOST)
    signed = x509.load_pem_x509_certificate(ours.certificate(request, timezone.now().isoformat(), False).encode())
    assert not signed.extensions.get_extension_for_class(x509.BasicConstraints).value.ca
    uses = signed.extensions.get_extension_for_class(x509.ExtendedKeyUsage).value
    assert list(uses) == [ExtendedKeyUsageOID.CLIENT_AUTH]
    signed.verify_directly_issued_by(x509.load_pem_x509_certificate(ours.root(CENTRAL).encode()))
    for root in (other.root(CENTRAL), ours.listener_root()):
        with pytest.raises((ValueError, InvalidSignature)):
            signed.verify_directly_issued_by(x509.load_pem_x509_certificate(root.encode()))
    assert ours.certificate("no request", timezone.now().isoformat(), False) is None


@pytest.mark.parametrize("offered", ["AES128-GCM-SHA256:AES256-GCM-SHA384", "ECDHE-ECDSA-AES128-GCM-SHA256"])
def test_the_journal_has_the_required_suites_that_a_charger_offered(sample, offered):
    sample.booted(tls=trusting(f"{offered}:ECDHE-RSA-CHACHA20-POLY1305"))
    security = sample.events(Kind.CONNECTED)[0]["security"]
    assert (security["version"], security["suites"]) == ("TLSv1.2", offered.split(":"))


def test_the_untrusted_listener_tells_a_charger_that_turns_away_from_one_that_comes_in(sample):
    equipment, began = LiveEquipment(sample.charger, None), timezone.now().isoformat()
    sample.booted()
    port, position = urlsplit(eventually(equipment.untrusted_address)).port, store.head(sample.charger)
    with pytest.raises((OSError, IndexError)):
        sample.connect(port=port)
    with pytest.raises(ssl.SSLError):
        sample.connect(tls=trusting("AES128-SHA"), port=port)
    eventually(lambda: sum(each.count for each in refusals()) == 2)
    assert not equipment.untrusted_refused(position, began)
    with pytest.raises(ssl.SSLCertVerificationError, match="unable to get local issuer"):
        sample.connect(tls=trusting(), port=port)
    eventually(lambda: equipment.untrusted_refused(position, began))
    assert not equipment.untrusted_refused(position, timezone.now().isoformat())
    sample.booted(tls=ssl._create_unverified_context(), port=port)
    assert sample.events(Kind.CONNECTED, 2)[1]["security"]["untrusted"] is True


def fetch(location):
    place = urlsplit(location)
    if place.scheme == "http":
        with urlopen(location) as response:
            return response.read()
    with closing(ftplib.FTP()) as ftp:
        ftp.connect(place.hostname, place.port)
        ftp.login(place.username, place.password)
        chunks = []
        ftp.retrbinary(f"RETR {place.path}", chunks.append)
        return b"".join(chunks)


@pytest.fixture
def run(sample, cast):
    return open_run(sample.charger, PLANS["wallbox"].terms(), ["A.2"], actor=cast.staff)


@pytest.mark.parametrize("scheme", ["ftp", "http"])
def test_firmware_is_served_and_each_fetch_is_journalled(run, scheme):
    equipment, image = LiveEquipment(run.charger, run.drop_box), files.store(content := bytes(range(256)) * 70_000)

    def location(file):
        offer = equipment.firmware(scheme, file, "韌體 v1.0.bin", image.sha256)
        assert run.drop_box.password not in offer["location"]
        return unmasked(equipment, offer["location"])

    assert (fetch(location(IMAGE)), fetch(location(DAMAGED))) == (content, DAMAGED_IMAGE)
    with pytest.raises((HTTPError, ftplib.error_perm), match=r"404|550") as refusal:
        fetch(location(MISSING))
    getattr(refusal.value, "close", lambda: None)()
    eventually(lambda: len(events(run, "download")) == 2)
    assert {each["size"] for each in events(run, "download")} == {len(content), len(DAMAGED_IMAGE)}
    assert equipment.firmware(scheme, IMAGE, "gone.bin", "0" * 64) is None


def test_http_gives_back_no_upload_and_the_closed_inbox_takes_none(run):
    equipment, own = LiveEquipment(run.charger, run.drop_box), http_url(run.drop_box, "logs") + "page.html"
    urlopen(Request(own, b"<script>", {"Content-Type": "text/html"}, method="PUT")).close()
    closed = unmasked(equipment, equipment.closed_inbox("http"))
    for request, status in ((own, 404), (Request(closed + "a.log", b"a", method="PUT"), 401)):
        with pytest.raises(HTTPError) as refusal:
            urlopen(request)
        with refusal.value:
            assert refusal.value.status == status
