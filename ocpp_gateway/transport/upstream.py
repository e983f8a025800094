"""Dialling a platform, for the gateway and for `ocpp_relay`. It needs no Django."""

import asyncio
import logging
import ssl
from base64 import b64decode, b64encode
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any
from urllib.parse import quote, urlsplit

from websockets import InvalidStatus, Subprotocol, WebSocketException
from websockets.asyncio.client import ClientConnection, connect
from websockets.asyncio.connection import Connection
from websockets.frames import EXTERNAL_CLOSE_CODES, CloseCode, Frame, Opcode
from websockets.uri import parse_uri

from certification.text import Text, _
from ocpp_gateway.protocol.decoding import MAX_FRAME_BYTES
from ocpp_gateway.protocol.redaction import SHORTEST_SECRET, Redactor
from ocpp_gateway.protocol.relaying import SUBPROTOCOL, Uplink, uplink_sentence

CLOSE_SECONDS = 2
_PING_SECONDS = 30  # The charger's own pings end at the relay, and a platform may close a silent socket.

# The library's log has the address, and at its lowest level the login and every frame.
QUIET = logging.getLogger(__name__)
QUIET.setLevel(logging.CRITICAL)


class Undialled(Exception):
    def __init__(self, state: Uplink, code: int | None = None) -> None:
        self.state, self.code = state, code

    @property
    def reason(self) -> Text:
        return uplink_sentence(self.state, self.code)


class Verbatim(Connection):
    """The library gives a message's bytes or its opcode, and not both if a text is broken. A relay needs both."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._are_binary: deque[bool] = deque()

    def process_event(self, event: Any) -> None:
        if isinstance(event, Frame) and event.opcode in (Opcode.TEXT, Opcode.BINARY):
            self._are_binary.append(event.opcode is Opcode.BINARY)
        super().process_event(event)
        if isinstance(event, Frame) and event.opcode is Opcode.CLOSE:  # The library would wait for the peer to do it.
            self.transport.close()

    async def next_frame(self) -> tuple[bytes, bool]:
        """Its bytes, and whether it is binary. Raises ConnectionClosed."""
        return await self.recv(decode=False), self._are_binary.popleft()


class PlatformSocket(Verbatim, ClientConnection):
    pass


class _Once(connect):
    def process_redirect(self, exc: Exception) -> Exception | str:
        return exc


@dataclass(frozen=True)
class Destination:
    address: str = field(repr=False)
    authority: str = ""  # As PEM. Without one, the system's are trusted.

    @property
    def is_secure(self) -> bool:
        return urlsplit(self.address).scheme == "wss"

    def hide(self, redactor: Redactor) -> None:
        """It must stay out of a journal that the vendor reads."""
        place = urlsplit(self.address)
        path = place.path.rstrip("/")
        for secret in (place.netloc + path, place.netloc, place.hostname or ""):
            redactor.add(secret)
            redactor.add_word(secret)
        for word in (path, *(each for each in path.split("/") if len(each) >= SHORTEST_SECRET)):
            redactor.add_word(word)

    async def dial(
        self, identity: str, authorization: str, seconds: float, subprotocols: Sequence[str]
    ) -> PlatformSocket:
        """Raises Undialled."""
        try:
            socket: Any = await _Once(
                f"{self.address.rstrip('/')}/{quote(identity, safe='')}",
                subprotocols=[Subprotocol(each) for each in subprotocols] or None,
                additional_headers={"Authorization": authorization} if authorization else None,
                ssl=await asyncio.to_thread(trusting, self.authority) if self.is_secure else None,
                create_connection=PlatformSocket,
                user_agent_header="Gridcert",
                compression=None,
                proxy=None,
                open_timeout=seconds,
                ping_interval=_PING_SECONDS,
                ping_timeout=_PING_SECONDS,
                close_timeout=CLOSE_SECONDS,
                max_size=MAX_FRAME_BYTES,
                logger=QUIET,
            )
        except InvalidStatus as refusal:
            code = refusal.response.status_code
            state = Uplink.REFUSED if code >= 400 else Uplink.REDIRECT if code >= 300 else Uplink.NOT_OCPP
            raise Undialled(state, code) from None
        except (OSError, ValueError, WebSocketException) as error:
            raise Undialled(next(state for kind, state in _FAILURES if isinstance(error, kind))) from None
        return socket


_FAILURES = (
    (ssl.SSLCertVerificationError, Uplink.CERTIFICATE),
    (ssl.SSLError, Uplink.TLS),
    (TimeoutError, Uplink.SILENT),
    (OSError, Uplink.UNREACHABLE),
    (Exception, Uplink.NOT_OCPP),
)


async def dial_as(destination: Destination, identity: str, authorization: str, seconds: float) -> PlatformSocket:
    """For OCPP 1.6, which the platform must agree to."""
    socket = await destination.dial(identity, authorization, seconds, [SUBPROTOCOL])
    if socket.subprotocol != SUBPROTOCOL:
        await socket.close(CloseCode.PROTOCOL_ERROR)
        raise Undialled(Uplink.NOT_OCPP)
    return socket


def try_platform(destination: Destination, identity: str, key: bytes, seconds: float) -> Undialled | None:
    """Connects and hangs up, without a frame."""

    async def knock() -> None:
        await (await dial_as(destination, identity, basic_login(identity, key), seconds)).close()

    try:
        asyncio.run(knock())
    except Undialled as undialled:
        return undialled
    return None


def basic_login(identity: str, key: bytes) -> str:
    return "Basic " + b64encode(identity.encode() + b":" + key).decode() if key else ""


def hide_login(redactor: Redactor, authorization: str) -> None:
    token = authorization.partition(" ")[2].rstrip("=")
    redactor.add(token)
    redactor.add_word(token)
    with suppress(ValueError):
        password = b64decode(token + "==").partition(b":")[2]
        redactor.add(password)
        redactor.add_word(password)


def passed_on(code: int | None) -> int:
    """The close code for one side, given the other's. Some codes describe an ending, and may not be sent."""
    if code in (None, CloseCode.NO_STATUS_RCVD):
        return CloseCode.NORMAL_CLOSURE
    return code if code and (code in EXTERNAL_CLOSE_CODES or 3000 <= code < 5000) else CloseCode.GOING_AWAY


@lru_cache(maxsize=64)
def trusting(authority: str) -> ssl.SSLContext:
    return ssl.create_default_context(cadata=authority or None)


def address_problem(address: str) -> Text | None:
    try:
        place = urlsplit(address)
        parse_uri(address).host.encode("idna")
    except (ValueError, WebSocketException):
        return _("Give an address such as wss://HOST/ocpp, with ws or wss, and without the identity.")
    if "@" in place.netloc or not set(address).isdisjoint("?# ") or not address.isprintable():
        return _("The identity is appended to the address, so it can hold no login, query, fragment or space.")
    return None


def authority_problem(authority: str) -> Text | None:
    if "PRIVATE KEY" in authority:
        return _("This holds a private key. Give only the certificate.")
    try:
        trusting(authority)
    except (ssl.SSLError, ValueError, TypeError):
        return _("Give the authority's certificate as PEM, from its BEGIN line to its END line.")
    return None
