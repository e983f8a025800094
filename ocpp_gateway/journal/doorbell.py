"""Redis only says "look now". Everyone also polls the database, so a lost ring or a dead Redis merely delays.

Publish and subscribe is used directly: the channel layer's groups cost more than the rest of a frame's handling,
outlive a killed server, and cannot be awaited from a worker's thread.
"""

import asyncio
import time
from collections.abc import AsyncGenerator
from contextlib import suppress
from functools import cache
from typing import Any

import redis
import redis.asyncio
from django.conf import settings
from redis.backoff import NoBackoff
from redis.retry import Retry

GATEWAYS = "gridcert:gateways"  # Carries a charger's id: read its journal, and ring for it from now on.
WATCH_SECONDS = 15  # How long a gateway then rings.
POLL_SECONDS = 0.5
FAILURES = (redis.RedisError, OSError)

_RENEW_SECONDS = WATCH_SECONDS / 3
_TIMEOUTS: dict[str, Any] = {"socket_timeout": 1, "socket_connect_timeout": 1}


def channel_of(charger_id: int) -> str:
    return f"gridcert:journal:{charger_id}"


def ring(charger_id: int) -> None:
    """Tells the charger's gateway and its watchers of new entries."""
    with suppress(*FAILURES):
        both = _client(settings.REDIS_URL).pipeline(transaction=False)
        both.publish(GATEWAYS, charger_id)
        both.publish(channel_of(charger_id), b"")
        both.execute()


class Doorbell:
    """For one thread that follows one journal."""

    def __init__(self, charger_id: int) -> None:
        self._charger_id = charger_id
        self._subscription: Any = None
        self._renew_at = 0.0

    def wait(self, seconds: float) -> None:
        """Returns when there may be news, and in any case after `seconds` or one polling period."""
        seconds = min(seconds, POLL_SECONDS)
        try:
            self._subscribe()
            while self._subscription.get_message(timeout=seconds):
                seconds = 0
        except FAILURES:
            self.close()
            time.sleep(seconds)

    def close(self) -> None:
        if self._subscription:
            self._subscription.close()
        self._subscription, self._renew_at = None, 0.0

    def _subscribe(self) -> None:
        client = _client(settings.REDIS_URL)
        if self._subscription is None:
            self._subscription = client.pubsub()
            self._subscription.subscribe(channel_of(self._charger_id))
        if time.monotonic() > self._renew_at:
            client.publish(GATEWAYS, self._charger_id)
            self._renew_at = time.monotonic() + _RENEW_SECONDS


async def rings(charger_id: int, poll_seconds: float) -> AsyncGenerator[None, None]:
    """Yields whenever there may be news in this journal, and at least once in each polling period."""
    while True:
        with suppress(*FAILURES):
            async with async_client() as client, client.pubsub() as subscription:
                await subscription.subscribe(channel_of(charger_id))
                renew_at = 0.0
                while True:
                    if time.monotonic() > renew_at:
                        await client.publish(GATEWAYS, charger_id)
                        renew_at = time.monotonic() + _RENEW_SECONDS
                    seconds = poll_seconds
                    while await subscription.get_message(timeout=seconds):
                        seconds = 0
                    yield
        yield
        await asyncio.sleep(poll_seconds)


def async_client() -> Any:
    return redis.asyncio.Redis.from_url(settings.REDIS_URL, **_TIMEOUTS)


@cache
def _client(url: str) -> redis.Redis:
    # One retry, since a pooled connection may date from before a restart of Redis.
    return redis.Redis.from_url(url, retry=Retry(NoBackoff(), 1), **_TIMEOUTS)
