"""One vendor's chargers beside the others, on the real gateway."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from certification.quotas import services as quotas
from certification.quotas.usage import usage_of
from ocpp_gateway.journal import rows, store
from ocpp_gateway.journal.writer import OpenJournal
from ocpp_gateway.models import Charger
from ocpp_gateway.protocol.inspector import Inspector
from ocpp_gateway.protocol.journal import Kind
from ocpp_gateway.services.chargers import charger_of
from tests.ocpp_gateway.transport.bench import refusals
from tests.ocpp_gateway.transport.wire import frame
from tests.support.heavy_frames import SHAPES
from tests.support.waiting import eventually

pytestmark = [pytest.mark.services("gateway"), pytest.mark.usefixtures("services")]


def large_stop(wire):
    """Returns the seconds until a StopTransaction of 20 KB is answered."""
    reading = {"timestamp": "2026-01-01T00:00:00.000Z", "sampledValue": [{"value": "1000", "unit": "Wh"}]}
    stop = {"transactionId": 1, "meterStop": 1, "timestamp": reading["timestamp"], "transactionData": [reading] * 220}
    started = time.monotonic()
    wire.call("StopTransaction", stop)
    return time.monotonic() - started


@pytest.mark.parametrize(("size", "each"), [(16_000, 12), (60_000, 4), (500_000, 1)])
def test_bystanders_are_answered_ahead_of_one_vendors_backlog(cast, sample_of, size, each):
    crowd = [sample_of("rehearsal") for _each in range(12)]
    wires = [sample.booted() for sample in crowd]
    bystanders = [sample_of().booted(), sample_of("rehearsal", vendor=cast.other_vendor).booted()]
    backlog = frame(SHAPES["samples"](0, size)) * each
    with ThreadPoolExecutor(len(wires)) as senders:
        sending = senders.map(lambda wire: wire.socket.sendall(backlog), wires)
        wires[0].receive()
        for wire in bystanders:
            large_stop(wire)
        judged = sum(store.stored(sample.charger).filter(kind=Kind.IN).count() - 1 for sample in crowd)
        list(sending)
    assert judged < len(crowd) * each * (0.75 if each == 1 else 0.5)


def test_a_huge_frame_that_an_entry_overtakes_is_still_answered_once(sample_of):
    sample = sample_of("rehearsal")
    wire = sample.booted()
    wire.socket.sendall(frame(SHAPES["samples"](0, 500_000)) + frame(SHAPES["text"](1, 300)))
    for _each in range(10):
        store.append(sample.charger, Kind.CARDS, b'{"tags":[]}')
        time.sleep(0.03)
    assert [wire.receive()[1] for _each in range(2)] == ["h0", "h1"]
    assert len(sample.entries(Kind.IN)) == 3


def test_a_full_quota_shuts_out_only_that_vendors_rehearsals_until_it_deletes_them(cast, sample_of):
    vendor, sample = cast.vendor.organisation, sample_of("rehearsal")
    others = [sample_of(order=sample.order).booted(), sample_of("rehearsal", vendor=cast.other_vendor).booted()]
    quotas.set_quota(vendor, 2, actor=cast.manager)
    wire = sample.booted()
    with suppress(OSError, AssertionError):
        for number in range(30):
            wire.send(SHAPES["text"](number, 100_000))
            wire.receive()
    assert sample.ending() == ("lab", 1008)
    assert 2 * 2**20 <= usage_of(cast.lab, vendor).used < 3 * 2**20
    assert len(rows.entries_after(sample.charger.pk, 0, store.PAGE)) < 20
    assert (sample.connect().status, refusals()[0].rule) == (507, "no-room")
    assert all(map(large_stop, others))

    quotas.delete_rehearsals(sample.order, actor=cast.vendor)
    sample.charger = charger_of(sample.order, "rehearsal")
    eventually(lambda: sample.connect().status == 101, pause=0.3)
    assert sample.events(Kind.CONNECTED)


def test_deleting_a_charger_in_the_midst_of_its_frames_costs_nobody_else_a_commit(cast, sample_of):
    official, sample = sample_of().booted(), sample_of("rehearsal")
    wire, old = sample.booted(), sample.charger.pk
    wire.socket.sendall(frame(SHAPES["samples"](0, 16_000)) * 10)
    with ThreadPoolExecutor(1) as beside:
        answers = beside.submit(lambda: [official.call("Heartbeat") for _each in range(50)])
        quotas.delete_rehearsals(sample.order, actor=cast.vendor)
        assert wire.close_code()
        assert all(answers.result())
    sample.charger = charger_of(sample.order, "rehearsal")
    assert (Charger.objects.filter(pk=old).exists(), sample.entries()) == (False, [])


def test_closing_a_connection_does_not_judge_again_a_huge_frame_that_came_meanwhile(sample_of, monkeypatch):
    sample = sample_of("rehearsal")
    wire = sample.booted()
    journal = OpenJournal(sample.charger)
    wire.send(SHAPES["text"](0, 500_000))
    wire.receive()
    with monkeypatch.context() as patch:
        patch.setattr(Inspector, "apply", lambda *_arguments: pytest.fail("It was judged again"))
        journal.leap_ahead()
    afresh = OpenJournal(sample.charger)
    assert (journal.state.position, journal.size) == (store.head(sample.charger), afresh.size)


def test_a_checkpoint_of_another_version_is_replaced_by_its_first_reader(sample_of, monkeypatch):
    sample = sample_of()
    sample.booted().close()
    sample.ending()
    state = OpenJournal(sample.charger).state
    rows.replace_checkpoints({sample.charger.pk: (b'{"version":0}', 0)})
    assert OpenJournal(sample.charger).state == state
    monkeypatch.setattr(Inspector, "apply", lambda *_arguments: pytest.fail("It was judged again"))
    assert OpenJournal(sample.charger).state == state


def test_it_is_not_put_back_for_a_charger_that_was_deleted_while_it_was_read(cast, sample_of, monkeypatch):
    sample = sample_of("rehearsal")
    rows.replace_checkpoints({sample.charger.pk: (b'{"version":0}', 0)})
    with monkeypatch.context() as patch:
        patch.setattr(OpenJournal, "catch_up", lambda _self: quotas.delete_rehearsals(sample.order, actor=cast.vendor))
        OpenJournal(sample.charger)
    deleted, sample.charger = sample.charger, charger_of(sample.order, "rehearsal")
    assert rows.checkpoint(deleted.pk) is None
