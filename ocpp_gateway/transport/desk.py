"""The queue of handshakes, on a thread of its own so that they do not hold up frames."""

import asyncio
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any

from ocpp_gateway.transport.database_thread import DatabaseThread, Result, in_every_tenant

RUSH_SECONDS = 1


class Desk(DatabaseThread):
    """First come, first served, except in a rush.

    Then the oldest is about to give up and come again. Serving that one each time would let nobody in.
    """

    def __init__(self) -> None:
        super().__init__("desk")
        self._waiting: deque[tuple[float, Future[Any], Callable[[], Any]]] = deque()

    @property
    def is_busy(self) -> bool:
        return bool(self._waiting)

    def run(self, work: Callable[..., Result], *arguments: Any) -> "asyncio.Future[Result]":
        outcome: Future[Result] = Future()
        self._waiting.append((time.monotonic(), outcome, partial(in_every_tenant, work, arguments)))
        self._executor.submit(self._serve_one)
        return asyncio.wrap_future(outcome)

    def _serve_one(self) -> None:
        is_rush = time.monotonic() > self._waiting[0][0] + RUSH_SECONDS
        _since, outcome, work = self._waiting.pop() if is_rush else self._waiting.popleft()
        if outcome.set_running_or_notify_cancel():
            try:
                outcome.set_result(work())
            except Exception as error:
                outcome.set_exception(error)
