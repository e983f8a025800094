"""The gateway and the bench take a stop for the same transaction."""

from datetime import timedelta

import pytest

from ocpp_gateway.bench.events import RunStart
from ocpp_gateway.bench.knowledge import Knowledge
from ocpp_gateway.protocol.journal import Kind
from ocpp_gateway.protocol.steering import Refuse
from tests.ocpp_gateway.protocol.conversation import Conversation


@pytest.fixture
def talk():
    talk = Conversation()
    talk.record(Kind.BENCH, RunStart("run", ()).encode())
    return talk.booted()


def still_running(talk):
    known = Knowledge(talk.entries[0])
    for entry in talk.entries[1:]:
        known.apply(entry)
    connectors = [each.connector for each in known.transactions if each.is_open]
    assert connectors == [each.connector for each in talk.state.transactions if each.is_open]
    return connectors


@pytest.mark.parametrize("id", [0, 65535, -1, None])
def test_a_wrong_id_ends_the_only_transaction(talk, id):
    talk.start()
    talk.stop(id)
    assert still_running(talk) == []


def test_a_wrong_id_is_one_finding_and_the_next_start_is_none(talk):
    talk.start()
    talk.stop(0)
    talk.wait(5)
    talk.start(meter=2000)
    assert talk.rules() == ["transaction-id-wrong"]


def test_a_wrong_id_ends_neither_of_two(talk):
    talk.start()
    talk.start(connector=2)
    talk.stop(77)
    assert still_running(talk) == [1, 2]


def test_minus_one_ends_the_one_that_got_no_id(talk):
    talk.start()
    talk.steer(Refuse("StartTransaction"))
    talk.call("StartTransaction", connectorId=2, idTag="A", meterStart=0, timestamp=talk.now)
    talk.stop(-1)
    assert still_running(talk) == [1]


def test_neither_backlog_nor_a_repeated_stop_ends_the_next_transaction(talk):
    first = talk.start()
    talk.stop(first)
    talk.start(meter=2000)
    talk.stop(first)
    talk.stop(77, timestamp=talk.now - timedelta(days=1))
    assert still_running(talk) == [1]
    talk.wait(60)
    talk.stop(first, meter=3000)  # A new stop under the old id.
    assert (still_running(talk), talk.rules()[-1]) == ([], "transaction-id-wrong")


def test_the_gateway_does_not_guess_while_another_connector_may_have_one_from_before(talk):
    talk.status("Finishing", connector=2)
    talk.start()
    talk.stop(77)
    assert talk.state.open_transaction(1)
