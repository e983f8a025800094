"""A charger's socket until it is open. Daphne alone answers every refusal with 403, and reports no broken request."""

import re
from http import HTTPStatus
from typing import Any

from daphne.ws_protocol import WebSocketProtocol
from OpenSSL import SSL

from certification.network.unknown_proxies import notice
from ocpp_gateway.transport.credentials import ENDPOINT
from ocpp_gateway.transport.limits import HANDSHAKE_BYTES
from ocpp_gateway.transport.upgrades import UpgradeRequest, read_upgrade

_END_OF_REQUEST = b"\r\n\r\n"
_TLS_HANDSHAKE = b"\x16\x03"
# We use neither, and the library refuses the malformed ones that some firmware sends.
_UNUSED_HEADERS = re.compile(rb"\r\n(?:origin|sec-websocket-origin|sec-websocket-extensions) *:[^\r\n]*", re.I)
_CHALLENGE = [("WWW-Authenticate", 'Basic realm="OCPP"')]


class HandshakingSocket(WebSocketProtocol):
    upgrade: UpgradeRequest
    data: bytes
    http_headers: dict[str, str]
    refusal = HTTPStatus.SERVICE_UNAVAILABLE  # What a close before the handshake's end will mean.
    is_heard = False  # The consumer has the request, or its failure is on record.
    _raw_query_string = b""

    def is_waiting(self) -> bool:
        return bool(self.state == self.STATE_CONNECTING)

    def processHandshake(self) -> None:
        if len(self.data) > HANDSHAKE_BYTES and (self.is_heard or _END_OF_REQUEST not in self.data[:HANDSHAKE_BYTES]):
            self.failHandshake(f"the request is longer than {HANDSHAKE_BYTES} bytes", 431)
        elif self.is_heard:
            return  # Frames sent too early wait for the consumer's decision.
        elif self.data.startswith(_TLS_HANDSHAKE):
            self.failHandshake("the charger speaks TLS (wss) to the plain port (ws)")
        else:
            request, end, rest = self.data.partition(_END_OF_REQUEST)
            self.data = _UNUSED_HEADERS.sub(b"", request) + end + rest if end else self.data
            super().processHandshake()

    def onConnect(self, request: Any) -> Any:
        self.is_heard, self.upgrade = True, self._read_upgrade()
        # Daphne logs the path, which may be a secret, and keeps every header for as long as the connection lasts.
        request.path, request.headers = ENDPOINT, {}
        self.http_request_data, self.http_headers = b"", {}
        return super().onConnect(request)

    def serverAccept(self, subprotocol: str | None = None) -> None:
        """The library would reopen a socket that it has just dropped, and then never report its end."""
        if self.is_waiting():
            super().serverAccept(subprotocol)

    def failHandshake(self, reason: str, code: int = 400, responseHeaders: Any = None) -> None:
        if self.is_heard:
            code, responseHeaders = self.refusal.value, _CHALLENGE if self.refusal.value == 401 else None
        else:
            self._report("handshake-malformed", reason)
        super().failHandshake(HTTPStatus(code).phrase, code, responseHeaders)

    def connectionLost(self, reason: Any) -> None:
        if not self.is_heard:
            if isinstance(reason.value, SSL.Error):
                self._report("tls-failed", _tls_cause(reason.value))
            elif self.data:
                self._report("handshake-malformed", "the request never ended with an empty line")
        super().connectionLost(reason)
        # These refer back to the socket, which would then wait for a full collection. A rush leaves thousands.
        self.is_open = self.is_closed = self.handshake_deferred = None

    def onClose(self, wasClean: bool, code: int | None, reason: str | None) -> None:
        if self in self.factory.server_class.connections:
            super().onClose(wasClean, code, reason)

    def _report(self, rule: str, cause: str) -> None:
        self.is_heard = True
        self.factory.server_class.report_broken(self._read_upgrade(), rule, cause)

    def _read_upgrade(self) -> UpgradeRequest:
        request_line, headers = getattr(self, "http_status_line", ""), getattr(self, "http_headers", {})
        peer, proxies = self.transport.getPeer().host, self.factory.server_class.proxies
        notice(peer, headers, proxies)
        return read_upgrade(request_line, headers, peer, self.factory.is_tls, proxies)


def _tls_cause(error: SSL.Error) -> str:
    stack = error.args[0] if error.args and isinstance(error.args[0], list) else []
    return ", ".join(str(reason) for *_place, reason in stack) or "the charger broke off the TLS handshake"
