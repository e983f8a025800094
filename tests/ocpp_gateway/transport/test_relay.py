"""The real gateway between a bare charger and a bare platform."""

import json
import socket
import ssl

import pytest
import trustme
from django.urls import reverse

from ocpp_gateway.journal import store
from ocpp_gateway.models import Platform
from ocpp_gateway.protocol.journal import Kind
from ocpp_gateway.services.platforms import save_platform, set_relayed, set_upstream, upstream_of
from tests.ocpp_gateway.transport.bench import url
from tests.ocpp_gateway.transport.wire import BINARY, CLOSE, TEXT, basic, call_text
from tests.support.cast import client_of
from tests.support.platforms.bare import BarePlatform, close_code
from tests.support.waiting import eventually

pytestmark = [pytest.mark.services("gateway"), pytest.mark.usefixtures("services")]

KEY = b"the platform's key 1"
FRAMES = [b'[2, "a",  "Heartbeat", {} ]', b'[2,"b","Heart', b"", b'["\x00\xe0\xb8\x81"]', b"[" + b" " * 200_000 + b"]"]


def relay(sample, address, authority="", identity="TH 001/a", key=KEY):
    cast = sample.cast
    row = save_platform(Platform(lab=cast.lab), actor=cast.manager, name="Volta", address=address, authority=authority)
    set_upstream(sample.order, row, actor=cast.staff, identity=identity, key=key)
    set_relayed(sample.charger, actor=cast.staff)


@pytest.fixture
def platform(sample):
    with BarePlatform() as platform:
        relay(sample, platform.address)
        yield platform


def stored(sample, kind):
    return [entry.data for entry in sample.entries(kind)]


def test_frames_pass_byte_for_byte_and_are_stored_first(sample, platform):
    wire, far = sample.connect(), platform.next_socket()
    request = platform.requests[0]
    assert (request.path, request.headers["Authorization"]) == ("/steve/ocpp/TH%20001%2Fa", basic("TH 001/a", KEY))
    for frame in FRAMES:
        wire.send(frame)
        assert (far.recv(60).encode(), stored(sample, Kind.IN)[-1]) == (frame, frame)
    for frame in [*FRAMES, b'[3,"\xff",{}]']:
        far.send(frame, text=True)
        assert (wire.read_frame(), stored(sample, Kind.OUT)[-1]) == ((TEXT, frame), frame)
    wire.send(b"\xff\x00", BINARY)
    assert far.recv(60) == b"\xff\x00"
    far.send(b"\xfe")
    assert wire.read_frame() == (BINARY, b"\xfe")
    wire.send(b'[2,"\xff"')
    assert far.recv(60, decode=False) == b'[2,"\xff"'
    groups = sample.charger.findings.filter(rule__in=["json-truncated", "binary-frame"])
    assert len({(group.rule, group.first.side) for group in groups}) == 4


def test_when_the_charger_closes_its_last_frame_and_its_code_reach_the_platform(sample, platform):
    wire = sample.connect()
    wire.send("last words")
    wire.send((4001).to_bytes(2) + b"bye", CLOSE)
    far = platform.next_socket()
    assert (far.recv(60), close_code(far), far.close_reason) == ("last words", 4001, "bye")
    assert sample.ending() == ("charger", 4001)


def test_when_the_platform_closes_so_does_the_gateway_and_no_frame_is_lost(sample, platform):
    wire, far = sample.connect(), platform.next_socket()
    far.send("last words")
    far.close(4002, f"Go to {platform.address}")
    assert (wire.read_frame(), wire.close_code()) == ((TEXT, b"last words"), 4002)
    wire.send("crossed the close")
    wire.send((4002).to_bytes(2), CLOSE)
    assert (sample.ending(), stored(sample, Kind.IN)) == (("platform", 4002), [b"crossed the close"])
    assert sample.events(Kind.PLATFORM)[-1]["reason"] == "Go to ws://" + "*" * (len(platform.address) - 5)


def test_the_labs_own_command_and_its_answer_stay_between_it_and_the_charger(sample, platform, cast):
    wire, far = sample.connect(), platform.next_socket()
    wire.send(call_text("BootNotification", id="boot"))
    far.recv(60)
    sample.command("ClearCache")
    wire.reply(wire.receive(), {"status": "Accepted"})
    far.send('[2,"p1","UnlockConnector",{}]')
    wire.reply(wire.receive(), {"status": "Unlocked"})
    assert json.loads(far.recv(60)) == [3, "p1", {"status": "Unlocked"}]
    page = " ".join(client_of(cast.vendor).get(url(sample, "live")).text.split())
    assert "From the lab</span> <strong>ClearCache" in page
    assert "From the platform</span> <strong>UnlockConnector" in page
    assert "The platform’s" in page


def test_secrets_reach_the_other_side_and_not_the_journal(sample, platform):
    wire, far, new_key = sample.connect(), platform.next_socket(), b"a key of twenty byte"
    told = {"vendorId": "x", "data": f"{platform.address} {KEY.decode()} {KEY.hex()}"}
    change = {"key": "AuthorizationKey", "value": new_key.hex()}
    for number, (action, payload) in enumerate([("DataTransfer", told), ("ChangeConfiguration", change)]):
        far.send(json.dumps([2, f"p{number}", action, payload]))
        command = wire.receive()
        assert command[3] == payload
        wire.reply(command, {"status": "Accepted"})
        far.recv(60)
    journal = b"".join(entry.data for entry in sample.entries()).decode()
    secrets = [platform.address.split("/")[2], "steve", KEY.decode(), KEY.hex(), new_key.hex()]
    assert [each for each in secrets if each in journal] == []
    sample.charger.refresh_from_db()
    assert sample.credential.key == upstream_of(sample.order).key == new_key


def test_staff_relay_a_connected_charger_and_take_it_back(sample, cast):
    with BarePlatform() as platform:
        wire = sample.booted()
        relay(sample, platform.address)
        assert (wire.close_code(), platform.requests) == (1000, [])
        wire.close()
        assert sample.ending()[0] == "moved"
        wire, far = sample.connect(), platform.next_socket()
        client_of(cast.staff).post(reverse("chargers:relay", args=[sample.order.pk]), {"end": ""})
        assert wire.close_code() == 1000
        wire.close()
        assert close_code(far)
        sample.booted().call("DataTransfer", {"vendorId": "x", "data": platform.address})
        assert (len(platform.requests), b"steve" in stored(sample, Kind.IN)[-1]) == (1, False)


def redirecting(to):
    def refuse(connection):
        response = connection.respond(307, "")
        response.headers["Location"] = to.address
        return response

    return refuse


def certified(authority, name):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert(name).configure_cert(context)
    return context


@pytest.mark.parametrize(
    "kind", ["open", "certificate", "certificate for another", "redirect", "refused", "not-ocpp", "unreachable"]
)
def test_only_a_certified_platform_at_the_very_address_gets_the_connection(sample, kind):
    ours, other = trustme.CA(), trustme.CA()
    with BarePlatform() as elsewhere, socket.socket() as deaf:
        options = {
            "open": {"tls": certified(ours, "127.0.0.1")},
            "certificate": {"tls": certified(other, "127.0.0.1")},
            "certificate for another": {"tls": certified(ours, "other.example.test")},
            "redirect": {"refuse": redirecting(elsewhere)},
            "refused": {"refuse": lambda connection: connection.respond(401, "")},
            "not-ocpp": {"subprotocols": ()},
        }
        deaf.bind(("127.0.0.1", 0))
        with BarePlatform(**options.get(kind, {})) as platform:
            address = platform.address if kind in options else f"ws://127.0.0.1:{deaf.getsockname()[1]}"
            relay(sample, address, ours.cert_pem.bytes().decode())
            wire = sample.connect()
            assert (sample.events(Kind.PLATFORM)[0]["state"], elsewhere.requests) == (kind.split()[0], [])
            if kind == "open":
                platform.next_socket()
            else:
                assert wire.close_code() == 1001
                wire.close()
                assert sample.ending()[0] == "platform"


def test_a_flood_from_the_platform_is_passed_on_whole_and_not_held_against_the_charger(sample, platform):
    wire, far = sample.connect(), platform.next_socket()
    for number in range(300):
        far.send(f"[{number}]")
    assert [wire.receive() for _number in range(300)] == [[number] for number in range(300)]
    assert eventually(sample.rules).isdisjoint({"flooding", "not-reading"})


@pytest.mark.acceptance
def test_a_platform_that_stops_reading_is_given_up_and_every_frame_kept(sample, platform):
    wire, _far, count = sample.connect(), platform.next_socket(), 0
    while len(sample.entries(Kind.PLATFORM)) < 2:
        wire.send(b" " * 500_000)
        count += 1
        eventually(lambda count=count: store.stored(sample.charger).filter(kind=Kind.IN).count() == count)
    assert (sample.events(Kind.PLATFORM)[1]["state"], wire.close_code()) == ("not-reading", 1001)


def test_an_identity_that_is_also_the_serial_number_stays_in_the_chargers_frames(sample):
    with BarePlatform() as platform:
        relay(sample, platform.address, identity="SN20260001", key=b"")
        wire, far = sample.connect(), platform.next_socket()
        wire.send(boot := call_text("BootNotification", {"chargePointSerialNumber": "SN20260001"}))
        far.recv(60)
        far.send('[2,"SN20260001-1","DataTransfer",{"vendorId":"SN20260001"}]')
        wire.receive()
        assert stored(sample, Kind.IN) == [boot.encode()]
        assert stored(sample, Kind.OUT) == [b'[2,"SN20260001-1","DataTransfer",{"vendorId":"**********"}]']


def test_a_platform_that_repeats_our_login_leaks_none_of_it(sample):
    with BarePlatform() as platform:
        relay(sample, f"{platform.address}/tenant-9f8e", identity="TH-123", key=b"pea1234")
        wire, far = sample.connect(), platform.next_socket()
        request = platform.requests[0]
        told = f"denied {request.path} {request.headers['Authorization']} pea1234"
        far.send(json.dumps([4, "h", "SecurityError", told, {}]))
        assert wire.receive()[3] == told
        far.close(1008, told)
        assert wire.close_code() == 1008
        journal = b"".join(entry.data for entry in sample.entries()).decode()
        secrets = ["steve", "tenant", "TH-123", "pea1234", request.headers["Authorization"].split()[1].rstrip("=")]
        assert ([each for each in secrets if each in journal], journal.count("denied")) == ([], 2)


def test_what_the_platform_sends_after_the_chargers_close_is_recorded(sample, platform):
    wire, far = sample.connect(), platform.next_socket()
    frame = f'[3,"late",{{"data":"{KEY.decode()}"}}]'
    with far.protocol_mutex:  # It has not read the relay's close when it sends.
        wire.send((1000).to_bytes(2), CLOSE)
        sample.ending()
        far.socket.sendall(bytes([0x81, len(frame)]) + frame.encode())
    late = eventually(lambda: [each for each in sample.events(Kind.PLATFORM) if each["state"] == "undelivered"])
    assert [each["frame"] for each in late] == [frame.replace(KEY.decode(), "*" * len(KEY))]
    assert stored(sample, Kind.OUT) == []


def test_the_platforms_new_key_is_kept_for_a_charger_that_has_no_login(sample, platform):
    sample.use(with_key=False)
    sample.charger.refresh_from_db()
    wire, far, new_key = sample.connect(), platform.next_socket(), b"a key of twenty byte"
    far.send(json.dumps([2, "p", "ChangeConfiguration", {"key": "AuthorizationKey", "value": new_key.hex()}]))
    wire.reply(wire.receive(), {"status": "Accepted"})
    far.recv(60)
    sample.charger.refresh_from_db()
    assert (upstream_of(sample.order).key, sample.credential.key) == (new_key, None)
