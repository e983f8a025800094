"""The threads on which large frames are judged, and how chargers share them."""

import asyncio
import sys
import time
from collections.abc import Hashable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import product
from weakref import WeakValueDictionary

from ocpp_gateway.transport.arrivals import Arrival
from ocpp_gateway.transport.limits import HUGE_FRAME_BYTES
from ocpp_gateway.transport.session import Draft, Session

# A busy thread makes each other one wait this long after each of its system calls, of which a commit makes dozens.
THREAD_TURN_SECONDS = 0.002
_TURN_BESIDE_A_LARGE_FRAME = 0.0002
_REST = 2  # Times the processor time of a rehearsal's frame. So no vendor takes over a third of the gateway.


class LargeFrameThreads:
    """Four threads, so that an official frame never waits for a rehearsal's, nor a large one for a huge one."""

    def __init__(self) -> None:
        self._threads = {lane: ThreadPoolExecutor(1, "large-frames") for lane in product((False, True), repeat=2)}
        self._places: WeakValueDictionary[Hashable, asyncio.Lock] = WeakValueDictionary()
        self._in_hand = 0

    async def draft(self, session: Session, arrival: Arrival) -> Draft:
        """A vendor has one frame in hand, however many chargers it rehearses with, and rests after each."""
        lane = (session.is_official, len(arrival.content) > HUGE_FRAME_BYTES)
        party = session.id if session.is_official else session.journal.charger.order_vendor
        place = self._places.setdefault(party, asyncio.Lock())
        await place.acquire()
        loop, seconds = asyncio.get_running_loop(), 0.0
        try:
            with self._short_turns():
                draft, seconds = await loop.run_in_executor(self._threads[lane], _timed_draft, session, arrival)
            return draft
        finally:
            loop.call_later(0 if session.is_official else _REST * seconds, place.release)

    @contextmanager
    def _short_turns(self) -> Iterator[None]:
        self._in_hand += 1
        sys.setswitchinterval(_TURN_BESIDE_A_LARGE_FRAME)
        try:
            yield
        finally:
            self._in_hand -= 1
            if not self._in_hand:
                sys.setswitchinterval(THREAD_TURN_SECONDS)


def _timed_draft(session: Session, arrival: Arrival) -> tuple[Draft, float]:
    began = time.thread_time()
    return session.draft(arrival), time.thread_time() - began
