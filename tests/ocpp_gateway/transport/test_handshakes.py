import socket
import ssl

import pytest
from django.conf import settings

from certification.services import intake
from ocpp_gateway.credentials import Credential
from ocpp_gateway.models import Charger
from ocpp_gateway.protocol.journal import Kind
from ocpp_gateway.services.chargers import admit_first_comer
from tests.ocpp_gateway.transport.bench import refusals, trusting
from tests.ocpp_gateway.transport.wire import basic, call_text, frame
from tests.support.waiting import eventually

pytestmark = [pytest.mark.services("gateway"), pytest.mark.usefixtures("services")]

PROXY = "127.0.0.2"
ENVIRONMENT = {"GRIDCERT_TRUSTED_PROXIES": PROXY}


def test_a_legal_charger_is_journalled_and_gets_no_finding(sample):
    wire = sample.booted()
    assert wire.headers["sec-websocket-protocol"] == "ocpp1.6"
    assert [entry.kind for entry in sample.entries()] == [Kind.CONNECTED, Kind.IN, Kind.OUT]
    connected = sample.events(Kind.CONNECTED)[0]
    assert (connected["peer"], connected["secure"], connected["credential"]) == ("127.0.0.1", False, "official")
    assert sample.rules() == set()


@pytest.mark.parametrize(
    ("offered", "rule"), [(None, "subprotocol-missing"), ("ocpp2.0.1, ocpp1.5", "subprotocol-unsupported")]
)
def test_without_a_common_subprotocol_the_handshake_is_finished_and_closed(sample, offered, rule):
    working = sample.booted()
    wire = sample.connect(headers={"Sec-WebSocket-Protocol": offered})
    assert (wire.status, wire.headers.get("sec-websocket-protocol"), wire.close_code()) == (101, None, 1002)
    assert [(each.rule, each.charger) for each in refusals()] == [(rule, sample.charger)]
    assert "currentTime" in working.call("Heartbeat")


def test_lenient_forms_of_a_handshake_are_accepted_without_a_finding(sample):
    for headers in (
        {"Sec-WebSocket-Protocol": "ocpp1.6, ocpp1.5"},
        {"Sec-WebSocket-Protocol": "ocpp2.0.1,ocpp1.6"},
        {"Origin": "192.0.2.7", "Connection": "keep-alive, Upgrade", "User-Agent": "充電樁"},
        {"Sec-WebSocket-Extensions": "permessage-deflate; client_max_window_bits=99"},
    ):
        wire = sample.connect(headers=headers)
        assert wire.headers["sec-websocket-protocol"] == "ocpp1.6"
        assert "currentTime" in wire.call("Heartbeat")
    assert sample.rules() <= {"connection-replaced", "boot-not-seen"}
    assert refusals(0) == []


def test_a_frame_sent_before_the_handshake_is_answered_is_not_lost(sample):
    wire = sample.connect(early=frame(call_text("Heartbeat", id="early")))
    assert wire.receive()[:2] == [3, "early"]


def test_a_malformed_handshake_is_recorded_with_the_header_at_fault(sample):
    for header, status in (("Connection", 400), ("Sec-WebSocket-Key", 400), ("Host", 400), ("Upgrade", 426)):
        before = sum(each.count for each in refusals(0))
        assert sample.connect(headers={header: None}).status == status
        eventually(lambda before=before: sum(each.count for each in refusals(0)) > before)
        latest = max(refusals(), key=lambda each: each.last_at)
        assert (latest.rule, latest.charger) == ("handshake-malformed", sample.charger)
        assert f"{header} header" in str(latest.finding.message)


def test_an_endless_or_unfinished_request_is_refused_and_recorded(sample):
    assert sample.connect(headers={"Cookie": "x" * 17_000}).status == 431
    with socket.create_connection(("127.0.0.1", settings.PORTS["ws"])) as plain:
        plain.sendall(b"GET /ocpp/CP1 HTTP/1.1\n\n")
    eventually(lambda: "never ended" in str([each.values for each in refusals()]))


@pytest.mark.parametrize(
    ("path", "rule"),
    [
        ("/ocpp//{}", "url-empty-segment"),
        ("//{}", "url-empty-segment"),
        ("/ocpp/{0}/{0}", "url-identity-repeated"),
    ],
)
def test_a_harmless_oddity_in_the_url_is_accepted_with_a_note(sample, path, rule):
    sample.booted(path=path.format(sample.credential.identity))
    assert sample.rules() == {rule}


def test_a_missing_or_unknown_identity_gets_404_and_creates_no_charger(sample):
    paths = ["/ocpp", "/ocpp/", "/", "/ocpp/CP001", "/ocpp/%00%ff"]
    assert [sample.connect(path=path).status for path in paths] == [404] * 5
    assert [(each.rule, each.path, each.peer, each.charger) for each in refusals()] == [
        ("identity-missing" if index < 3 else "identity-unknown", path, "127.0.0.1", None)
        for index, path in enumerate(paths)
    ]
    assert Charger.objects.count() == 2


def test_an_identity_is_decoded_once_and_keeps_its_plus(sample):
    for identity, segment in (("CP 001+A", "CP%20001+A"), ("a/b%20:c", "a%2Fb%2520%3Ac"), ("樁1", "樁1")):
        sample.use(identity=identity)
        assert sample.connect(path=f"/ocpp/{segment}?site=1").status == 101
    assert refusals(0) == []


def test_a_key_may_be_any_bytes(sample):
    sample.use(key=b"\x00:\xff\xfe" + bytes(range(128, 144)))
    sample.booted()
    assert sample.rules() == set()


def test_each_way_of_getting_the_key_wrong_is_401_with_its_own_cause(sample):
    identity, key = sample.credential.identity, sample.credential.key
    ways = {
        "auth-missing": None,
        "auth-malformed": "Bearer é",
        "auth-wrong-user": basic("admin", key),
        "auth-wrong-key": basic(identity, key[:-1]),
        "auth-key-as-hex": basic(identity, key.hex().upper().encode()),
    }
    for authorization in ways.values():
        wire = sample.connect(headers={"Authorization": authorization})
        assert (wire.status, wire.headers["www-authenticate"]) == (401, 'Basic realm="OCPP"')
    assert sample.connect(headers={"Authorization": basic(identity, b"")}).status == 401
    assert [(each.rule, each.charger) for each in refusals()] == [(rule, sample.charger) for rule in ways]
    assert [each.count for each in refusals()] == [1, 1, 1, 2, 1]
    assert sample.entries() == []


def test_a_secret_identity_needs_no_key_and_a_mistyped_one_is_not_recorded(sample):
    sample.use(with_key=False)
    secret = sample.credential.identity
    sample.booted()
    assert sample.connect(Credential(secret[:-1], None)).status == 404
    assert sample.connect(path=f"/ocpp/{secret} x?key={secret}").status == 400
    assert secret[:6] not in str([(each.path, each.values) for each in refusals(2)])


def test_chargers_with_one_fixed_identity_are_told_apart_by_their_keys(cast, sample_of):
    ours, theirs = sample_of(), sample_of(vendor=cast.other_vendor)
    for sample in (ours, theirs):
        sample.use(identity="CP001")
    theirs.booted()
    assert (ours.is_connected(), theirs.is_connected()) == (False, True)
    assert ours.connect(Credential("CP001", b"neither of the keys")).status == 401
    assert [each.is_ambiguous for each in refusals() if each.charger] == [True, True]


def test_replacing_the_credential_closes_its_connection_and_retires_it(sample):
    old, wire = sample.credential, sample.booted()
    sample.use()
    assert (wire.close_code(), sample.ending()) == (1000, ("lab", 1000))
    assert (sample.connect(old).status, sample.connect().status) == (401, 101)


def test_a_closed_work_order_loses_its_connection(cast, sample):
    wire = sample.booted()
    intake.withdraw_order(sample.order, actor=cast.vendor, reason="Not ready")
    assert wire.close_code() == 1000
    assert (sample.connect().status, refusals()[0].rule) == (404, "identity-retired")


def test_a_rehearsal_connection_leaves_the_official_one_alone(sample, sample_of):
    official = sample.booted()
    before = sample.entries()
    sample_of("rehearsal", sample.order).booted().call("StatusNotification", {"not": "valid"})
    assert (sample.entries(), sample.rules()) == (before, set())
    assert "currentTime" in official.call("Heartbeat")


def test_a_change_of_peer_address_is_flagged_and_only_a_trusted_proxy_is_believed(sample):
    forwarded = {"X-Forwarded-For": "203.0.113.9", "X-Forwarded-Proto": "https"}
    sample.booted(headers=forwarded)
    assert "peer-changed" not in sample.rules()
    sample.connect(headers=forwarded, source=PROXY).call("Heartbeat")
    seen = [(each["peer"], each["secure"]) for each in sample.events(Kind.CONNECTED)]
    assert seen == [("127.0.0.1", False), ("203.0.113.9", True)]
    assert "203.0.113.9" in str(sample.charger.findings.get(rule="peer-changed").first.message)


def test_the_first_comer_is_adopted_and_nobody_after_it(sample):
    admit_first_comer(sample.charger)
    first = Credential("ANY-ID", b"whatever it has")
    sample.connect(first).boot()
    assert sample.connect(Credential("ANOTHER", None)).status == 404
    assert sample.connect(Credential("ANY-ID", None)).status == 101


@pytest.mark.parametrize("suite", ["AES128-GCM-SHA256", "AES256-GCM-SHA384", "ECDHE-RSA-AES128-GCM-SHA256"])
def test_a_charger_with_only_one_cipher_suite_connects(sample, suite):
    wire = sample.booted(tls=trusting(suite))
    assert wire.socket.cipher()[0] == suite
    assert wire.socket.getpeercert()["subject"] == ((("commonName", "127.0.0.1"),),)
    assert sample.events(Kind.CONNECTED)[0]["secure"] is True


def test_a_failed_tls_handshake_is_recorded_with_its_cause(sample):
    def causes():
        return " ".join(str(each.finding.message) for each in refusals(0))

    with pytest.raises(ssl.SSLCertVerificationError):
        sample.connect(tls=ssl.create_default_context())
    eventually(lambda: "unknown ca" in causes())
    with pytest.raises((OSError, IndexError)):
        sample.connect(port=settings.PORTS["wss"])
    eventually(lambda: "http request" in causes())


def test_the_ws_port_speaks_wss_too(sample):
    sample.connect(tls=trusting(), port=settings.PORTS["ws"]).boot()
    assert sample.events(Kind.CONNECTED)[0]["secure"] is True
