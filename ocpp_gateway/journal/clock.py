"""Noticing that this process stood still, or that the time of day was set. Either falsifies a journal's stamps."""

import time

from ocpp_gateway.bench.events import Event, encode_event

_STEP_SECONDS = 0.5
_STALL_SECONDS = 1


class ProcessClock:
    """Each method gives the data of a `Kind.BENCH` entry, if there is something to record."""

    def __init__(self) -> None:
        self._offset = _offset()

    def step(self) -> bytes | None:
        """Since the last call. Slewing moves both clocks alike, and a step moves only the time of day."""
        earlier, self._offset = self._offset, _offset()
        moved = self._offset - earlier
        return encode_event(Event.CLOCK_STEP, seconds=round(moved, 1)) if abs(moved) > _STEP_SECONDS else None

    @staticmethod
    def stall(due: float) -> bytes | None:
        """`due` is when, by the monotonic clock, this call should have come."""
        late = time.monotonic() - due
        return encode_event(Event.STALL, seconds=round(late, 1)) if late > _STALL_SECONDS else None


def _offset() -> float:
    """Read again if the thread was put aside between the two clocks."""
    while True:
        before, wall = time.monotonic(), time.time()
        if time.monotonic() - before < 0.01:
            return wall - before
