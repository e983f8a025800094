import json
from dataclasses import make_dataclass

import pytest

from ocpp_gateway.protocol.actions import FROM_CHARGER
from ocpp_gateway.protocol.inspector import Inspector
from ocpp_gateway.protocol.journal import Kind
from ocpp_gateway.protocol.memory import dump_snapshot, load_snapshot
from ocpp_gateway.protocol.responder import respond
from ocpp_gateway.protocol.schemas import schema_of
from ocpp_gateway.protocol.steering import AnswerBoot, AnswerTag, NextTransactionId, Refuse, encode_steering
from ocpp_gateway.protocol.validation import payload_deviations
from tests.ocpp_gateway.protocol.conversation import Conversation
from tests.ocpp_gateway.protocol.examples import example


@pytest.fixture
def talk():
    return Conversation().booted()


def status_of(talk, tag):
    return talk.call("Authorize", idTag=tag)["idTagInfo"]["status"]


@pytest.mark.parametrize("action", FROM_CHARGER)
def test_every_action_gets_a_valid_answer_even_with_an_empty_payload(talk, action):
    for number, payload in enumerate([example(schema_of(action)), {}]):
        kind, id, answer = talk.send([2, f"x{number}", action, payload])
        assert (kind, id, payload_deviations(action, answer, reply=True)) == (3, f"x{number}", [])


def test_the_time_given_is_the_entrys(talk):
    talk.wait(90.5)
    assert talk.call("Heartbeat") == {"currentTime": "2026-03-02T04:01:30.500Z"}


def test_only_an_unusable_or_foreign_call_gets_an_error(talk):
    assert talk.call("Explode") == "NotImplemented"
    assert talk.call("Reset", type="Hard") == "NotSupported"
    assert talk.send(b'[2,"a","Heartbeat",{')[:3] == [4, "a", "FormationViolation"]
    assert talk.faults() == ["action-unknown", "action-wrong-direction", "json-truncated"]


@pytest.mark.parametrize(
    "data", [b"ping", b'[1,"a","Heartbeat",{}]', b'[3,"a"', b'[4,"a"]', b'[2,null,"Heartbeat",{}]']
)
def test_what_is_not_a_call_with_an_id_gets_no_answer(talk, data):
    assert talk.send(data) is None


@pytest.mark.parametrize("id", ["a" * 37, "a" * 5000, 7, "", "ก\0"])
def test_an_odd_id_is_echoed_as_it_came(talk, id):
    assert talk.send([2, id, "Heartbeat", {}])[:2] == [3, id]


def test_a_start_keeps_its_id_and_status_when_repeated_even_after_a_restart(talk):
    started = talk.now
    first = talk.start()
    talk.event(Kind.CARDS, tags=["OTHER"])
    talk.inspector = Inspector.restore(talk.inspector.snapshot())
    talk.wait(5)
    again = talk.call("StartTransaction", connectorId="1", idTag="CARD", meterStart=1000, timestamp=started)
    assert again == {"transactionId": first, "idTagInfo": {"status": "Accepted"}}
    assert talk.start(connector=2) == first + 1


def test_starts_that_overlap_get_different_ids(talk):
    payload = example(schema_of("StartTransaction"))
    frames = [[2, f"c{number}", "StartTransaction", payload | {"connectorId": number}] for number in (1, 2)]
    entries = [talk.record(Kind.IN, json.dumps(frame).encode()) for frame in frames]
    assert [json.loads(respond(talk.state, entry))[2]["transactionId"] for entry in entries] == [1001, 1002]


def test_any_tag_is_good_until_cards_are_registered(talk):
    assert status_of(talk, "ANY") == "Accepted"
    talk.event(Kind.CARDS, tags=["04aabb"])
    assert [status_of(talk, tag) for tag in ("04AABB", "ANY")] == ["Accepted", "Invalid"]


def test_our_own_tags_and_those_learnt_at_a_prompt_stay_good(talk):
    talk.event(Kind.CARDS, tags=["LAB"])
    talk.command("RemoteStartTransaction", idTag="APP")
    talk.steer(AnswerTag())
    assert status_of(talk, "NEW") == "Accepted"
    talk.steer()
    assert [status_of(talk, tag) for tag in ("APP", "NEW", "STRANGER")] == ["Accepted", "Accepted", "Invalid"]


def test_one_tag_can_be_blocked(talk):
    talk.steer(AnswerTag("Blocked", tag="bad"))
    assert [status_of(talk, tag) for tag in ("BAD", "GOOD")] == ["Blocked", "Accepted"]


def test_boot_answers_follow_the_steering_in_turn(talk):
    talk.steer(AnswerBoot("Rejected", 30, times=1), AnswerBoot("Pending", 20, times=1))
    answers = [talk.boot() for _ in range(3)]
    assert [(one["status"], one["interval"]) for one in answers] == [
        ("Rejected", 30),
        ("Pending", 20),
        ("Accepted", 300),
    ]


def test_steering_lapses_by_itself(talk):
    talk.steer(Refuse("Heartbeat"), seconds=60)
    assert talk.call("Heartbeat") == "InternalError"
    talk.wait(61)
    assert "currentTime" in talk.call("Heartbeat")


def test_steering_without_an_end_is_refused():
    with pytest.raises(ValueError, match="needs an end"):
        encode_steering([AnswerBoot()])


def test_one_message_is_refused_by_its_content_whatever_its_id(talk):
    first, second = talk.start(connector=1), talk.start(connector=2)
    talk.steer(Refuse("StopTransaction", {"transactionId": first}))
    assert [talk.stop(first), talk.stop(second), talk.stop(str(first))] == ["InternalError", {}, "InternalError"]


def test_a_steered_transaction_id_is_given_once(talk):
    talk.steer(NextTransactionId(2147483647))
    assert talk.start() == talk.start() == 2147483647
    assert 1000 < talk.start(connector=2) < 2000


def test_the_state_follows_statuses_transactions_and_keys(talk):
    transaction = talk.start()
    talk.status("Faulted", connector="1", error="Error")
    talk.configuration(HeartbeatInterval="300", NumberOfConnectors=2)
    talk.reply(talk.command("ChangeConfiguration", key="heartbeatinterval", value="60"), status="Accepted")
    talk.reply(talk.command("ChangeConfiguration", key="NumberOfConnectors", value="9"), status="Rejected")
    state = talk.state
    assert (state.registration, state.connectors[1].status, state.open_transaction(1).id) == (
        "Accepted",
        "Faulted",
        transaction,
    )
    assert (state.setting("HeartbeatInterval"), state.setting("numberofconnectors")) == ("60", "2")
    talk.stop(transaction)
    assert state.open_transaction(1) is None


def test_a_command_is_queued_then_outstanding_until_even_a_broken_reply(talk):
    talk.event(Kind.COMMAND, id="c", action="ClearCache", payload={}, timeout=5)
    assert list(talk.state.queued) == ["c"]
    talk.record(Kind.OUT, b'[2,"c","ClearCache",{}]')
    talk.send([3, "other", {}])
    assert (talk.state.queued, talk.state.outstanding["c"].timeout) == ({}, 5)
    talk.send(b'[3,"c",{"sta')
    assert talk.state.outstanding == {}


def test_the_end_of_an_old_socket_leaves_the_charger_connected(talk):
    talk.connect()
    talk.event(Kind.DISCONNECTED, connection=1, cause="replaced")
    assert (talk.state.connected, talk.state.registration, talk.rules()) == (True, "Accepted", ["connection-replaced"])


def test_a_snapshot_stays_small_whatever_the_charger_sends(talk):
    sizes = []
    for turn in range(2):
        for number in range(70 * turn, 70 * turn + 70):  # Each turn fills every table.
            talk.status("x" * 900, connector=number)
            talk.meter(talk.start(connector=number, tag=f"{number:0900}"), number, connector=number)
            talk.configuration(**{f"{number}-{each}".ljust(900, "k"): "v" for each in range(5)})
            talk.command("RemoteStartTransaction", idTag=f"T{number}")
        sizes.append(len(talk.inspector.snapshot()))
    assert sizes[1] < min(sizes[0] * 1.05, 200_000)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda saved: saved[saved.index(b"{") :],
        lambda saved: saved[:-9],
        lambda saved: saved.replace(b":0", b':"0"'),
        lambda saved: b"",
        lambda saved: saved.replace(b"Available", b"\xff"),
    ],
    ids=["as-the-first-release-wrote-it", "cut-off", "wrong-type", "empty", "not-text"],
)
def test_a_snapshot_that_cannot_be_trusted_is_refused(spoil):
    with pytest.raises(ValueError):  # noqa: PT011 - whatever the cause, the journal is folded afresh
        Inspector.restore(spoil(Conversation().booted().inspector.snapshot()))


def test_a_snapshot_from_before_a_field_was_added_is_refused_though_the_field_has_a_default():
    def version(*fields):
        return make_dataclass("State", [("parts", list[make_dataclass("Part", [(name, int, 0) for name in fields])])])

    saved = dump_snapshot(version("a")([]))
    assert load_snapshot(version("a"), saved).parts == []
    with pytest.raises(ValueError, match="not a snapshot"):
        load_snapshot(version("a", "b"), saved)
