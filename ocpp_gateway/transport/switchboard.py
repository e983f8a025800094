"""The gateway's sessions: gathers what arrives into batches, and sends nothing until its batch is committed."""

import asyncio
import logging
import time
from collections.abc import Callable

from ocpp_gateway.models import Charger
from ocpp_gateway.transport.arrivals import Arrival, CloseCode, Socket
from ocpp_gateway.transport.database_thread import DatabaseThread
from ocpp_gateway.transport.desk import Desk
from ocpp_gateway.transport.folding import OpenJournal
from ocpp_gateway.transport.leases import Lease
from ocpp_gateway.transport.limits import REHEARSAL_SHARE_BYTES, Waits
from ocpp_gateway.transport.precedence import make_eager
from ocpp_gateway.transport.session import Session
from ocpp_gateway.transport.turns import LargeFrames, in_turn, take_share
from ocpp_gateway.transport.writer import Batch, commit

logger = logging.getLogger(__name__)

# A commit costs as much as dozens of frames, so each waits a moment for company: longer, the busier we are.
_GATHER_SECONDS = 0.001
_GATHER_SECONDS_FOR_EACH_OTHER = 0.003
_LONGEST_GATHER_SECONDS = 0.015
_ARRIVAL_BYTES = 64  # So that pings and empty frames use up a share too.


class Switchboard:
    def __init__(self, lease: Lease, waits: Waits) -> None:
        self.lease, self.waits = lease, waits
        self.sessions: dict[int, Session] = {}
        self.orphans: list[tuple[Charger, str]] = []  # Connections that we dropped, and could not close in the journal.
        self.desk = Desk()
        self.on_commit: Callable[[int], None] = lambda _charger_id: None
        self._writer = DatabaseThread("writer", make_eager)
        self._large_frames = LargeFrames()
        self._aside: dict[int, asyncio.Task[None]] = {}
        self._due: dict[int, Session] = {}
        self._committing: asyncio.Task[None] | None = None
        self._gather_seconds = _GATHER_SECONDS

    def session_for(self, journal: OpenJournal) -> Session:
        """The charger's running session, or else a new one on this journal."""
        if journal.charger.pk not in self.sessions:
            self.sessions[journal.charger.pk] = Session(journal, self.lease, self.waits)
        return self.sessions[journal.charger.pk]

    def wake(self, session: Session) -> None:
        """Includes the session in the next commit."""
        self._due[session.id] = session
        if self._committing is None:
            self._committing = asyncio.create_task(self._commit_while_due())

    async def settled(self) -> None:
        while busy := self._committing or next(iter(self._aside.values()), None):
            await busy

    async def _commit_while_due(self) -> None:
        try:
            while self._due:
                await asyncio.sleep(self._gather_seconds)
                if batch := self._next_batch():
                    await self._commit(batch)
                for_company = _GATHER_SECONDS_FOR_EACH_OTHER * (len(batch) - 1)
                self._gather_seconds = min(max(_GATHER_SECONDS, for_company), _LONGEST_GATHER_SECONDS)
        finally:
            self._committing = None

    def _next_batch(self) -> Batch:
        due, self._due, batch, now = self._due, {}, [], time.time()
        room, unfinished = REHEARSAL_SHARE_BYTES, []
        for session in in_turn(due.values()):
            if session.id in self._aside:
                continue
            if room <= 0 and not session.worked_ahead:
                self._due[session.id] = session
                continue
            share, size = take_share(session)
            if not session.is_official:
                room -= size + _ARRIVAL_BYTES * len(share)
            if not session.inbox:
                batch.append((session, share, now))
            elif share or session.worked_ahead:
                batch.append((session, share, session.inbox[0].at.timestamp()))
                unfinished.append(session)
            else:
                self._aside[session.id] = asyncio.create_task(self._judge_aside(session, session.inbox.pop(0)))
        self._due.update((session.id, session) for session in unfinished)  # Behind those that had no turn.
        return batch

    async def _judge_aside(self, session: Session, arrival: Arrival) -> None:
        """A frame of 1 MiB can take a second, for which neither the other chargers nor the database should wait."""
        try:
            await self._large_frames.judge(session, arrival)
        except Exception:
            logger.exception("The session of charger %d failed", session.id)
            self._abandon(session, [arrival], session.socket)
        else:
            self.wake(session)
        finally:
            del self._aside[session.id]

    async def _commit(self, batch: Batch) -> None:
        earlier_sockets = [session.socket for session, _arrivals, _until in batch]
        try:
            failed = await self._writer.run(commit, batch)
        except Exception as error:
            logger.error("Nothing could be stored for %d chargers, so they are disconnected: %s", len(batch), error)
            failed = [session for session, _arrivals, _until in batch]
        for (session, arrivals, _until), earlier_socket in zip(batch, earlier_sockets, strict=True):
            if failed and session in failed:
                self._abandon(session, arrivals, earlier_socket)
                continue
            for effect, arguments in session.effects:
                effect(*arguments)
            session.effects.clear()
            self.on_commit(session.id)
            if session.inbox:
                self._due.setdefault(session.id, session)
            elif session.socket is None:
                self._forget(session)

    def _abandon(self, session: Session, arrivals: list[Arrival], earlier_socket: Socket | None) -> None:
        """Its state has run ahead of the journal. The charger got no answer, so it will reconnect and repeat itself."""
        sockets = {arrival.socket for arrival in (*arrivals, *session.inbox)}
        if earlier_socket:
            sockets.add(earlier_socket)
        for socket in sockets:
            self.orphans.append((session.journal.charger, socket.connection))
            socket.hang_up(CloseCode.INTERNAL_ERROR, "The lab could not store this charger's messages")
        self._forget(session)

    def _forget(self, session: Session) -> None:
        del self.sessions[session.id]
        self._due.pop(session.id, None)
