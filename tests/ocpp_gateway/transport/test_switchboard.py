"""The switchboard's turns, with the large frames' thread held still."""

import asyncio
import threading
from dataclasses import dataclass, field
from datetime import timedelta

import pytest
from django.db import connection
from django.utils import timezone

from ocpp_gateway.protocol.journal import Kind, whole_milliseconds
from ocpp_gateway.protocol.steering import Refuse, encode_steering
from ocpp_gateway.transport import store
from ocpp_gateway.transport.arrivals import Arrival, Event
from ocpp_gateway.transport.folding import OpenJournal
from ocpp_gateway.transport.leases import Lease
from ocpp_gateway.transport.limits import Waits
from ocpp_gateway.transport.session import Session
from ocpp_gateway.transport.switchboard import Switchboard
from ocpp_gateway.transport.upgrades import UpgradeRequest
from tests.ocpp_gateway.transport.wire import call_text


@dataclass(eq=False)
class Recorder:
    connection: str
    upgrade = UpgradeRequest("127.0.0.1", False)
    is_usable = True
    answers: asyncio.Queue = field(default_factory=asyncio.Queue)

    def send_answer(self, frame):
        self.answers.put_nowait(frame)


@pytest.mark.usefixtures("transactional_db")
def test_a_large_frame_holds_up_nobody_and_obeys_steering_that_overtook_it(sample_of, monkeypatch):
    large, small = sample_of(), sample_of()
    journals = [OpenJournal(each.charger) for each in (large, small)]
    judged, may_return, work_ahead = threading.Event(), threading.Event(), Session.work_ahead

    def work_slowly(session, arrival):
        work_ahead(session, arrival)
        judged.set()
        may_return.wait(60)

    def steer():
        until = timezone.now() + timedelta(hours=1)
        store.append(large.charger, Kind.STEER, encode_steering([Refuse("Heartbeat")], until))

    async def play():
        switchboard = Switchboard(Lease("here"), Waits())
        sockets, now = [Recorder("large"), Recorder("small")], whole_milliseconds(timezone.now())
        for journal, socket, size in zip(journals, sockets, (100_000, 100), strict=True):
            session, frame = switchboard.session_for(journal), call_text("Heartbeat").ljust(size).encode()
            session.inbox += [Arrival(socket, Event.OPENED, now, (journal.charger, []), 0)]
            session.inbox += [Arrival(socket, Event.FRAME, now, frame, 0)]
            switchboard.wake(session)
            await asyncio.to_thread(judged.wait, 60)
        quick = await sockets[1].answers.get()
        await switchboard.desk.run(steer)
        assert sockets[0].answers.empty()
        may_return.set()
        await switchboard.settled()
        for thread in (switchboard.desk, switchboard._writer):
            await thread.run(lambda: connection.close())
        return quick, sockets[0].answers.get_nowait(), sockets[0].answers.qsize()

    monkeypatch.setattr(Session, "work_ahead", work_slowly)
    quick, slow, more = asyncio.run(play())
    assert (quick[:2], slow[:2], more) == (b"[3", b"[4", 0)
    assert [entry.kind for entry in large.entries()] == ["connected", "steer", "in", "out"]
