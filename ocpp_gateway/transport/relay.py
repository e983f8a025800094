"""A connection that a platform answers. The session stores each frame, and only then has it passed on."""

import asyncio
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from websockets import ConnectionClosed

from ocpp_gateway.models import Upstream
from ocpp_gateway.protocol.frames import answered_id
from ocpp_gateway.protocol.journal import Entry
from ocpp_gateway.protocol.redaction import Redactor
from ocpp_gateway.protocol.relaying import Uplink
from ocpp_gateway.protocol.state import MAX_CALLS, ChargerState
from ocpp_gateway.transport.arrivals import Arrival, Event, LateAnswer, Socket
from ocpp_gateway.transport.limits import UNSENT_BYTES
from ocpp_gateway.transport.upstream import (
    Destination,
    PlatformSocket,
    Undialled,
    basic_login,
    dial_as,
    hide_login,
    passed_on,
)

_MOST_UNSTORED = 8  # Arrivals. Beyond them the platform waits, so that its flood is never taken for the charger's.
_RECHECK_SECONDS = 0.01
_FRAME_OVERHEAD = 64

relays: set["asyncio.Task[None]"] = set()  # The event loop keeps no task alive.


def hide_upstream(charger_id: int, redactor: Redactor) -> Upstream | None:
    """Also once the charger is back with us, since it may repeat what its platform told it."""
    upstream = Upstream.objects.select_related("platform").filter(order__chargers=charger_id).first()
    if upstream:
        Destination(upstream.platform.address).hide(redactor)
        redactor.add(upstream.key)
        redactor.add_word(upstream.identity)
    return upstream


class Relay:
    """A `CentralSystem`. It is made in a commit; `open`, `close` and its answers run on the event loop."""

    def __init__(self, charger_id: int, socket: Socket, redactor: Redactor, patience: float) -> None:
        self._socket, self._patience = socket, patience
        self._outbox: asyncio.Queue[Arrival | None] = asyncio.Queue()
        self._unsent = 0
        self._closing = (0, "")
        self._ours: deque[str] = deque(maxlen=MAX_CALLS)
        self.has_ended = False  # By the platform's doing, and the journal says so.
        self._destination: Destination | None = None
        if upstream := hide_upstream(charger_id, redactor):
            self._destination = Destination(upstream.platform.address, upstream.platform.authority)
            identity, own = upstream.identity, socket.upgrade
            self._login = (
                (identity, basic_login(identity, upstream.key)) if identity else (own.identity, own.authorization)
            )
            redactor.add((own.login or b"").partition(b":")[2])
            hide_login(redactor, self._login[1])

    def __call__(self, state: ChargerState, entry: Entry, received: bytes, /) -> LateAnswer | None:
        return None if answered_id(entry.frame) in self._ours else self._pass_on

    def withhold_reply_to(self, id: str) -> None:
        """The lab may send commands of its own, as a local controller does. The platform learns nothing of them."""
        self._ours.append(id)

    def end(self, details: Mapping[str, Any]) -> tuple[int, str]:
        """Gives the code and the reason to close the charger's side with. The platform's words may name it."""
        self.has_ended = True
        return passed_on(details["code"] if details["state"] == Uplink.CLOSED else 0), "The platform's side has ended"

    def open(self) -> None:
        relays.add(task := asyncio.create_task(self._run()))
        task.add_done_callback(relays.remove)
        task.add_done_callback(lambda _task: self._socket.report(Event.RELAY_ENDED))

    def close(self, code: int, reason: str) -> None:
        """After the frames that still wait."""
        self._closing = (passed_on(code), reason)
        self._outbox.put_nowait(None)

    def _pass_on(self, frame: Arrival) -> None:
        if self._unsent <= UNSENT_BYTES:
            self._unsent += len(frame.content) + _FRAME_OVERHEAD
            self._outbox.put_nowait(frame)
            if self._unsent > UNSENT_BYTES:
                self._tell(Uplink.NOT_READING)

    async def _run(self) -> None:
        try:
            if self._destination is None:
                raise Undialled(Uplink.NOT_SET)
            platform = await dial_as(self._destination, *self._login, self._patience)
        except Undialled as undialled:
            self._tell(undialled.state, code=undialled.code)
            return
        self._tell(Uplink.OPEN, secure=self._destination.is_secure)
        writer = asyncio.create_task(self._write(platform))
        try:
            await self._read(platform)
        except ConnectionClosed:
            if not self._closing[0]:
                self._tell(Uplink.CLOSED, code=platform.close_code, reason=platform.close_reason or "")
        finally:
            writer.cancel()
            platform.transport.abort()

    async def _read(self, platform: PlatformSocket) -> None:
        while True:
            self._socket.report(Event.LATE_FRAME, *await platform.next_frame())
            while self._socket.backlog > _MOST_UNSTORED:
                await asyncio.sleep(_RECHECK_SECONDS)

    async def _write(self, platform: PlatformSocket) -> None:
        try:
            with suppress(ConnectionClosed):
                while frame := await self._outbox.get():
                    async with asyncio.timeout(self._patience):
                        await platform.send(frame.content, text=not frame.is_binary)
                    if self._unsent <= UNSENT_BYTES:  # Once a frame has been left out, none may follow it.
                        self._unsent -= len(frame.content) + _FRAME_OVERHEAD
                await platform.close(*self._closing)
        except TimeoutError:
            self._tell(Uplink.NOT_READING)
            platform.transport.abort()

    def _tell(self, state: Uplink, **details: Any) -> None:
        self._socket.report(Event.UPLINK, {"state": state, **details})
