"""A simulated charger on a real websocket, in real time and in the background, with its rig API."""

import asyncio
import ssl
import time
from base64 import b64encode
from collections.abc import Callable, Coroutine, Iterable
from concurrent.futures import Future
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from tempfile import NamedTemporaryFile
from threading import Event, Thread
from typing import Any, Self, TypeAlias
from urllib.parse import unquote_to_bytes, urlsplit

from websockets import ConnectionClosed, InvalidHandshake, Subprotocol, WebSocketException
from websockets.asyncio.client import ClientConnection, connect

from ocpp_gateway.simulator.charger import Charger
from ocpp_gateway.simulator.effects import Close, Connect, Download, Effect, Ping, Send, Upload
from ocpp_gateway.simulator.hardware import Hardware
from ocpp_gateway.simulator.rig import RigReply
from ocpp_gateway.simulator.rig_server import RigServer
from ocpp_gateway.simulator.transfers import TransferFailed, download, upload

# Told what happens: "connected", "disconnected", "unreachable", "sent", "received" or a failed transfer, and a detail.
Watcher: TypeAlias = Callable[[str, str], object]
Outgoing: TypeAlias = "asyncio.Queue[Send | Ping | Close]"

OCPP = Subprotocol("ocpp1.6")


class Runner:
    def __init__(self, charger: Charger, watch: Watcher) -> None:
        self._charger = charger
        self._watch = watch
        self._epoch = datetime.now(UTC) - timedelta(seconds=time.monotonic())
        self._outgoing: Outgoing | None = None  # Of the one connection that the charger still cares about.
        self._stirred = asyncio.Event()
        self._tasks = asyncio.TaskGroup()

    async def run(self) -> None:
        """Runs until it is cancelled."""
        async with self._tasks:
            self._input(self._charger.start)
            while True:
                self._stirred.clear()
                wake_at = self._charger.wake_at
                with suppress(TimeoutError):
                    async with asyncio.timeout((wake_at - self._now()).total_seconds() if wake_at else None):
                        await self._stirred.wait()
                self._input(self._charger.advance)

    async def rig(self, method: str, path: str, fields: dict[str, Any]) -> RigReply:
        return self._input(self._charger.rig, method, path, fields)

    def _now(self) -> datetime:
        return self._epoch + timedelta(seconds=time.monotonic())

    def _input(self, tell: Callable[..., Any], *arguments: object) -> Any:
        result = tell(*arguments, self._now())
        for effect in self._charger.take_effects():
            self._carry_out(effect)
        self._stirred.set()
        return result

    def _carry_out(self, effect: Effect) -> None:
        if isinstance(effect, Connect):
            self._outgoing = asyncio.Queue()
            self._spawn(self._hold_connection(effect, self._outgoing))
        elif isinstance(effect, Upload):
            self._spawn(self._upload(effect))
        elif isinstance(effect, Download):
            self._spawn(self._download(effect))
        elif self._outgoing:
            self._outgoing.put_nowait(effect)
            if isinstance(effect, Close):
                self._outgoing = None

    def _spawn(self, work: Coroutine[Any, Any, None]) -> None:
        try:
            self._tasks.create_task(work)
        except RuntimeError:  # The runner is stopping.
            work.close()

    def _link_input(self, outgoing: Outgoing, tell: Callable[..., None], *arguments: object) -> None:
        self._input(self._charger.advance)  # An alarm that is due may close this very connection.
        if outgoing is self._outgoing:
            self._input(tell, *arguments)

    async def _hold_connection(self, order: Connect, outgoing: Outgoing) -> None:
        try:
            async with self._dial(order) as socket:
                if socket.subprotocol != OCPP:
                    raise InvalidHandshake(f"the server does not speak {OCPP}")
                self._watch("connected", order.url)
                await self._converse(socket, outgoing)
            self._watch("disconnected", f"close code {socket.close_code}")
        except (OSError, ValueError, WebSocketException) as error:
            self._watch("unreachable", str(error) or type(error).__name__)
        self._link_input(outgoing, self._charger.disconnected)

    def _dial(self, order: Connect) -> connect:
        place = urlsplit(order.url)
        headers = {}
        if order.key is not None and place.username is None:
            identity = unquote_to_bytes(order.user or place.path.rstrip("/").rpartition("/")[2])
            headers["Authorization"] = "Basic " + b64encode(identity + b":" + order.key).decode()
        return connect(
            order.url,
            subprotocols=[OCPP],
            additional_headers=headers,
            ssl=_tls(order) if place.scheme == "wss" else None,
            ping_interval=None,  # The charger decides when to ping.
            compression=None,
            proxy=None,
            close_timeout=2,
        )

    async def _converse(self, socket: ClientConnection, outgoing: Outgoing) -> None:
        writer = asyncio.create_task(self._write(socket, outgoing))
        try:
            self._link_input(outgoing, self._charger.connected)
            with suppress(ConnectionClosed):
                async for message in socket:
                    if isinstance(message, str):
                        self._watch("received", message)
                        self._link_input(outgoing, self._charger.received, message)
        finally:
            writer.cancel()

    async def _write(self, socket: ClientConnection, outgoing: Outgoing) -> None:
        with suppress(ConnectionClosed):
            while True:
                match await outgoing.get():
                    case Send(text):
                        await socket.send(text)
                        self._watch("sent", text)
                    case Ping():
                        await socket.ping()
                    case Close(graceful=True):
                        await socket.close()
                    case Close():
                        socket.transport.abort()

    async def _upload(self, file: Upload) -> None:
        try:
            trust = ssl.create_default_context(cadata=self._charger.link.ca)
            await asyncio.to_thread(upload, file, trust)
        except (TransferFailed, ssl.SSLError) as error:
            self._watch("upload failed", str(error))
            self._input(self._charger.upload_finished, False)
        else:
            self._input(self._charger.upload_finished, True)

    async def _download(self, file: Download) -> None:
        content = None
        try:
            trust = ssl.create_default_context(cadata=self._charger.link.ca)
            content = await asyncio.to_thread(download, file, trust)
        except (TransferFailed, ssl.SSLError) as error:
            self._watch("download failed", str(error))
        self._input(self._charger.download_finished, content)


def _tls(order: Connect) -> ssl.SSLContext:
    context = ssl.create_default_context(cadata=order.ca)
    context.set_ciphers(":".join(order.suites))
    if not order.verifies:
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    if order.certificate:
        with NamedTemporaryFile("w") as file:  # The library takes a certificate from nowhere else.
            print(order.certificate, file=file, flush=True)
            context.load_cert_chain(file.name)
    return context


class RunningCharger:
    """Use it in a `with` block, or call `start` and `stop`. A `rig_port` of 0 takes a free one; None, no port."""

    def __init__(
        self,
        url: str,
        *,
        hardware: Hardware | None = None,
        faults: Iterable[str] = (),
        habits: Iterable[str] = (),
        password: bytes | str | None = None,
        ca: str | None = None,
        plugs_itself: bool = False,
        rig_port: int | None = 0,
        watch: Watcher = lambda _event, _detail: None,
    ) -> None:
        key = password.encode() if isinstance(password, str) else password
        charger = Charger(
            url, hardware=hardware, faults=faults, habits=habits, ca=ca, key=key, plugs_itself=plugs_itself
        )
        self._runner = Runner(charger, watch)
        self._rig_port = rig_port
        self._rig_server: RigServer | None = None
        self._started = Event()
        self._ended: Future[None] = Future()

    @property
    def rig_url(self) -> str:
        return self._rig_server.url if self._rig_server else ""

    def start(self) -> Self:
        """Raises OSError if the rig's port is taken."""
        if self._rig_port is not None:
            self._rig_server = RigServer(self._rig_port, self.rig)
        Thread(target=self._work, name="simulated charger", daemon=True).start()
        self._started.wait()
        if self._rig_server:
            Thread(target=self._rig_server.serve_forever, args=(0.1,), name="rig", daemon=True).start()
        return self

    def rig(self, method: str, path: str, fields: dict[str, Any] | None = None) -> RigReply:
        """A request to the rig API, without going through HTTP."""
        return asyncio.run_coroutine_threadsafe(self._runner.rig(method, path, fields or {}), self._loop).result(30)

    def wait(self) -> None:
        """Blocks until it is stopped, and raises whatever ended it otherwise."""
        self._ended.result()

    def stop(self) -> None:
        if self._rig_server:
            self._rig_server.shutdown()
            self._rig_server.server_close()
        with suppress(RuntimeError):  # It has ended already.
            self._loop.call_soon_threadsafe(self._task.cancel)
        self.wait()

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_exception: object) -> None:
        self.stop()

    def _work(self) -> None:
        try:
            asyncio.run(self._main())
        except asyncio.CancelledError:
            self._ended.set_result(None)
        except Exception as error:
            self._ended.set_exception(error.exceptions[0] if isinstance(error, ExceptionGroup) else error)

    async def _main(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._task = asyncio.create_task(self._runner.run())
        self._loop.call_soon(self._started.set)
        await self._task
