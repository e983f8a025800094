"""Whatever a charger sends, what its run remembers stops growing."""

import gc
import sys
from datetime import UTC, datetime

import pytest

from ocpp_gateway.bench import knowledge
from ocpp_gateway.bench.events import RunStart
from ocpp_gateway.protocol.journal import Entry, Kind, encode_details
from tests.ocpp_gateway.plans.runs import run
from tests.support.heavy_frames import SHAPES

NOW, MIB = datetime(2026, 1, 1, tzinfo=UTC), 2**20
MIB_FOR_EACH_REMEMBERED = 14


class Fed:
    def __init__(self):
        started = RunStart(id="run", cases=(), attended=False, official=False, campaign="", evidence_from=None)
        self.known = knowledge.Knowledge(Entry(1, NOW, Kind.BENCH, started.encode()))

    def add(self, kind, data):
        self.known.apply(Entry(self.known.here.position + 1, NOW, kind, data))

    def mib(self):
        seen, total, level = set(), 0, [vars(self.known)]
        while level := list({id(each): each for each in level if id(each) not in seen}.values()):
            level = [each for each in level if not callable(each)]
            seen.update(map(id, level))
            total += sum(map(sys.getsizeof, level))
            level = gc.get_referents(*level) + [key for each in level if type(each) is dict for key in each]
        return total / MIB


@pytest.mark.parametrize(
    ("remembered", "size"),
    [(1, 15_000), *(pytest.param(16, size, marks=pytest.mark.acceptance) for size in (15_000, 1_000_000))],
)
@pytest.mark.parametrize("shape", SHAPES)
def test_no_shape_of_frame_makes_a_run_outgrow_its_bound(monkeypatch, remembered, shape, size):
    monkeypatch.setattr(knowledge, "REMEMBERED_MIB", remembered)
    fed = Fed()
    for number in range(3 * remembered * MIB // size):
        fed.add(Kind.IN, SHAPES[shape](number, size))
    assert fed.mib() < MIB_FOR_EACH_REMEMBERED * (remembered + 1)


@pytest.mark.parametrize("shape", ["actions", "connectors", "transactions"])
def test_made_up_names_are_forgotten(monkeypatch, shape):
    monkeypatch.setattr(knowledge, "REMEMBERED_MIB", 0)
    fed = Fed()
    for number in range(2000):
        fed.add(Kind.IN, SHAPES[shape](number, 300))
    fed.add(Kind.IN, SHAPES["text"](0, MIB))
    assert len(fed.known.messages) + len(fed.known.statuses) + len(fed.known.transactions) < 510
    assert fed.known.transaction_count == 2000 * (shape == "transactions")


def test_large_replies_and_their_keys_are_forgotten(monkeypatch):
    monkeypatch.setattr(knowledge, "REMEMBERED_MIB", 1)
    fed = Fed()
    for number in range(20):
        fed.add(Kind.COMMAND, encode_details(id=str(number), action="GetConfiguration", payload={}, timeout=30))
        keys = ",".join(f'{{"key":"{number}.{each}","value":"1"}}' for each in range(8000))
        fed.add(Kind.IN, f'[3,"{number}",{{"configurationKey":[{keys}]}}]'.encode())
    assert fed.mib() < 14


def test_an_ordinary_run_is_far_from_forgetting():
    entries = run("PEA-14", "PEA-12").entries
    assert sum(map(knowledge.weight_of, entries)) < 1.2 * sum(len(entry.data) for entry in entries)
