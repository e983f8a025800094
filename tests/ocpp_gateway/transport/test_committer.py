"""The committer's turns, with stand-ins for the sockets so that each step can be held still."""

import asyncio
import threading
from dataclasses import dataclass, field
from datetime import timedelta

import pytest
from django.db import connection
from django.utils import timezone

from ocpp_gateway.journal import store
from ocpp_gateway.journal.connections import Presence
from ocpp_gateway.journal.writer import OpenJournal
from ocpp_gateway.protocol.journal import Kind, whole_milliseconds
from ocpp_gateway.protocol.responder import respond
from ocpp_gateway.protocol.steering import Refuse, encode_steering
from ocpp_gateway.transport.arrivals import Arrival, Event
from ocpp_gateway.transport.committer import Committer
from ocpp_gateway.transport.database_thread import DatabaseThread
from ocpp_gateway.transport.limits import Waits
from ocpp_gateway.transport.session import Session
from ocpp_gateway.transport.upgrades import UpgradeRequest
from tests.ocpp_gateway.transport.wire import call_text

pytestmark = pytest.mark.usefixtures("transactional_db")


@dataclass(eq=False)
class Recorder:
    committer: Committer
    journal: OpenJournal
    connection = "recorded"
    upgrade = UpgradeRequest("127.0.0.1", False)
    is_usable = True
    answers: asyncio.Queue = field(default_factory=asyncio.Queue)

    def __post_init__(self):
        self.report(Event.OPENED, (self.journal.charger, []))

    def report(self, event, content):
        session = self.committer.session_for(self.journal)
        session.inbox.append(Arrival(self, event, whole_milliseconds(timezone.now()), content, 0))
        self.committer.wake(session)

    def send_answer(self, frame, is_binary=False):
        self.answers.put_nowait(frame)

    send_frame = send_answer


def play(central_system, script):
    async def run():
        committer, elsewhere = Committer(Presence("here"), Waits(), central_system), DatabaseThread("another process")
        try:
            return await asyncio.wait_for(script(committer, elsewhere), 120)
        finally:
            for thread in (elsewhere, committer._writer):
                await thread.run(lambda: connection.close())

    return asyncio.run(run())


@pytest.mark.parametrize(("purpose", "drafts"), [("official", 1), ("rehearsal", 2)])
def test_a_large_frame_holds_up_nobody_and_obeys_steering_that_overtook_it(sample_of, monkeypatch, purpose, drafts):
    large, small = sample_of(purpose), sample_of()
    large.charger.order_vendor = str(large.order.vendor_id)
    journals = [OpenJournal(each.charger) for each in (large, small)]
    judged, may_return, draft, drafted = threading.Event(), threading.Event(), Session.draft, []

    def draft_slowly(session, arrival):
        drafted.append(draft(session, arrival))
        judged.set()
        may_return.wait(60)
        return drafted[-1]

    def steer():
        until = timezone.now() + timedelta(hours=1)
        store.append(large.charger, Kind.STEER, encode_steering([Refuse("Heartbeat")], until))

    async def script(committer, elsewhere):
        sockets = [Recorder(committer, journal) for journal in journals]
        for socket, size in zip(sockets, (100_000, 100), strict=True):
            socket.report(Event.FRAME, call_text("Heartbeat").ljust(size).encode())
            await asyncio.to_thread(judged.wait, 60)
        quick = await sockets[1].answers.get()
        await elsewhere.run(steer)
        assert sockets[0].answers.empty()
        may_return.set()
        await committer.settled()
        return quick, sockets[0].answers.get_nowait(), sockets[0].answers.qsize()

    monkeypatch.setattr(Session, "draft", draft_slowly)
    quick, slow, more = play(respond, script)
    assert (quick[:2], slow[:2], more, len(drafted)) == (b"[3", b"[4", 0, drafts)
    assert [entry.kind for entry in large.entries()] == ["connected", "steer", "in", "out"]


def test_a_central_system_that_answers_later_is_asked_after_the_commit_and_its_answer_stored_first(sample_of):
    sample, answer = sample_of(), b'[3,"late",{"currentTime":"2026-03-02T04:00:00Z"}]'
    journal, stored = OpenJournal(sample.charger), []

    def kinds():
        return [entry.kind for entry in store.read(sample.charger)]

    async def script(committer, elsewhere):
        nonlocal answer_later

        answer_later = (passed_on := asyncio.Queue()).put_nowait
        socket = Recorder(committer, journal)
        socket.report(Event.FRAME, call_text("Heartbeat", id="late").encode())
        await passed_on.get()
        stored.append(await elsewhere.run(kinds))
        socket.report(Event.LATE_FRAME, answer)
        sent = await socket.answers.get()
        stored.append(await elsewhere.run(kinds))
        return sent

    answer_later = None
    assert play(lambda _state, _entry, _received: answer_later, script) == answer
    assert stored == [["connected", "in"], ["connected", "in", "out"]]
