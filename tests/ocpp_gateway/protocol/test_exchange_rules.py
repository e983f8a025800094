"""Ids, replies, timeouts and triggers."""

import json

import pytest

from ocpp_gateway.protocol.inspector import syntax_errors, timestamps_of
from ocpp_gateway.protocol.journal import Kind
from ocpp_gateway.protocol.steering import AnswerBoot, Refuse
from tests.ocpp_gateway.protocol.conversation import BOOT, Conversation


@pytest.fixture
def talk():
    return Conversation().booted()


def test_an_id_used_for_another_message_is_an_error_and_is_answered_afresh(talk):
    talk.call("Heartbeat", id="a")
    assert talk.call("Authorize", id="a", idTag="X") == {"idTagInfo": {"status": "Accepted"}}
    assert talk.only().rule == "message-id-reused"


def test_a_counter_that_wraps_is_caught_long_after(talk):
    for number in range(500):
        talk.call("Authorize", id=f"n{number}", idTag="X")
    talk.call("Heartbeat", id="n0")
    assert talk.faults() == ["message-id-reused"]


def test_a_refused_call_or_one_whose_answer_may_be_lost_may_keep_its_id(talk):
    talk.steer(Refuse("DataTransfer", times=1))
    talk.call("DataTransfer", id="a", vendorId="x", data="y")
    talk.call("DataTransfer", id="a", data="y", vendorId="x")
    talk.reconnect()
    talk.call("DataTransfer", id="a", vendorId="x", data="y")
    assert talk.rules() == []
    talk.call("DataTransfer", id="a", vendorId="x", data="y")
    assert talk.rules() == ["call-repeated"]


def test_an_id_from_before_a_reboot_is_only_a_warning(talk):
    talk.call("Heartbeat", id="1")
    talk.reconnect()
    talk.call("BootNotification", id="1", **BOOT)
    assert talk.rules() == ["message-id-reused-after-boot"]


def test_overlapping_calls_are_a_warning_but_crossing_and_timed_out_ones_are_not(talk):
    ours = talk.command("ClearCache")
    talk.record(Kind.IN, b'[2,"a","Heartbeat",{}]')
    talk.reply(ours, status="Accepted")
    talk.wait(30)
    talk.record(Kind.IN, b'[2,"b","Heartbeat",{}]')
    assert talk.rules() == []
    talk.record(Kind.IN, b'[2,"c","Heartbeat",{}]')
    assert talk.rules() == ["calls-overlap"]


def test_an_overlap_shows_in_the_arrival_stamps_too(talk):
    talk.record(Kind.IN, b'[2,"a","Heartbeat",{}]')
    talk.wait(0.02)
    talk.record(Kind.OUT, b'[3,"a",{}]')
    talk.wait(-0.01)
    talk.call("Heartbeat")
    assert talk.rules() == ["calls-overlap"]


def test_a_stray_reply_is_never_issued_a_duplicate_or_late(talk):
    answered = talk.command("ClearCache")
    talk.reply("never-sent", status="Accepted")
    talk.reply(answered, status="Accepted")
    talk.reply(answered, status="Accepted")
    late = talk.command("ClearCache")
    talk.wait(31)
    talk.event(Kind.UNANSWERED, id=late, cause="timeout")
    talk.reply(late, status="Maybe")
    assert talk.rules() == ["reply-unknown-id", "reply-duplicate", "call-unanswered", "reply-late", "value-not-allowed"]


def test_an_unanswered_call_is_reported_once_at_its_own_position_and_only_after_its_timeout(talk):
    talk.command("ClearCache")
    position = len(talk.entries)
    for seconds, expected in ((29, []), (2, ["call-unanswered"]), (60, ["call-unanswered"])):
        talk.wait(seconds)
        talk.call("Authorize", idTag="X")
        assert talk.rules() == expected
    assert talk.only().position == position


def test_a_call_cut_off_by_our_outage_is_no_finding(talk):
    talk.command("ClearCache")
    talk.wait(600)
    talk.event(Kind.BENCH, event="timeout")
    talk.reconnect("lab")
    talk.call("Heartbeat")
    assert talk.rules() == []


def test_what_an_invalid_command_of_ours_provokes_is_no_finding(talk):
    talk.reply(talk.command("GetConfiguration", key=["k" * 51]), unknownKey=["k" * 51])
    talk.send([4, talk.command("Explode"), "NotImplemented", "", {}])
    talk.record(Kind.OUT, b'[2,"%s","ClearCache",{}]' % (b"a" * 40))
    talk.reply("a" * 40, status="Accepted")
    talk.record(Kind.OUT, b"garbage")
    talk.send([4, "-1", "FormationViolation", "", {}])
    talk.command("Reset", type="Warm")
    talk.wait(60)
    talk.call("Heartbeat")
    assert talk.rules() == []


def test_a_rejected_charger_need_not_answer():
    talk = Conversation()
    talk.steer(AnswerBoot("Rejected", 60, times=1))
    talk.boot()
    talk.command("ClearCache")
    talk.wait(60)
    talk.boot()
    assert talk.rules() == []


def test_refusing_a_core_action_is_a_warning_and_any_other_a_note(talk):
    talk.send([4, talk.command("GetLocalListVersion"), "NotSupported", "", {}])
    talk.send([4, talk.command("ClearCache"), "NotImplemented", "", {}])
    assert talk.rules() == ["call-refused", "core-action-unsupported"]


@pytest.mark.parametrize(
    ("connector", "status", "expected"),
    [(1, "Available", ["triggered-before-confirmation"]), (0, "Available", []), (1, "Preparing", [])],
)
def test_only_the_triggered_message_itself_can_come_too_early(talk, connector, status, expected):
    trigger = talk.command("TriggerMessage", requestedMessage="StatusNotification", connectorId=1)
    talk.status(status, connector)
    talk.reply(trigger, status="Accepted")
    assert talk.rules() == expected


@pytest.mark.parametrize(("idle", "expected"), [(5, ["triggered-before-confirmation"]), (300, [])])
def test_a_heartbeat_that_was_due_may_cross_its_trigger(talk, idle, expected):
    talk.wait(idle)
    talk.command("TriggerMessage", requestedMessage="Heartbeat")
    talk.call("Heartbeat")
    assert talk.rules() == expected


@pytest.mark.parametrize(("status", "expected"), [("Accepted", ["trigger-not-followed"]), ("Rejected", [])])
def test_an_accepted_trigger_must_be_followed(talk, status, expected):
    talk.reply(talk.command("TriggerMessage", requestedMessage="MeterValues"), status=status)
    talk.wait(61)
    talk.call("Heartbeat")
    assert talk.rules() == expected


@pytest.mark.parametrize("action", ["DiagnosticsStatusNotification", "FirmwareStatusNotification"])
def test_idle_is_reported_only_when_triggered(talk, action):
    talk.call(action, status="Idle")
    talk.reply(talk.command("TriggerMessage", requestedMessage=action), status="Accepted")
    talk.call(action, status="Idle")
    assert talk.rules() == ["idle-not-triggered"]


def test_the_gateways_faults_become_findings(talk):
    talk.event(Kind.FAULT, rule="frame-too-large", values={"limit": 5})
    talk.event(Kind.FAULT, rule="from-the-future")
    assert talk.rules() == ["frame-too-large", "transport-fault"]
    assert str(talk.findings[0].message) == "A frame is larger than 5 bytes."


def test_a_span_may_begin_between_our_call_and_its_reply(talk):
    talk.reply(talk.command("ClearCache"), status="Accepted")
    talk.reply("never-sent")
    assert [found.position for found in syntax_errors(talk.entries[-2:])] == [len(talk.entries)]


def test_a_span_gives_its_syntax_errors_and_all_its_timestamps(talk):
    talk.status("Available", timestamp="1970-01-01T00:00:00", info=5)
    talk.event(Kind.FAULT, rule="invalid-utf8")
    talk.reply(talk.command("GetCompositeSchedule", connectorId=1, duration=60), status="Rejected", scheduleStart=7)
    assert [(found.rule, found.path) for found in syntax_errors(talk.entries)] == [
        ("wrong-type", "info"),
        ("invalid-utf8", ""),
        ("wrong-type", "scheduleStart"),
    ]
    assert [found[1:] for found in timestamps_of(talk.entries)] == [
        ("StatusNotification", "timestamp", "1970-01-01T00:00:00"),
        ("GetCompositeSchedule", "scheduleStart", 7),
    ]


def test_an_id_from_an_earlier_connection_is_a_warning_and_one_from_this_connection_an_error(talk):
    """OCPP-J 4.1.4 speaks of one connection. Only the errata of 2025 go further."""
    talk.call("Heartbeat", id="1")
    talk.reconnect()
    talk.call("Authorize", id="1", idTag="X")
    talk.call("Heartbeat", id="1")
    found = [(each.rule, each.is_syntax_error) for each in talk.findings]
    assert found == [("message-id-reused-after-reconnection", False), ("message-id-reused", True)]


def test_an_id_from_before_a_known_restart_is_no_framing_error_even_ahead_of_the_boot(talk):
    talk.call("Heartbeat", id="1")
    talk.reply(talk.command("Reset", type="Hard"), status="Accepted")
    talk.reconnect()
    talk.call("Authorize", id="1", idTag="X")
    assert talk.rules() == ["message-id-reused-after-boot", "call-before-boot"]


@pytest.mark.parametrize(("has_answers", "positions"), [(True, [2]), (False, [])])
def test_a_call_that_overlaps_the_first_one_is_named_if_the_trace_holds_our_answers(has_answers, positions):
    talk = Conversation()
    talk.record(Kind.IN, json.dumps([2, "a", "BootNotification", BOOT]).encode())
    talk.record(Kind.IN, b'[2,"b","Heartbeat",{}]')
    if has_answers:
        talk.record(Kind.OUT, b'[3,"a",{"status":"Accepted"}]')
        talk.record(Kind.OUT, b'[3,"b",{}]')
    assert [found.position for found in talk.findings if found.rule == "calls-overlap"] == positions
