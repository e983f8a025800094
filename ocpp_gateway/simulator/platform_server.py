"""The simulated platform on a real websocket, on loopback and in the background, with a page for its app."""

import asyncio
from base64 import b64encode
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from datetime import UTC, datetime
from html import escape
from http import HTTPStatus
from threading import Thread
from typing import Any, Self, TypeVar
from urllib.parse import parse_qsl, unquote, urlencode, urlsplit

from websockets import ConnectionClosed, Request, Response, Subprotocol
from websockets.asyncio.server import ServerConnection, broadcast, serve

from ocpp_gateway.simulator.platform import Station, View

T = TypeVar("T")
_BUTTONS = ("start", "stop")


class RunningPlatform:
    """Use it in a `with` block. It lets in only the chargers in `keys`, by identity."""

    def __init__(self, keys: Mapping[str, bytes]) -> None:
        self._keys = keys
        self._stations = {identity: Station(lambda text: None) for identity in keys}
        self._listening: Future[int] = Future()
        self._thread = Thread(target=lambda: asyncio.run(self._main()), name="simulated platform", daemon=True)

    @property
    def address(self) -> str:
        return f"ws://127.0.0.1:{self._listening.result()}/ocpp"

    @property
    def app_url(self) -> str:
        return f"http://127.0.0.1:{self._listening.result()}/app"

    def app(self, identity: str) -> "RunningApp":
        return RunningApp(self, self._stations[identity])

    def on_its_thread(self, work: Callable[[], T]) -> T:
        async def do() -> T:
            return work()

        return asyncio.run_coroutine_threadsafe(do(), self._loop).result(30)

    def __enter__(self) -> Self:
        self._thread.start()
        self._listening.result(30)
        return self

    def __exit__(self, *_exception: object) -> None:
        self._loop.call_soon_threadsafe(self._stopped.set)
        self._thread.join()

    async def _main(self) -> None:
        self._loop, self._stopped = asyncio.get_running_loop(), asyncio.Event()
        options: dict[str, Any] = {"subprotocols": [Subprotocol("ocpp1.6")], "process_request": self._admit}
        async with serve(self._converse, "127.0.0.1", 0, close_timeout=2, **options) as server:
            self._listening.set_result(next(iter(server.sockets)).getsockname()[1])
            await self._stopped.wait()

    def _admit(self, socket: ServerConnection, request: Request) -> Response | None:
        place, identity = urlsplit(request.path), _identity(request)
        if place.path == "/app":
            return self._page(socket, dict(parse_qsl(place.query)))
        if identity not in self._keys:
            return socket.respond(HTTPStatus.NOT_FOUND, "Unknown charger\n")
        login = "Basic " + b64encode(identity.encode() + b":" + self._keys[identity]).decode()
        is_known = request.headers.get_all("Authorization") == [login]
        return None if is_known else socket.respond(HTTPStatus.UNAUTHORIZED, "Wrong key\n")

    async def _converse(self, socket: ServerConnection) -> None:
        assert socket.request
        station = self._stations[_identity(socket.request)]
        station.send = lambda text: broadcast([socket], text)
        with suppress(ConnectionClosed):
            async for message in socket:
                if isinstance(message, str):
                    station.received(message, datetime.now(UTC))

    def _page(self, socket: ServerConnection, query: dict[str, str]) -> Response:
        """Its buttons are links, since the websocket server reads no other request than GET."""
        if station := self._stations.get(query.get("charger", "")):
            (station.start if query.get("do") == "start" else station.stop)(1)
            response = socket.respond(HTTPStatus.SEE_OTHER, "")
            response.headers["Location"] = "/app"
            return response
        page = '<!doctype html><meta http-equiv="refresh" content="2"><title>Simulated platform</title>'
        for identity, each in self._stations.items():
            links = (f'<a href="?{escape(urlencode({"charger": identity, "do": do}))}">{do}</a>' for do in _BUTTONS)
            page += f"<h2>{escape(identity)}</h2>{each.view(1).picture().decode()}<p>{' · '.join(links)}</p>"
        response = socket.respond(HTTPStatus.OK, page)
        del response.headers["Content-Type"]
        response.headers["Content-Type"] = "text/html; charset=utf-8"
        return response


class RunningApp:
    """For any thread."""

    def __init__(self, platform: RunningPlatform, station: Station) -> None:
        self._platform, self.station = platform, station

    def start(self, connector: int) -> None:
        self._platform.on_its_thread(lambda: self.station.start(connector))

    def stop(self, connector: int) -> None:
        self._platform.on_its_thread(lambda: self.station.stop(connector))

    def view(self, connector: int) -> View:
        return self._platform.on_its_thread(lambda: self.station.view(connector))


def _identity(request: Request) -> str:
    return unquote(request.path.rpartition("/")[2])
