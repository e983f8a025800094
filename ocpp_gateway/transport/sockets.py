"""A charger's socket: what ASGI cannot tell the consumer, or not in time.

Daphne alone answers every refusal with 403, reports no broken request, and passes on no ping. Frames go straight to
the session, stamped as they arrive. In the ASGI queue they would wait without bound, and each would cost a task.
"""

import asyncio
import socket
import time
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from enum import Enum, auto
from http import HTTPStatus
from typing import Any
from uuid import uuid4
from weakref import proxy

from daphne.ws_protocol import WebSocketProtocol
from OpenSSL import SSL

from ocpp_gateway.credentials import ENDPOINT
from ocpp_gateway.journal.connections import CloseCode
from ocpp_gateway.protocol.decoding import MAX_FRAME_BYTES
from ocpp_gateway.protocol.journal import Cause
from ocpp_gateway.protocol.security import Tls
from ocpp_gateway.transport import limits, untrusted
from ocpp_gateway.transport.admission import Handshakes
from ocpp_gateway.transport.arrivals import Arrival, Event
from ocpp_gateway.transport.session import Session
from ocpp_gateway.transport.tls import cause_of
from ocpp_gateway.transport.upgrades import END_OF_REQUEST, UpgradeRequest, masked, without_unused_headers

_CHALLENGE = [("WWW-Authenticate", 'Basic realm="OCPP"')]
_NOT_THE_CHARGERS = Event.LATE_FRAME  # From this one on, events cost the charger nothing.
_FLOOD_FINDING_SECONDS = 60
_PARSING_STEP_SECONDS = 0.001  # So that a stream of tiny fragments, which never ends a message, is paced too.
_RECHECK_SECONDS = 0.05
_SEND_BUFFER = 64 * 1024


class Listener(Enum):
    PLAIN = auto()
    SECURE = auto()
    UNTRUSTED = auto()


class ChargerSocket(WebSocketProtocol):
    """Methods in camel case are autobahn's and Twisted's hooks."""

    data: bytes
    upgrade: UpgradeRequest
    refusal = HTTPStatus.SERVICE_UNAVAILABLE  # What a close before the handshake's end will mean.
    connection = ""
    answers_sent = 0
    http_status_line = ""
    http_headers: dict[str, str]
    _raw_query_string = b""  # Daphne's own HTTP listener would set it.
    _is_heard = False  # The consumer has the request, or its failure is on record.
    _session: Session | None = None  # While arrivals count.
    _began_with: Session | None = None
    _flooded_at = -float("inf")

    def __init__(
        self, handshakes: Handshakes, wake: Callable[[Session], None], patience: float, listener: Listener
    ) -> None:
        super().__init__()
        self._handshakes, self._wake, self._patience = handshakes, wake, patience
        self._is_tls, self._is_untrusted = listener is not Listener.PLAIN, listener is Listener.UNTRUSTED
        self.http_headers = {}

    def connectionMade(self) -> None:
        super().connectionMade()
        self._tcp = self.transport.transport if self._is_tls else self.transport
        handle = self._tcp.getHandle()
        handle.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER)
        limits.keep_alive(handle)
        self._pacer = Pacer(self._tcp, self, self._patience)
        self.registerProducer(self._pacer, True)

    # The handshake, which the consumer decides.

    def is_waiting(self) -> bool:
        return bool(self.state == self.STATE_CONNECTING)

    def processHandshake(self) -> None:
        limit = limits.HANDSHAKE_BYTES
        if len(self.data) > limit and (self._is_heard or END_OF_REQUEST not in self.data[:limit]):
            self.failHandshake(f"the request is longer than {limit} bytes", 431)
        elif self._is_heard:
            return  # Frames sent too early wait for the consumer's decision.
        else:
            self.data = without_unused_headers(self.data)
            super().processHandshake()

    def onConnect(self, request: Any) -> Any:
        self.upgrade = self._hear_request(
            self.transport.described(untrusted=self._is_untrusted) if self._is_tls else None
        )
        # Daphne logs the path, which may be a secret, and keeps every header for as long as the connection lasts.
        request.path, request.headers = ENDPOINT, {}
        self.http_request_data, self.http_headers = b"", {}
        return super().onConnect(request)

    def serverAccept(self, subprotocol: str | None = None) -> None:
        """The library would reopen a socket that it has just dropped, and then never report its end."""
        if self.is_waiting():
            super().serverAccept(subprotocol)

    def failHandshake(self, reason: str, code: int = 400, responseHeaders: Any = None) -> None:
        if self._is_heard:
            code, responseHeaders = self.refusal.value, _CHALLENGE if self.refusal.value == 401 else None
        else:
            self._handshakes.report_broken(self._hear_request(), "handshake-malformed", reason)
        super().failHandshake(HTTPStatus(code).phrase, code, responseHeaders)

    def _hear_request(self, tls: Tls | None = None) -> UpgradeRequest:
        self._is_heard, peer = True, self.transport.getPeer().host
        return self._handshakes.read(self.http_status_line, self.http_headers, peer, self._is_tls, tls)

    def begin(self, session: Session, admitted: Any) -> None:
        """The consumer has accepted. Frames that came early are read now."""
        self.connection, self._session = uuid4().hex, session
        self._began_with = session
        self.report(Event.OPENED, admitted)
        self.consumeData()

    # Reading.

    @property
    def is_usable(self) -> bool:
        return self._session is not None and self.state == self.STATE_OPEN

    def dataReceived(self, data: bytes) -> None:
        self._pacer.spend(len(data) / limits.BYTES_PER_SECOND)
        self._dataReceived(data)  # The library's own method only adds a debug line, which it colours even if unused.

    def processData(self) -> bool:
        if self._pacer.is_paused or (self._session is None and self.state == self.STATE_OPEN):
            return False
        self._pacer.spend(_PARSING_STEP_SECONDS)
        return super().processData()

    def onMessage(self, payload: bytes, isBinary: bool) -> None:
        if isBinary:
            self.report(Event.FINDING, ("binary-frame", {}))
        self.report(Event.FRAME, payload, isBinary)
        if len(payload) > limits.SHARE_BYTES and self.is_backed_up():
            self._pacer.pause()
        if not isBinary and not payload.isascii():
            try:
                payload.decode()  # Checked here rather than in the library, so that the bytes reach the journal.
            except UnicodeDecodeError:
                self.close_for(Cause.MISCONDUCT, CloseCode.INVALID_PAYLOAD, "A text frame is not UTF-8")

    def onPing(self, payload: bytes) -> None:
        self.report(Event.PING)
        super().onPing(payload)

    def onPong(self, payload: bytes) -> None:
        self.report(Event.PONG)

    def report(self, event: Event, content: Any = None, is_binary: bool = False) -> None:
        if (session := self._session or (self._relaying if event >= _NOT_THE_CHARGERS else None)) is None:
            return
        at = datetime.fromtimestamp(time.time_ns() // 1_000_000 / 1000, UTC)
        session.inbox.append(Arrival(self, event, at, content, self.answers_sent, is_binary))
        self._wake(session)
        if event >= _NOT_THE_CHARGERS:
            return
        self._pacer.spend(1 / limits.FRAMES_PER_SECOND)
        if len(session.inbox) > limits.QUEUE_FRAMES:
            self._pacer.forfeit_burst()
            if time.monotonic() > self._flooded_at + _FLOOD_FINDING_SECONDS:
                self._flooded_at = time.monotonic()
                self.report(Event.FINDING, ("flooding", {"limit": limits.QUEUE_FRAMES}))

    @property
    def backlog(self) -> int:
        session = self._session or self._relaying
        return len(session.inbox) if session else 0

    @property
    def _relaying(self) -> Session | None:
        """The session that still listens to this socket's platform, though the charger may have gone."""
        return self._began_with if self._began_with and self in self._began_with.relayed else None

    def is_backed_up(self) -> bool:
        inbox = self._session.inbox if self._session else []
        waiting = sum(len(arrival.content) for arrival in inbox if arrival.event is Event.FRAME)
        return len(inbox) > limits.QUEUE_FRAMES or waiting > limits.QUEUE_BYTES

    # Sending.

    def send_answer(self, frame: bytes) -> None:
        self.answers_sent += 1
        self.send_frame(frame)

    def send_frame(self, frame: bytes, is_binary: bool = False) -> None:
        if self.state == self.STATE_OPEN:
            self.sendMessage(frame, is_binary)

    def sendData(self, data: bytes, sync: bool = False, chopsize: int | None = None) -> None:
        """At once, while nothing waits before it. Twisted would spend two system calls and a turn of the loop."""
        tcp = self._tcp
        if not (self._is_tls or tcp.dataBuffer or tcp._tempDataLen or tcp.disconnecting) and tcp.connected:
            sent = tcp.writeSomeData(data)
            data = data[sent:] if isinstance(sent, int) else data  # Twisted meets a failure again, and handles it.
        if data:
            super().sendData(data, sync, chopsize)

    def send_ping(self) -> None:
        self.sendPing()

    # Ending. The first cause to be reported is the one that the journal gets.

    def report_end(self, cause: Cause, code: int, reason: str = "") -> None:
        self.report(Event.CLOSED, (cause, code, reason))
        self._session = None

    def hang_up(self, code: CloseCode, reason: str) -> None:
        """The journal already has this connection's end, or cannot be written."""
        self._session = None
        self.start_closing(code, reason)

    def start_closing(self, code: int, reason: str) -> None:
        """Whatever the charger sends until it agrees still reaches the journal."""
        if self.state == self.STATE_OPEN:
            self.sendCloseFrame(code, reason.encode())

    def close_for(self, cause: Cause, code: CloseCode, reason: str) -> None:
        self.report_end(cause, code, reason)
        self.hang_up(code, reason)

    def drop_for_not_reading(self) -> None:
        self.report(Event.FINDING, ("not-reading", {}))
        self.report_end(Cause.MISCONDUCT, CloseCode.ABNORMAL)
        self._tcp.abortConnection()

    def onCloseFrame(self, code: int | None, reasonRaw: bytes | None) -> bool | None:
        result = super().onCloseFrame(code, reasonRaw)
        self.report_end(Cause.CHARGER, code or CloseCode.NONE_GIVEN, self.remoteCloseReason or "")
        return result

    def sendCloseFrame(self, code: int | None = None, reasonUtf8: bytes | None = None, isReply: bool = False) -> None:
        if self.failedByMe and code:  # The library found the websocket protocol broken.
            reason = (reasonUtf8 or b"").decode()
            if code == CloseCode.TOO_BIG:
                self.report(Event.FINDING, ("frame-too-large", {"limit": MAX_FRAME_BYTES}))
            else:
                self.report(Event.FINDING, ("websocket-violation", {"cause": masked(reason)}))
            self.report_end(Cause.MISCONDUCT, code, reason)
        super().sendCloseFrame(code, reasonUtf8, isReply)

    def onClose(self, wasClean: bool, code: int | None, reason: str | None) -> None:
        # Daphne never knew a socket whose request was broken, and may have forgotten one that it refused.
        if hasattr(self, "upgrade") and self in self.server.connections:
            super().onClose(wasClean, code, reason)

    def connectionLost(self, reason: Any) -> None:
        # Some judge the certificate only after the TLS handshake, and then hang up without a word.
        if not self._is_heard and self._is_untrusted and self.transport.has_shown_certificate:
            refused = replace(self._hear_request(), path=untrusted.PATH)
            self._handshakes.report_broken(refused, "tls-failed", "the charger refused an untrusted certificate")
        elif not self._is_heard and isinstance(reason.value, SSL.Error):
            self._handshakes.report_broken(self._hear_request(), "tls-failed", cause_of(reason.value))
        elif not self._is_heard and self.data:
            cause = "the request never ended with an empty line"
            self._handshakes.report_broken(self._hear_request(), "handshake-malformed", cause)
        super().connectionLost(reason)
        # These refer back to the socket, which would then wait for a full collection. A rush leaves thousands.
        self.is_open = self.is_closed = self.handshake_deferred = None


class Pacer:
    """Keeps a socket to its share, and notices a peer that does not read.

    Whatever is read costs time from an allowance. While that is overdrawn, the rest waits in the peer's buffers.
    """

    __slots__ = ("_congestion", "_patience", "_socket", "_spent_until", "_tcp", "is_paused")

    def __init__(self, tcp: Any, paced: ChargerSocket, patience: float) -> None:
        self._tcp, self._socket, self._patience = tcp, proxy(paced), patience
        self._congestion: asyncio.TimerHandle | None = None
        self._spent_until, self.is_paused = 0.0, False

    def spend(self, seconds: float) -> None:
        now = time.monotonic()
        self._spent_until = max(self._spent_until, now - limits.BURST_SECONDS) + seconds
        if self._spent_until > now:
            self.pause()

    def forfeit_burst(self) -> None:
        self._spent_until = max(self._spent_until, time.monotonic())
        self.pause()

    def pause(self) -> None:
        if not self.is_paused:
            self.is_paused = True
            self._tcp.pauseProducing()
            self._resume_later()

    def _resume_later(self) -> None:
        delay = max(self._spent_until - time.monotonic(), 0) + _RECHECK_SECONDS
        asyncio.get_running_loop().call_later(delay, self._resume)

    def _resume(self) -> None:
        if not self._tcp.connected:
            return
        if self._congestion or self._socket.is_backed_up():
            self._resume_later()
            return
        self.is_paused = False
        self._tcp.resumeProducing()
        self._socket.consumeData()

    # Twisted calls these three as its buffer of unsent bytes fills, empties and ends.

    def pauseProducing(self) -> None:
        if self._congestion is None:
            self._congestion = asyncio.get_running_loop().call_later(self._patience, self._socket.drop_for_not_reading)
            self.pause()

    def resumeProducing(self) -> None:
        if self._congestion:
            self._congestion.cancel()
        self._congestion = None

    stopProducing = resumeProducing
