"""Chargers that sample on time whatever happens, and come back by themselves when the link drops."""

import asyncio
import gc
import random
import time
from contextlib import suppress
from typing import Self

from gateway import Charger, Login, connect_to, percentiles
from websockets.exceptions import WebSocketException

RETRY_SECONDS = (1, 5)
HANDSHAKE_SECONDS = 30
GIVE_UP_SECONDS = 600


class Fleet:
    """Entering it connects every charger at once, and waits until each has had a sample answered."""

    def __init__(self, port: int, logins: list[Login], period: float) -> None:
        self._port, self._logins, self._period = port, logins, period
        self._working_since = [0.0] * len(logins)  # The opening of the last connection that has carried a sample.
        self._delays: list[float] = []
        self._drops = 0
        self._random = random.Random(0)

    async def __aenter__(self) -> Self:
        gc.disable()  # Each collection of the fleet's own objects would count as the server's delay.
        began = time.monotonic()
        self._tasks = [asyncio.create_task(self._live(number)) for number in range(len(self._logins))]
        await self.reconnected_since(began)
        return self

    async def __aexit__(self, *_error: object) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.wait(self._tasks)
        gc.enable()

    async def reconnected_since(self, moment: float) -> None:
        async with asyncio.timeout(GIVE_UP_SECONDS):
            while min(self._working_since) < moment:
                await self._watch(0.1)

    async def delays(self, seconds: float) -> dict[str, float]:
        self._delays, self._drops = [], 0
        await self._watch(seconds)
        return {"messages": len(self._delays), **percentiles(self._delays), "dropped_links": self._drops}

    async def _watch(self, seconds: float) -> None:
        for task in (await asyncio.wait(self._tasks, timeout=seconds, return_when=asyncio.FIRST_COMPLETED))[0]:
            task.result()  # It ends only at a wrong answer.

    async def _live(self, number: int) -> None:
        charger = None
        while True:
            with suppress(OSError, WebSocketException):
                async with connect_to(self._port, self._logins[number], HANDSHAKE_SECONDS) as socket:
                    opened = time.monotonic()
                    if charger is None:
                        await (booting := Charger(socket)).begin()
                        charger = booting
                    charger.socket = socket
                    await charger.sample()
                    self._working_since[number] = opened
                    await self._sample_forever(charger, self._period * number / len(self._logins))
            self._drops += 1
            await asyncio.sleep(self._random.uniform(*RETRY_SECONDS))

    async def _sample_forever(self, charger: Charger, phase: float) -> None:
        while True:
            await asyncio.sleep(self._period - (time.monotonic() - phase) % self._period)
            sent = time.monotonic()
            await charger.sample()
            self._delays.append(time.monotonic() - sent)
