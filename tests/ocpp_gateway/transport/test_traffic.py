"""Frames, commands and state over real sockets."""

import json
import threading
import time
from datetime import timedelta

import pytest
from django.db import transaction
from django.utils import timezone

from ocpp_gateway.credentials import Credential
from ocpp_gateway.journal import rows, store
from ocpp_gateway.journal.writer import current_state
from ocpp_gateway.models import SealedCommand
from ocpp_gateway.protocol.actions import FROM_CHARGER, TO_CHARGER
from ocpp_gateway.protocol.decoding import MAX_FRAME_BYTES
from ocpp_gateway.protocol.findings import FindingGroups
from ocpp_gateway.protocol.inspector import inspect
from ocpp_gateway.protocol.journal import Kind, encode_details
from ocpp_gateway.protocol.steering import AnswerBoot, NextTransactionId, Refuse, encode_steering
from ocpp_gateway.protocol.timestamps import format_timestamp
from tests.ocpp_gateway.transport import independent_client
from tests.ocpp_gateway.transport.bench import trusting
from tests.ocpp_gateway.transport.wire import BINARY, CLOSE, PING, PONG, call_text, frame
from tests.support.waiting import eventually

pytestmark = [pytest.mark.services("gateway"), pytest.mark.usefixtures("services")]

ENVIRONMENT = {"GRIDCERT_GATEWAY_BOOT_GRACE_SECONDS": "3600"}
AVAILABLE = {"connectorId": 1, "status": "Available", "errorCode": "NoError"}


def start(tag="TAG"):
    return {"connectorId": 1, "idTag": tag, "meterStart": 0, "timestamp": format_timestamp(timezone.now())}


def is_silent(wire):
    """Nothing comes before the answer to a heartbeat."""
    return "currentTime" in wire.call("Heartbeat")


@pytest.mark.parametrize("suites", [None, "DEFAULT", "AES128-GCM-SHA256"], ids=["ws", "wss", "wss-rsa"])
def test_the_ocpp_package_completes_every_action_in_both_directions(sample, suites):
    tls = suites and trusting(None if suites == "DEFAULT" else suites)
    with independent_client.connected(sample.credential, tls) as client:
        assert sorted(client.call_every_action()) == sorted(FROM_CHARGER)
        for action in TO_CHARGER:
            sample.command(action, independent_client.example(action))
        eventually(lambda: len(sample.entries(Kind.IN)) == len(FROM_CHARGER) + len(TO_CHARGER))
    assert client.handled == list(TO_CHARGER)
    assert {json.loads(entry.data)[0] for entry in sample.entries(Kind.IN, Kind.OUT)} == {2, 3}
    assert not any(group.first.is_syntax_error for group in sample.charger.findings.all())


def test_no_answer_leaves_before_its_frame_is_committed_and_the_stamp_is_the_arrival(sample):
    wire = sample.booted()
    with transaction.atomic():
        rows.lock_journals([sample.charger.pk])
        wire.send(call_text("Heartbeat"))
        wire.send(b"", PING)
        assert wire.read_frame()[0] == PONG  # So the gateway has read the heartbeat.
        time.sleep(0.2)
        wire.send(b"", PING)
        assert wire.read_frame()[0] == PONG
        released = timezone.now()
    wire.receive()
    asked, answered = sample.entries(Kind.IN, Kind.OUT)[-2:]
    assert asked.at < released - timedelta(seconds=0.1) < answered.at


def test_raw_bytes_are_kept_and_a_binary_frame_is_answered_as_text(sample):
    wire = sample.booted()
    with_nul = b'[2,"a","DataTransfer",{"vendorId":"a\x00b"}]'
    wire.send(with_nul)
    assert wire.receive()[:3] == [4, "a", "FormationViolation"]
    wire.send(call_text("Heartbeat", id="b"), BINARY)
    assert wire.receive()[:2] == [3, "b"]
    assert with_nul in [entry.data for entry in sample.entries(Kind.IN)]
    assert sample.rules() == {"json-control-character", "binary-frame"}


def test_a_message_may_come_in_fragments_and_in_pieces(sample):
    wire, text = sample.booted(), call_text("DataTransfer", {"vendorId": "x"}, "é").replace("\\u00e9", "é").encode()
    cut = text.index(b"\xa9")
    for byte in frame(text[:cut], final=False) + frame(b"", PING) + frame(text[cut:], 0):
        wire.socket.sendall(bytes([byte]))
    assert wire.read_frame()[0] == PONG
    assert wire.receive()[:2] == [3, "é"]
    assert sample.rules() == set()


def test_text_that_is_not_utf8_is_journalled_and_fails_the_connection(sample):
    wire, latin = sample.booted(), '[2,"m","DataTransfer",{"vendorId":"Müller"}]'.encode("latin-1")
    wire.send(latin)
    assert (wire.close_code(), sample.ending()) == (1007, ("misconduct", 1007))
    assert [entry.data for entry in sample.entries()[-2:-1]] == [latin]
    assert [(group.rule, group.count) for group in sample.charger.findings.all()] == [("invalid-utf8", 1)]


@pytest.mark.parametrize("broken", [frame("[]", mask=b""), frame("[]", opcode=5)], ids=["unmasked", "opcode"])
def test_a_broken_websocket_frame_is_named(sample, broken):
    wire = sample.booted()
    wire.socket.sendall(broken)
    assert (wire.close_code(), sample.ending()) == (1002, ("misconduct", 1002))
    assert sample.rules() == {"websocket-violation"}


def test_a_frame_may_have_one_mebibyte_and_no_more(sample):
    wire, text = sample.booted(), call_text("Heartbeat")
    wire.send(text.ljust(MAX_FRAME_BYTES))
    assert wire.receive()[0] == 3
    wire.socket.sendall(frame(text.ljust(MAX_FRAME_BYTES + 1))[:100])
    assert (wire.close_code(), sample.ending()) == (1009, ("misconduct", 1009))
    assert sample.rules() == {"frame-too-large"}


def test_a_large_frame_keeps_its_place_among_other_writers(sample):
    wire = sample.booted()
    group = {"timestamp": format_timestamp(timezone.now()), "sampledValue": [{"value": "1"}] * 50_000}
    wire.send(call_text("MeterValues", {"connectorId": 1, "meterValue": [group]}, "large"))
    wire.socket.sendall(frame(call_text("Heartbeat", id="behind")) + frame(b"", PING))
    assert wire.read_frame()[0] == PONG  # So the gateway has the large frame.
    store.append(sample.charger, Kind.BENCH, encode_details(event="step"))
    assert [wire.receive()[1], wire.receive()[1]] == ["large", "behind"]
    frames = [(entry.kind, entry.frame.id) for entry in sample.entries(Kind.IN, Kind.OUT)[2:]]
    assert frames == [("in", "large"), ("out", "large"), ("in", "behind"), ("out", "behind")]
    assert [entry.position for entry in sample.entries()] == list(range(1, len(sample.entries()) + 1))


def test_pings_pongs_and_the_close_code_reach_the_journal(sample):
    wire = sample.booted()
    wire.send(b"hello", PING)
    assert wire.read_frame() == (PONG, b"hello")
    wire.send(b"", PONG)
    wire.send((4001).to_bytes(2) + b"rebooting", CLOSE)
    assert (sample.ending(), sample.events(Kind.DISCONNECTED)[0]["reason"]) == (("charger", 4001), "rebooting")
    seen = [(entry.kind, entry.details["dir"]) for entry in sample.entries(Kind.PING, Kind.PONG)]
    assert seen == [("ping", "in"), ("pong", "out"), ("pong", "in")]


def test_overlapping_calls_are_answered_in_order_with_a_warning(sample):
    wire = sample.booted()
    wire.socket.sendall(b"".join(frame(call_text("StatusNotification", AVAILABLE, id)) for id in "ab"))
    assert [wire.receive()[1], wire.receive()[1]] == ["a", "b"]
    assert sample.charger.findings.get(rule="calls-overlap").count == 1


def test_findings_are_counted_in_groups_as_the_trace_gives_them(sample):
    wire = sample.booted()
    for connector in "123":
        wire.call("StatusNotification", {**AVAILABLE, "connectorId": connector, "extra": 1})
    stored = {
        (each.rule, each.count, each.first_position, each.last_position) for each in sample.charger.findings.all()
    }
    groups = FindingGroups(inspect(sample.entries()))
    assert stored == {(each.first.rule, each.count, each.first.position, each.last_position) for each in groups}
    assert ("wrong-type", 3, 4, 8) in stored


def test_commands_wait_for_the_boot_and_go_one_at_a_time(sample):
    wire = sample.connect()
    eventually(sample.is_connected)
    sample.command("ClearCache"), sample.command("GetLocalListVersion")
    assert is_silent(wire)
    wire.boot()
    first = wire.receive()
    assert is_silent(wire)
    wire.reply(first, {"status": "Accepted"})
    assert [first[2], wire.receive()[2]] == ["ClearCache", "GetLocalListVersion"]


def test_a_broken_reply_frees_the_queue_at_once_and_a_stray_one_does_not(sample):
    wire = sample.booted()
    for _command in range(4):
        sample.command("GetConfiguration", timeout=3600)
    for broken in ('[3,"{}",{{"configurationKey":[', '[4,"{}"]', '[3,"{}"]'):
        command = wire.receive()
        wire.send('[3,"never-issued",{}]')
        assert is_silent(wire)
        wire.send(broken.format(command[1]))
    assert wire.receive()[2] == "GetConfiguration"
    assert sample.entries(Kind.UNANSWERED) == []


def test_the_journal_says_why_a_command_went_unanswered(sample):
    offline = sample.command("ClearCache")
    wire = sample.booted()
    asked = [sample.command("ClearCache", timeout=timeout) for timeout in (0.2, 3600, 3600)]
    wire.receive(), wire.receive()
    wire.close()
    causes = {each["id"]: each["cause"] for each in sample.events(Kind.UNANSWERED, 4)}
    assert [causes[each.details["id"]] for each in (offline, *asked)] == ["offline", "timeout", "link-lost", "offline"]
    assert sample.ending() == ("lost", 1006)


def test_the_newest_socket_wins_and_the_old_one_does_not_take_it_offline(sample):
    old = sample.booted()
    sample.command("ClearCache", timeout=3600)
    old.receive()
    new = sample.connect()
    assert old.close_code() == 1000
    old.close()
    assert is_silent(new)
    assert [each["cause"] for each in sample.events(Kind.DISCONNECTED)] == ["replaced"]
    assert [each["cause"] for each in sample.events(Kind.UNANSWERED)] == ["link-lost"]
    assert sample.is_connected()


def test_state_outlives_the_socket(sample):
    wire, begun = sample.booted(), start()
    wire.call("StatusNotification", AVAILABLE)
    transaction_id = wire.call("StartTransaction", begun)["transactionId"]
    wire.close()
    sample.ending()
    assert sample.connect().call("StartTransaction", begun)["transactionId"] == transaction_id
    state = current_state(sample.charger)
    assert (state.registration, state.connectors[1].status) == ("Accepted", "Available")


def test_steering_and_cards_hold_from_the_very_next_frame_even_unannounced(sample, monkeypatch):
    monkeypatch.setattr(store, "ring", lambda _charger_id: None)
    wire, until = sample.booted(), timezone.now() + timedelta(hours=1)
    rules = [AnswerBoot("Pending", 7, times=1), NextTransactionId(2147483647), Refuse("Heartbeat")]
    store.append(sample.charger, Kind.STEER, encode_steering(rules, until))
    assert [(answer["status"], answer["interval"]) for answer in [wire.boot()]] == [("Pending", 7)]
    store.append(sample.charger, Kind.CARDS, encode_details(tags=["OURS"]))
    answer = wire.call("StartTransaction", start("THEIRS"))
    assert (answer["transactionId"], answer["idTagInfo"]["status"]) == (2147483647, "Invalid")
    wire.send(call_text("Heartbeat"))
    assert wire.receive()[0] == 4
    store.append(sample.charger, Kind.STEER, encode_steering())
    assert is_silent(wire)


def test_a_command_whose_ring_is_lost_is_only_delayed(sample, monkeypatch):
    monkeypatch.setattr(store, "ring", lambda _charger_id: None)
    wire = sample.booted()
    sample.command("ClearCache")
    assert wire.receive()[2] == "ClearCache"


def test_a_watcher_is_rung_without_polling(sample, monkeypatch):
    monkeypatch.setattr("ocpp_gateway.journal.doorbell.POLL_SECONDS", 3600)
    wire = sample.booted()
    with store.Watch(sample.charger) as watch:
        assert watch.read(3, 0.05) == []
        sample.command("ClearCache")
        command = wire.receive()
        head = store.head(sample.charger)
        reply = threading.Timer(0.2, wire.reply, [command, {"status": "Accepted"}])
        reply.start()
        started = time.monotonic()
        assert [entry.kind for entry in watch.read(head, 100)] == [Kind.IN]
        assert time.monotonic() - started < 90
        reply.join()


def test_positions_stay_gapless_while_others_write_too(sample):
    wire = sample.booted()
    for number in range(40):
        wire.send(call_text("Heartbeat"))
        store.append(sample.charger, Kind.BENCH, encode_details(event="step", number=number))
        wire.receive()
    assert [entry.position for entry in sample.entries()] == list(range(1, 3 + 40 * 3 + 1))


def test_secrets_reach_the_charger_but_not_the_journal(sample, sample_of):
    rehearsal = sample_of("rehearsal", sample.order)
    sample.use(with_key=False)
    identity, key, password = sample.credential.identity, rehearsal.credential.key, "an-upload-password"
    wire = rehearsal.booted()
    rehearsal.command("GetDiagnostics", {"location": f"ftp://user:{password}@127.0.0.1/folder/"})
    command = wire.receive()
    assert password in command[3]["location"]
    wire.reply(command, {"fileName": password})
    wire.send(call_text("DataTransfer", {"vendorId": key.hex(), "data": f"/ocpp/{identity}"}, id=key.decode()))
    assert wire.receive()[1] == key.decode()
    wire.send((1000).to_bytes(2) + key, CLOSE)
    rehearsal.ending()
    journal = b"".join(entry.data for entry in rehearsal.entries())
    assert not any(secret in journal for secret in (identity.encode(), key, key.hex().encode(), password.encode()))
    assert not SealedCommand.objects.exists()


def test_a_secret_that_is_made_during_a_connection_stays_out_of_its_journal(sample, sample_of):
    rehearsal = sample_of("rehearsal", sample.order)
    wire = rehearsal.booted()
    sample.use(with_key=False)
    url = sample.credential.url()
    rehearsal.command("ChangeConfiguration", {"key": "BackendUrl", "value": url})
    command = wire.receive()
    assert command[3]["value"] == url
    wire.reply(command, {"status": "Accepted", "url": url})
    assert is_silent(wire)
    assert not any(sample.credential.identity.encode() in entry.data for entry in rehearsal.entries())


@pytest.mark.parametrize(("status", "is_changed"), [("Accepted", True), ("RebootRequired", True), ("Rejected", False)])
def test_a_key_that_the_charger_accepts_replaces_the_stored_one(sample, status, is_changed):
    old, wire = sample.credential, sample.booted()
    new = Credential(old.identity, bytes(range(236, 256)))
    sample.command("ChangeConfiguration", {"key": "authorizationKey", "value": new.key.hex()})
    wire.reply(wire.receive(), {"status": status})
    assert is_silent(wire)
    assert sample.is_connected()
    working, retired = (new, old) if is_changed else (old, new)
    assert sample.credential == working
    assert (sample.connect(retired).status, sample.connect(working).status) == (401, 101)
