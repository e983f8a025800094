"""Daphne, made fit for large files: left alone, it holds each upload and download in memory, and limits neither."""

import asyncio
import io
from typing import IO, Any
from urllib.parse import unquote

from daphne.server import Server  # isort: skip  (it installs the event loop, so it comes first)
from daphne.http_protocol import WebRequest
from django.conf import settings
from django.urls import Resolver404, resolve

BODY_LIMIT = 200 * 2**20
_CHUNK = 256 * 1024


class BoundedRequest(WebRequest):
    content: IO[bytes]
    body: IO[bytes] | None = None
    _refused = False
    is_congested = False

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options, parsePOSTFormSubmission=False)  # Django parses forms, from disk.

    def gotLength(self, length: int | None) -> None:
        self._room = self._limit() if length is None or length > BODY_LIMIT else BODY_LIMIT
        super().gotLength(length)
        if (length or 0) > self._room:
            self._refuse()

    def handleContentChunk(self, data: bytes) -> None:
        if not self._refused and self.content.tell() + len(data) > self._room:
            self._refuse()
        if not self._refused:
            super().handleContentChunk(data)

    def process(self) -> Any:
        if self._refused:
            return None
        if not self.requestHeaders.hasHeader(b"Upgrade"):
            self.body, self.content = self.content, io.BytesIO()
            self.registerProducer(self, True)  # Twisted then calls the next three, as its buffer fills and empties.
        return super().process()

    def pauseProducing(self) -> None:
        self.is_congested = True

    def resumeProducing(self) -> None:
        self.is_congested = False

    stopProducing = resumeProducing

    def connectionLost(self, reason: Any) -> None:
        self.is_congested = False
        super().connectionLost(reason)

    def finish(self) -> None:
        if self.producer and self.channel:
            self.unregisterProducer()
        self.is_congested = False
        super().finish()

    def _limit(self) -> int:
        if self.getCookie(settings.SESSION_COOKIE_NAME.encode()) is None:
            return BODY_LIMIT
        try:  # Twisted tells a request its path only once the whole body is in.
            view = resolve(unquote(self.channel._path.decode("latin-1").partition("?")[0])).func
        except Resolver404:
            return BODY_LIMIT
        return getattr(view, "body_limit", BODY_LIMIT)

    def _refuse(self) -> None:
        self._refused = True
        self.requestHeaders.removeHeader(b"Expect")
        sentence = f"The request is larger than the limit of {self._room // 2**20} MiB.\n"
        head = f"HTTP/1.1 413 Content Too Large\r\nConnection: close\r\nContent-Length: {len(sentence)}\r\n"
        self.channel.transport.write(f"{head}Content-Type: text/plain\r\n\r\n{sentence}".encode())
        self.channel.loseConnection()


class WebServer(Server):
    def __init__(self, application: Any, **options: Any) -> None:
        super().__init__(_reading_bodies_from_disk(application), **options)

    def listen_success(self, port: Any) -> None:
        super().listen_success(port)
        build = self.http_factory.buildProtocol

        def build_bounded(address: Any) -> Any:
            protocol = build(address)
            protocol.requestFactory = BoundedRequest
            return protocol

        self.http_factory.buildProtocol = build_bounded

    def create_application(self, protocol: Any, scope: dict[str, Any]) -> Any:
        return super().create_application(protocol, {**scope, "spooled_body": getattr(protocol, "body", None)})

    async def handle_reply(self, protocol: Any, message: dict[str, Any]) -> None:
        while message.get("more_body") and protocol.is_congested:
            await asyncio.sleep(0.005)
        await super().handle_reply(protocol, message)


def _reading_bodies_from_disk(application: Any) -> Any:
    async def wrapped(scope: dict[str, Any], receive: Any, send: Any) -> None:
        body = scope.pop("spooled_body")
        if body is None:
            return await application(scope, receive, send)

        async def receive_from_disk() -> Any:
            if chunk := body.read(_CHUNK):
                await asyncio.sleep(0)
                return {"type": "http.request", "body": chunk, "more_body": True}
            return await receive()  # Daphne's own message ends the body, and a later one tells of a disconnect.

        with body:
            await application(scope, receive_from_disk, send)

    return wrapped
