"""The threads on which large frames are judged, and how chargers share them."""

import asyncio
import sys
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


class LargeFrameThreads:
    """Four threads, so that an official frame never waits for a rehearsal's, nor a large one for a huge one."""

    def __init__(self) -> None:
        self._threads = {lane: ThreadPoolExecutor(1, "large-frames") for lane in product((False, True), repeat=2)}
        self._places: WeakValueDictionary[Hashable, asyncio.Lock] = WeakValueDictionary()
        self._in_hand = 0

    async def draft(self, session: Session, arrival: Arrival) -> Draft:
        """A vendor has one place in a thread's queue, however many chargers it rehearses with.

        It then rests for as long as its frame took, since all threads share one processor.
        """
        lane = (session.is_official, len(arrival.content) > HUGE_FRAME_BYTES)
        party = session.id if session.is_official else session.journal.charger.order_vendor
        place = self._places.setdefault((lane, party), asyncio.Lock())
        await place.acquire()
        loop = asyncio.get_running_loop()
        started = loop.time()
        try:
            with self._short_turns():
                return await loop.run_in_executor(self._threads[lane], session.draft, arrival)
        finally:
            loop.call_later(0 if session.is_official else loop.time() - started, place.release)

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
