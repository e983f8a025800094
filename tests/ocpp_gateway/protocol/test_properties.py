import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ocpp_gateway.protocol.actions import FROM_CHARGER
from ocpp_gateway.protocol.inspector import Inspector
from ocpp_gateway.protocol.journal import Kind
from ocpp_gateway.protocol.responder import respond
from ocpp_gateway.protocol.schemas import schema_of
from ocpp_gateway.protocol.steering import AnswerBoot, NextTransactionId, Refuse
from tests.ocpp_gateway.protocol.conversation import Conversation, watts
from tests.ocpp_gateway.protocol.examples import MESSAGES, example, exchange, places, valid
from tests.ocpp_gateway.protocol.invariants import check_frames, check_trace, check_trace_lines

SCALARS = (
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(["", "a", "in", "\ud800", *FROM_CHARGER])
)
JSON = SCALARS | st.lists(SCALARS, max_size=2) | st.dictionaries(st.sampled_from(["", "idTag"]), SCALARS)
AWKWARD = [None, True, -1, 2**64 - 1, 10**30, 1.5, "", "1e999", "\0", [], [[]], [{}], {}, {"value": []}]


@given(st.lists(st.tuples(st.sampled_from([Kind.IN, Kind.OUT]), st.binary(max_size=40)), max_size=3))
def test_no_bytes_crash_the_parser_the_rules_or_the_responder(frames):
    check_frames(frames)


@given(st.sampled_from([2, 3, 4]), st.lists(JSON, max_size=5))
def test_no_json_crashes_them(kind, elements):
    check_frames([(Kind.IN, json.dumps([kind, *elements]).encode())])


@given(st.sampled_from(FROM_CHARGER), st.integers(0, 400), st.integers(0, 3), st.binary(max_size=3))
def test_no_damage_to_a_real_frame_crashes_them(action, start, length, damage):
    frame = json.dumps([2, "a", action, example(schema_of(action))]).encode()
    start %= len(frame)
    check_frames([(Kind.IN, frame[:start] + damage + frame[start + length :]), (Kind.IN, frame[:start])])


@pytest.mark.parametrize(("action", "reply"), MESSAGES)
def test_no_value_in_any_field_crashes_them(action, reply):
    schema = schema_of(action, reply=reply)
    payload, talk = example(schema), Conversation().booted()
    talk.start()
    for _path, _schema, holder, key, _required in list(places(schema, payload)):
        right = holder[key]
        for holder[key] in AWKWARD:
            exchange(talk, action, reply, payload)
        holder[key] = right
    check_frames(
        [(entry.kind, entry.data) for entry in talk.entries if entry.kind is Kind.IN or entry.data[1:2] == b"2"]
    )


@given(
    st.binary(max_size=60) | st.builds(json.dumps, st.fixed_dictionaries(dict.fromkeys(["t", "dir", "frame"], JSON)))
)
def test_no_file_crashes_the_trace_reader(data):
    data = data if isinstance(data, bytes) else data.encode()
    check_trace(data)
    check_trace_lines(data)


@pytest.mark.parametrize(("action", "reply"), MESSAGES)
def test_no_valid_message_gets_a_framing_or_schema_error(action, reply):
    @settings(max_examples=20)
    @given(valid(schema_of(action, reply=reply)))
    def check(payload):
        talk = Conversation()
        exchange(talk, action, reply, payload)
        assert [finding for finding in talk.findings if finding.is_syntax_error] == []

    check()


def test_resuming_from_a_snapshot_at_any_entry_changes_no_finding_and_no_answer():
    talk = Conversation("pea-volta").booted()
    talk.steer(NextTransactionId(7), Refuse("StopTransaction", times=1), AnswerBoot("Pending", times=1))
    transaction = talk.start()
    talk.reply(talk.command("TriggerMessage", requestedMessage="Heartbeat"), status="Accepted")
    talk.command("GetConfiguration", key=["HeartbeatInterval"])
    for energy in (1000, 1001, 1002, 5):
        talk.meter(transaction, energy, watts(7200), after=40)
    for _ in range(3):
        talk.stop(transaction, 1)
    talk.reconnect()
    talk.boot()
    talk.call("Heartbeat", id="m1")
    assert len(set(talk.faults())) > 8

    resumed, findings = Inspector("pea-volta"), []
    for entry, following in zip(talk.entries, [*talk.entries[1:], None], strict=True):
        findings += resumed.apply(entry)
        resumed = Inspector.restore(resumed.snapshot())
        answer = respond(resumed.state, entry)
        assert answer is None or answer == following.data
    assert findings == talk.findings
