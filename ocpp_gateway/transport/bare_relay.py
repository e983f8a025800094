"""The relay of `ocpp_relay`: for any charger, under its own identity and login, and with no database."""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import suppress
from http import HTTPStatus
from typing import Any, TypeAlias
from urllib.parse import unquote, urlsplit
from uuid import uuid4

from websockets import ConnectionClosed, Request, Response, Subprotocol
from websockets.asyncio.server import Server, ServerConnection, serve

from ocpp_gateway.protocol.decoding import MAX_FRAME_BYTES
from ocpp_gateway.protocol.findings import PLATFORM
from ocpp_gateway.protocol.journal import IN, OUT, Cause, Kind, encode_details
from ocpp_gateway.protocol.redaction import Redactor
from ocpp_gateway.protocol.relaying import SUBPROTOCOL, Uplink
from ocpp_gateway.transport.limits import keep_alive
from ocpp_gateway.transport.upstream import (
    CLOSE_SECONDS,
    QUIET,
    Destination,
    PlatformSocket,
    Undialled,
    Verbatim,
    hide_login,
    passed_on,
)

Record: TypeAlias = Callable[[str, Kind, bytes], None]  # A charger's identity, and an entry of its journal.

DIAL_SECONDS = 20
_HANDSHAKE_SECONDS = 5  # After the platform has answered.
_LONGEST_IDENTITY = 200
_NO_CLOSE_FRAME = 1006


class _Charger(Verbatim, ServerConnection):
    identity: str
    platform: PlatformSocket
    redactor: Redactor
    is_taken = False


class BareRelay:
    def __init__(self, destination: Destination, record: Record) -> None:
        self._destination, self._record = destination, record
        self.is_stopping = False

    async def listen(self, host: str, port: int) -> Server:
        hooks: dict[str, Any] = {"process_request": self._dial, "select_subprotocol": _the_platforms_choice}
        carry: Any = self._carry
        return await serve(
            carry,
            host,
            port,
            create_connection=_Charger,
            server_header="Gridcert",
            compression=None,
            ping_interval=None,  # Chargers time their heartbeats from the last traffic.
            open_timeout=DIAL_SECONDS + _HANDSHAKE_SECONDS,
            close_timeout=CLOSE_SECONDS,
            max_size=MAX_FRAME_BYTES,
            logger=QUIET,
            **hooks,
        )

    async def _dial(self, charger: _Charger, request: Request) -> Response | None:
        """Before the charger's handshake is answered, so that it gets the platform's own answer."""
        segments = [unquote(each) for each in request.path.partition("?")[0].split("/") if each]
        if segments in ([], ["ocpp"]) or not segments[-1].strip(".") or len(segments[-1]) > _LONGEST_IDENTITY:
            return charger.respond(HTTPStatus.NOT_FOUND, "Connect at /ocpp/IDENTITY\n")
        if "Upgrade" not in request.headers:
            return None  # The library refuses it.
        keep_alive(charger.transport.get_extra_info("socket"))
        charger.identity, login = segments[-1], next(iter(request.headers.get_all("Authorization")), "")
        listed = ",".join(request.headers.get_all("Sec-WebSocket-Protocol")).split(",")
        try:
            offered = [each.strip() for each in listed if each.strip()]
            charger.platform = await self._destination.dial(charger.identity, login, DIAL_SECONDS, offered)
        except Undialled as undialled:
            self._record(charger.identity, Kind.PLATFORM, encode_details(state=undialled.state, code=undialled.code))
            return _refusal(charger, undialled)
        charger.redactor = Redactor()
        hide_login(charger.redactor, login)
        abandon = charger.platform.transport.abort  # If the charger's handshake fails after all.
        asyncio.get_running_loop().call_later(_HANDSHAKE_SECONDS, lambda: charger.is_taken or abandon())
        return None

    async def _carry(self, charger: _Charger) -> None:
        charger.is_taken, platform, name = True, charger.platform, uuid4().hex

        def note(kind: Kind, **details: Any) -> None:
            self._record(charger.identity, kind, charger.redactor.incoming(encode_details(**details)))

        try:
            opened = {"connection": name, "peer": charger.remote_address[0], "secure": False}
            host = urlsplit(self._destination.address).hostname
            note(Kind.CONNECTED, **opened, platform=host, subprotocol=platform.subprotocol)
            note(Kind.PLATFORM, state=Uplink.OPEN, secure=self._destination.is_secure)
            first = await self._until_closed(charger)
            cause = Cause.LOST if charger.close_code == _NO_CLOSE_FRAME else Cause.CHARGER
            if first is platform:
                reason = charger.redactor.from_platform((platform.close_reason or "").encode()).decode()
                note(Kind.PLATFORM, state=Uplink.CLOSED, code=platform.close_code, reason=reason)
            cause = Cause.PLATFORM if first is platform else Cause.LAB if self.is_stopping else cause
            note(Kind.DISCONNECTED, connection=name, code=charger.close_code, reason=charger.close_reason, cause=cause)
        finally:
            platform.transport.abort()

    async def _until_closed(self, charger: _Charger) -> Verbatim:
        """Gives the side that ended first. What the other sends until it agrees is still recorded."""
        platform, ended = charger.platform, list[Verbatim]()

        async def pump(source: Verbatim, sink: Verbatim) -> None:
            with suppress(ConnectionClosed):
                while True:
                    frame, is_binary = await source.next_frame()
                    self._store(charger, frame, is_binary, is_platforms=source is platform)
                    with suppress(ConnectionClosed):
                        await sink.send(frame, text=not is_binary)
            ended.append(source)
            await sink.close(passed_on(source.close_code), source.close_reason or "")

        async with asyncio.TaskGroup() as pumps:
            pumps.create_task(pump(charger, platform))
            pumps.create_task(pump(platform, charger))
        return ended[0]

    def _store(self, charger: _Charger, frame: bytes, is_binary: bool, *, is_platforms: bool) -> None:
        if is_binary:
            values = {"side": PLATFORM} if is_platforms else {}
            self._record(charger.identity, Kind.FAULT, encode_details(rule="binary-frame", values=values))
        if charger.subprotocol != SUBPROTOCOL:
            frame = charger.redactor.of_newer_ocpp(frame)
        hide = charger.redactor.from_platform if is_platforms else charger.redactor.incoming
        self._record(charger.identity, OUT if is_platforms else IN, hide(frame))


def _the_platforms_choice(charger: _Charger, _offered: Sequence[Subprotocol]) -> Subprotocol | None:
    return charger.platform.subprotocol


def _refusal(charger: _Charger, undialled: Undialled) -> Response:
    is_its_own = undialled.state is Uplink.REFUSED and undialled.code in list(HTTPStatus)
    response = charger.respond((is_its_own and undialled.code) or HTTPStatus.BAD_GATEWAY, f"{undialled.reason}\n")
    if response.status_code == HTTPStatus.UNAUTHORIZED:  # Some chargers send their login only when challenged.
        response.headers["WWW-Authenticate"] = 'Basic realm="OCPP"'
    return response
