"""The simulated link, with a relay to the simulated platform."""

from datetime import datetime, timedelta
from functools import partial
from typing import Any

from ocpp_gateway.bench.simulated import LATENCY, SimulatedLink
from ocpp_gateway.protocol.frames import answered_id
from ocpp_gateway.protocol.journal import Cause, Entry, Kind, encode_details
from ocpp_gateway.protocol.relaying import Uplink
from ocpp_gateway.simulator.charger import Charger
from ocpp_gateway.simulator.platform import Station


class RelayedLink(SimulatedLink):
    def __init__(self, charger: Charger, now: datetime, **options: Any) -> None:
        self.station = Station(self._from_platform)
        self._relayed = 0  # The socket, if its other side is open.
        self._ours: set[str] = set()
        super().__init__(charger, now, **options)

    def append(self, kind: Kind, data: bytes) -> Entry:
        entry = super().append(kind, data)
        if kind is Kind.COMMAND:
            self._ours.add(entry.details["id"])
        elif kind is Kind.RELAY:
            self.later(timedelta(), self._move)
        return entry

    def _move(self) -> None:
        if self.state.must_move and self._socket:
            self.drop(Cause.MOVED)

    def _opened(self, details: dict[str, Any]) -> None:
        if not self.state.platform:
            return super()._opened(details)
        super()._opened({**details, "platform": self.state.platform})
        self._dial()

    def _dial(self) -> None:
        self._relayed = self._socket
        self.append(Kind.PLATFORM, encode_details(state=Uplink.OPEN, secure=False))

    def _answer(self, entry: Entry) -> None:
        if not self.state.was_relayed(entry.position):
            super()._answer(entry)
        elif self._relayed == self._socket and answered_id(entry.frame) not in self._ours:
            self.later(LATENCY, partial(self._to_platform, entry.data.decode(errors="replace"), self._socket))

    def _to_platform(self, text: str, socket: int) -> None:
        if socket == self._socket:
            self.station.received(text, self.now)

    def _from_platform(self, text: str) -> None:
        if self._socket and self._relayed == self._socket:
            self._send(text.encode())
            self.later(timedelta(seconds=31), self._send_next_command)  # Ours wait behind one that goes unanswered.
