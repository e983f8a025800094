"""Gathers what arrives from all chargers into one transaction, and sends nothing until that is committed."""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import zip_longest
from typing import NamedTuple

from django.db import Error
from django.utils import timezone

from ocpp_gateway.journal import rows
from ocpp_gateway.journal.connections import CloseCode, Presence
from ocpp_gateway.journal.writer import OpenJournal, save
from ocpp_gateway.models import Charger
from ocpp_gateway.protocol.journal import whole_milliseconds
from ocpp_gateway.transport.arrivals import Arrival, CentralSystem, Event
from ocpp_gateway.transport.database_thread import DatabaseThread, retry_every_millisecond, urgent_transaction
from ocpp_gateway.transport.large_frames import LargeFrameThreads
from ocpp_gateway.transport.limits import ALL_REHEARSALS_BYTES, REHEARSAL_SHARE_BYTES, SHARE_BYTES, Waits
from ocpp_gateway.transport.session import Draft, Session

logger = logging.getLogger(__name__)

# A commit costs as much as dozens of frames, so each waits a moment for company: longer, the busier we are.
_GATHER_SECONDS = 0.001
_GATHER_SECONDS_FOR_EACH_OTHER = 0.003
_LONGEST_GATHER_SECONDS = 0.015
_HORIZON_SECONDS = 10
_ARRIVAL_BYTES = 64  # So that pings and empty frames use up a share too.


class Turn(NamedTuple):
    """One session's part of a commit."""

    session: Session
    arrivals: list[Arrival]
    heard_until: float  # Nothing that came before this time is still waiting.
    draft: Draft | None = None


class Committer:
    def __init__(self, presence: Presence, waits: Waits, central_system: CentralSystem) -> None:
        self.presence, self._waits, self._central_system = presence, waits, central_system
        self.sessions: dict[int, Session] = {}
        self.orphans: list[tuple[Charger, str]] = []  # Connections that we dropped, and could not close in the journal.
        self.watchers: dict[int, Callable[[], None]] = {}  # By charger. Each is called after that charger's commits.
        self._writer = DatabaseThread("writer", retry_every_millisecond)
        self._threads = LargeFrameThreads()
        self._large_frames: dict[int, asyncio.Task[None]] = {}  # These sessions sit out the shared commits.
        self._due: dict[int, Session] = {}
        self._committing: asyncio.Task[None] | None = None
        self._gather_seconds = _GATHER_SECONDS
        self._horizon, self._within_horizon = 0.0, set[int]()  # The sessions with a timer that ends before it.

    def session_for(self, journal: OpenJournal) -> Session:
        """The charger's running session, or else a new one on this journal."""
        if journal.charger.pk not in self.sessions:
            self.sessions[journal.charger.pk] = Session(journal, self._central_system, self.presence, self._waits)
        return self.sessions[journal.charger.pk]

    def wake(self, session: Session) -> None:
        """Includes the session in the next commit."""
        self._due[session.id] = session
        if self._committing is None:
            self._committing = asyncio.create_task(self._commit_while_due())

    def wake_overdue(self) -> None:
        """Wakes the sessions whose timers have run out. Most only wait for a silence, so few are looked at."""
        now = time.time()
        if now >= self._horizon:
            self._horizon = now + _HORIZON_SECONDS
            self._within_horizon = {id for id, session in self.sessions.items() if session.wake_at < self._horizon}
        for session in filter(None, map(self.sessions.get, self._within_horizon)):
            if session.wake_at <= now:
                self.wake(session)

    async def settled(self) -> None:
        while busy := self._committing or next(iter(self._large_frames.values()), None):
            await busy

    async def _commit_while_due(self) -> None:
        try:
            while self._due:
                # A relayed exchange needs two commits, so it waits for no company.
                await asyncio.sleep(0 if any(each.relay for each in self._due.values()) else self._gather_seconds)
                if batch := self._next_batch():
                    await self._commit(batch)
                for_company = _GATHER_SECONDS_FOR_EACH_OTHER * (len(batch) - 1)
                self._gather_seconds = min(max(_GATHER_SECONDS, for_company), _LONGEST_GATHER_SECONDS)
        finally:
            self._committing = None

    def _next_batch(self) -> list[Turn]:
        due, self._due, batch, now = self._due, {}, [], time.time()
        room, unfinished = ALL_REHEARSALS_BYTES, []
        for session in _in_turn(due.values()):
            if session.id in self._large_frames:
                continue
            if room <= 0:
                self._due[session.id] = session
                continue
            share, size = _take_share(session)
            if not session.is_official:
                room -= size + _ARRIVAL_BYTES * len(share)
            if not session.inbox:
                batch.append(Turn(session, share, now))
            elif share:
                batch.append(Turn(session, share, session.inbox[0].at.timestamp()))
                unfinished.append(session)
            else:
                self._large_frames[session.id] = asyncio.create_task(self._take_large_frame(session))
        self._due.update((session.id, session) for session in unfinished)  # Behind those that had no turn.
        return batch

    async def _take_large_frame(self, session: Session) -> None:
        """A frame of 1 MiB can take a second, for which neither the other chargers nor the database should wait.

        So it is judged on a copy of the journal, on another thread, and then has a commit to itself.
        """
        arrival = session.inbox.pop(0)
        try:
            while True:
                draft = await self._threads.draft(session, arrival)
                if not await self._commit([Turn(session, [arrival], arrival.at.timestamp(), draft)]):
                    return
                if not draft.must_be_redone:
                    break
        except Exception:
            logger.exception("The session of charger %d failed", session.id)
            self._abandon(session, [arrival])
        else:
            self.wake(session)
        finally:
            del self._large_frames[session.id]

    async def _commit(self, batch: list[Turn]) -> bool:
        """Returns whether all of it was stored."""
        try:
            failed = await self._writer.run(_write, batch)
        except Exception as error:
            logger.error("Nothing could be stored for %d chargers, so they are disconnected: %s", len(batch), error)
            failed = [turn.session for turn in batch]
        for session, arrivals, _heard_until, draft in batch:
            if failed and session in failed:
                self._abandon(session, arrivals)
                continue
            session.act()
            if session.wake_at < self._horizon:
                self._within_horizon.add(session.id)
            if watcher := self.watchers.get(session.id):
                watcher()
            if session.inbox or session.announcements:
                self._due.setdefault(session.id, session)
            elif session.socket is None and draft is None and not session.relayed:
                self._forget(session)
        return not failed

    def _abandon(self, session: Session, arrivals: list[Arrival]) -> None:
        """Its state has run ahead of the journal. The charger got no answer, so it will reconnect and repeat itself."""
        sockets = {session.stored_socket, *(arrival.socket for arrival in (*arrivals, *session.inbox))}
        for socket in filter(None, sockets):
            self.orphans.append((session.journal.charger, socket.connection))
            socket.hang_up(CloseCode.INTERNAL_ERROR, "The lab could not store this charger's messages")
        session.abandon()
        self._forget(session)

    def _forget(self, session: Session) -> None:
        del self.sessions[session.id]
        self._due.pop(session.id, None)


def _in_turn(sessions: Iterable[Session]) -> list[Session]:
    """The official chargers, and then one rehearsal of each vendor, round and round."""
    official: list[Session] = []
    by_vendor: dict[str, list[Session]] = defaultdict(list)
    for session in sessions:
        (official if session.is_official else by_vendor[session.journal.charger.order_vendor]).append(session)
    return official + [session for turn in zip_longest(*by_vendor.values()) for session in turn if session]


def _take_share(session: Session) -> tuple[list[Arrival], int]:
    """The arrivals that fit into one commit, and their frames' bytes. None fit, if the first is a large frame."""
    inbox, size, share = session.inbox, 0, SHARE_BYTES if session.is_official else REHEARSAL_SHARE_BYTES
    for index, arrival in enumerate(inbox):
        if arrival.event is Event.FRAME:
            if size + len(arrival.content) > share:
                session.inbox = inbox[index:]
                return inbox[:index], size
            size += len(arrival.content)
    session.inbox = []
    return inbox, size


@urgent_transaction()
def _write(batch: list[Turn]) -> list[Session]:
    """Returns the sessions that failed by themselves. Nothing of theirs is stored, and the others go on."""
    heads = {turn.session.id: turn.session.journal.state.position for turn in batch}
    rows.lock_journals(heads)
    behind = set(rows.grown_beyond(heads))
    deleted = rows.deleted([turn.session.id for turn in batch if not turn.session.is_official])
    now = whole_milliseconds(timezone.now())
    written, failed = [], []
    for session, arrivals, heard_until, draft in batch:
        if session.id in deleted:  # By its vendor. An entry of its would undo the whole commit.
            failed.append(session)
            continue
        try:
            if session.id in behind:
                session.journal.catch_up()
                now = whole_milliseconds(timezone.now())
            session.step(arrivals, heard_until, now, draft)
            written.append(session.journal)
        except Error:
            raise
        except Exception:
            logger.exception("The session of charger %d failed", session.id)
            failed.append(session)
    save(written)
    return failed
