"""The gateway's background work. None of it shares a fate with a socket: each job outlives its own failures."""

import asyncio
import logging
import math
import time
from collections.abc import Awaitable, Callable, Iterable
from contextlib import suppress
from functools import partial

from ocpp_gateway.journal import doorbell, rows
from ocpp_gateway.journal.clock import ProcessClock
from ocpp_gateway.journal.connections import RENEW_SECONDS, close_connection, stale_connections
from ocpp_gateway.transport.admission import Handshakes
from ocpp_gateway.transport.committer import Committer
from ocpp_gateway.transport.database_thread import DatabaseThread
from ocpp_gateway.transport.limits import SWEPT_PER_SECOND
from ocpp_gateway.transport.quotas import Growth, close_without_room

logger = logging.getLogger(__name__)

_TIMER_SECONDS = 0.1
_POLL_SECONDS = 1
_MERGE_RINGS_SECONDS = 0.02
_CHECK_REDIS_SECONDS = 10
_STALL_THAT_CONCERNS_ALL = 30  # Seconds. It can make a charger's clock look wrong, in frames between its runs too.


class BackgroundJobs:
    def __init__(self, committer: Committer, handshakes: Handshakes) -> None:
        self._committer, self._handshakes = committer, handshakes
        self._database = DatabaseThread("background")
        self._quotas, self._growth = DatabaseThread("quotas"), Growth()  # Apart, so that no renewal waits for it.
        self._clock, self._ticked_at = ProcessClock(), math.inf
        self._under_test: list[int] = []
        self._to_poll: list[int] = []
        self._to_ring: set[int] = set()
        self._has_news = asyncio.Event()
        self._tasks: list[asyncio.Task[None]] = []

    async def start(self) -> None:
        await self._database.run(self._committer.presence.begin)
        periods = {
            self._watch_clock: _TIMER_SECONDS,
            self._fire_timers: _TIMER_SECONDS,
            self._poll_journals: _POLL_SECONDS,
            self._renew_presence: RENEW_SECONDS,
            self._close_stale_connections: RENEW_SECONDS,
            self._enforce_quotas: _POLL_SECONDS,
            self._answer_doorbell: _POLL_SECONDS,
            self._ring_doorbells: _POLL_SECONDS,
        }
        self._tasks = [asyncio.create_task(_repeat(job, seconds)) for job, seconds in periods.items()]

    async def stop(self) -> None:
        # Again and again, because on Python 3.11 the Redis client swallows a cancellation that comes as it writes.
        while running := [task for task in self._tasks if task.cancel()]:
            await asyncio.wait(running, timeout=_TIMER_SECONDS)
        await self._database.run(self._committer.presence.end)

    async def _watch_clock(self) -> None:
        """A short stall is journalled only where a run is on. Telling thousands of chargers would cause the next."""
        due, self._ticked_at = self._ticked_at + _TIMER_SECONDS, time.monotonic()
        everyone = self._committer.sessions
        if step := self._clock.step():
            self._announce(step, everyone)
        if stall := self._clock.stall(due):
            self._announce(stall, everyone if self._ticked_at - due > _STALL_THAT_CONCERNS_ALL else self._under_test)

    def _announce(self, event: bytes, charger_ids: Iterable[int]) -> None:
        for session in filter(None, map(self._committer.sessions.get, charger_ids)):
            session.announcements.append(event)
            self._committer.wake(session)

    async def _fire_timers(self) -> None:
        self._committer.wake_overdue()

    async def _poll_journals(self) -> None:
        """Finds the commands whose ring was lost: wherever a run is on, and among the other chargers in turn."""
        self._under_test = await self._database.run(rows.held)
        waiting = self._to_poll or list(self._committer.sessions)
        due, self._to_poll = waiting[:SWEPT_PER_SECOND], waiting[SWEPT_PER_SECOND:]
        sessions = filter(None, map(self._committer.sessions.get, due + self._under_test))
        heads = {session.id: session.journal.state.position for session in sessions}
        for charger_id in await self._database.run(rows.grown_beyond, heads):
            session = self._committer.sessions.get(charger_id)
            if session and session.journal.state.position == heads[charger_id]:
                self._committer.wake(session)

    async def _renew_presence(self) -> None:
        await self._database.run(self._committer.presence.renew)

    async def _close_stale_connections(self) -> None:
        orphans = self._committer.orphans
        while orphans:
            await self._database.run(close_connection, *orphans[0])
            del orphans[0]
        for charger in await self._database.run(stale_connections):
            if self._handshakes.is_busy and not charger.is_held:
                continue  # After a crash, those that come back close their own, and no run waits for the rest.
            await self._database.run(close_connection, charger, charger.connection)

    async def _enforce_quotas(self) -> None:
        if accounts := self._growth.to_check(self._committer.sessions.values()):
            await self._quotas.run(close_without_room, accounts)

    async def _answer_doorbell(self) -> None:
        with suppress(*doorbell.FAILURES):
            async with doorbell.async_client() as client, client.pubsub() as subscription:
                await subscription.subscribe(doorbell.GATEWAYS)
                while True:
                    message = await subscription.get_message(timeout=_CHECK_REDIS_SECONDS)
                    if message is None:
                        await subscription.ping()  # Only writing shows that the server is gone.
                    elif message["type"] == "message":
                        self._look_at(int(message["data"]))

    def _look_at(self, charger_id: int) -> None:
        until = time.monotonic() + doorbell.WATCH_SECONDS
        self._committer.watchers[charger_id] = partial(self._note_news, charger_id, until)
        if session := self._committer.sessions.get(charger_id):
            self._committer.wake(session)

    def _note_news(self, charger_id: int, watched_until: float) -> None:
        if watched_until < time.monotonic():
            del self._committer.watchers[charger_id]
        else:
            self._to_ring.add(charger_id)
            self._has_news.set()

    async def _ring_doorbells(self) -> None:
        with suppress(*doorbell.FAILURES):
            async with doorbell.async_client() as client:
                while await self._has_news.wait():
                    self._has_news.clear()
                    rings, due, self._to_ring = client.pipeline(transaction=False), self._to_ring, set()
                    for charger_id in due:
                        rings.publish(doorbell.channel_of(charger_id), b"")
                    await rings.execute()
                    await asyncio.sleep(_MERGE_RINGS_SECONDS)


async def _repeat(job: Callable[[], Awaitable[None]], seconds: float) -> None:
    while True:
        try:
            await job()
        except Exception as error:
            logger.warning("%s failed, and will be tried again: %r", job.__name__, error)
        await asyncio.sleep(seconds)
