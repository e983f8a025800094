"""A websocket that tells a page when a journal has grown. The page then fetches what it shows, as any request would."""

import asyncio
from contextlib import aclosing
from typing import Any
from uuid import UUID

from channels.db import database_sync_to_async
from channels.generic.websocket import AsyncJsonWebsocketConsumer
from django.contrib.auth import get_user
from django.http import Http404, HttpRequest
from django.urls import path

from certification.access import acting_member
from certification.tenancy import tenant
from ocpp_gateway.journal import store
from ocpp_gateway.journal.doorbell import rings
from ocpp_gateway.services.chargers import get_charger

POLL_SECONDS = 2
PAUSE_SECONDS = 0.25
FORBIDDEN = 4403


class JournalFeed(AsyncJsonWebsocketConsumer):
    channel_layer_alias = None
    _following: "asyncio.Task[None] | None" = None

    async def connect(self) -> None:
        if seen := await self._look():
            await self.accept()
            self._following = asyncio.create_task(self._follow(seen[0]))
        else:
            await self.close()

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None, **_extra: Any) -> None:
        """A page has nothing to say."""

    async def disconnect(self, code: int) -> None:
        if self._following:
            self._following.cancel()
        self._following = None  # The Redis client can swallow a cancellation.

    async def _follow(self, charger_id: int) -> None:
        told, code = None, None
        try:
            async with aclosing(rings(charger_id, POLL_SECONDS)) as news:
                async for _ring in news:
                    if self._following is None or (seen := await self._look()) is None:
                        code = FORBIDDEN
                        return
                    if seen != told:
                        told = seen
                        await self.send_json({"head": seen[1]})
                    await asyncio.sleep(PAUSE_SECONDS)
        finally:
            await self.close(code)

    @database_sync_to_async
    def _look(self) -> tuple[int, int] | None:
        """The charger and its head. Access is checked each time, so that signing out or removal ends the feed."""
        request, session = HttpRequest(), self.scope["session"]
        request.session = session.__class__(session.session_key)
        member = acting_member(get_user(request), request.session)
        if member is None:
            return None
        route: dict[str, UUID | str] = self.scope["url_route"]["kwargs"]
        with tenant(member.organisation):
            try:
                charger = get_charger(member, route["order_id"], str(route["purpose"]))
            except Http404:
                return None
            return charger.pk, store.head(charger)


ROUTES = [path("feeds/orders/<uuid:order_id>/<slug:purpose>/", JournalFeed.as_asgi())]
