"""The Channels consumer of a charger's connection: it decides the handshake, and opens and ends the session."""

import logging
from http import HTTPStatus
from typing import Any

from channels.consumer import get_handler_name
from channels.exceptions import StopConsumer
from channels.generic.websocket import AsyncWebsocketConsumer
from django.db import Error

from ocpp_gateway.journal.connections import CloseCode
from ocpp_gateway.protocol.journal import Cause
from ocpp_gateway.protocol.relaying import SUBPROTOCOL
from ocpp_gateway.transport.admission import Handshakes, Refusal, look_up
from ocpp_gateway.transport.committer import Committer
from ocpp_gateway.transport.sockets import ChargerSocket

logger = logging.getLogger(__name__)


class ChargerConsumer(AsyncWebsocketConsumer):
    # No channel layer: a failure of Redis would end the consumer, and the charger's connection with it.
    channel_layer_alias = None

    def __init__(self, handshakes: Handshakes, committer: Committer) -> None:
        super().__init__()
        self._handshakes, self._committer = handshakes, committer

    async def dispatch(self, message: dict[str, Any]) -> None:
        """Without Channels' thread hop, which closes database connections that this consumer never opens."""
        await getattr(self, get_handler_name(message))(message)

    async def connect(self) -> None:
        socket: ChargerSocket = self.scope["socket"]
        try:
            admitted = await self._handshakes.run(look_up, socket.upgrade, socket.is_waiting)
        except Refusal as refusal:
            await self._refuse(socket, refusal.status)
            return
        except Error as error:
            logger.error("A charger is turned away, because the database failed: %s", error)
            await self._refuse(socket, HTTPStatus.SERVICE_UNAVAILABLE)
            return
        if admitted:
            charger, secrets, journal = admitted
            await self.accept(SUBPROTOCOL)
            if socket.state == socket.STATE_OPEN:
                socket.begin(self._committer.session_for(journal), (charger, secrets))

    async def websocket_disconnect(self, message: dict[str, Any]) -> None:
        self.scope["socket"].report_end(Cause.LOST, CloseCode.ABNORMAL)
        raise StopConsumer

    async def _refuse(self, socket: ChargerSocket, status: HTTPStatus) -> None:
        if status is HTTPStatus.SWITCHING_PROTOCOLS:
            await self.accept()
            socket.hang_up(CloseCode.PROTOCOL_ERROR, f"Only the subprotocol {SUBPROTOCOL} is spoken here")
        else:
            socket.refusal = status
            await self.close()
