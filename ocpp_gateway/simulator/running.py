"""A simulated charger at work in the background, with its rig API."""

import asyncio
from collections.abc import Iterable
from concurrent.futures import Future
from contextlib import suppress
from threading import Event, Thread
from typing import Any, Self

from ocpp_gateway.simulator.charger import Charger
from ocpp_gateway.simulator.hardware import Hardware
from ocpp_gateway.simulator.rig import RigReply
from ocpp_gateway.simulator.rig_server import RigServer
from ocpp_gateway.simulator.runner import Runner, Watcher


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
        charger = Charger(url, hardware=hardware, faults=faults, habits=habits, ca=ca, plugs_itself=plugs_itself)
        self._runner = Runner(charger, password.encode() if isinstance(password, str) else password, watch)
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
