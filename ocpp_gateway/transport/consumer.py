"""The Channels consumer of a charger's connection: it decides the handshake, and lives as long as the socket."""

import logging
from collections.abc import Callable
from http import HTTPStatus
from typing import Any

from channels.consumer import get_handler_name
from channels.exceptions import StopConsumer
from channels.generic.websocket import AsyncWebsocketConsumer
from django.db import Error

from ocpp_gateway.models import Charger
from ocpp_gateway.transport.admission import Refusal, admit
from ocpp_gateway.transport.arrivals import CloseCode
from ocpp_gateway.transport.credentials import secrets_of
from ocpp_gateway.transport.folding import OpenJournal
from ocpp_gateway.transport.upgrades import SUBPROTOCOL, UpgradeRequest

logger = logging.getLogger(__name__)


class ChargerConsumer(AsyncWebsocketConsumer):
    # No channel layer: a fault in Redis would end the consumer, and the charger's connection with it.
    channel_layer_alias = None

    async def dispatch(self, message: dict[str, Any]) -> None:
        """Without Channels' thread hop, which closes database connections that this consumer never opens."""
        await getattr(self, get_handler_name(message))(message)

    async def websocket_disconnect(self, message: dict[str, Any]) -> None:
        raise StopConsumer

    async def connect(self) -> None:
        socket = self.scope["socket"]
        try:
            socket.admission = await self.scope["switchboard"].desk.run(look_up, socket.upgrade, socket.is_waiting)
        except Refusal as refusal:
            await self._refuse(refusal.status)
        except Error as error:
            logger.error("A charger is turned away, because the database failed: %s", error)
            await self._refuse(HTTPStatus.SERVICE_UNAVAILABLE)
        else:
            if socket.admission:
                await self.accept(SUBPROTOCOL)

    async def _refuse(self, status: HTTPStatus) -> None:
        socket = self.scope["socket"]
        if status is HTTPStatus.SWITCHING_PROTOCOLS:
            await self.accept()
            socket.hang_up(CloseCode.PROTOCOL_ERROR, f"Only the subprotocol {SUBPROTOCOL} is spoken here")
        else:
            socket.refusal = status
            await self.close()


def look_up(upgrade: UpgradeRequest, is_waiting: Callable[[], bool]) -> tuple[Charger, list[bytes], OpenJournal] | None:
    """In a rush, opening journals for those who have given up would keep everyone else waiting until they do too."""
    charger = admit(upgrade)
    return (charger, secrets_of(charger), OpenJournal(charger)) if is_waiting() else None
