"""A socket that reads no faster than its share, and notices a peer that does not read."""

import asyncio
import socket
import time

from ocpp_gateway.transport.handshaking import HandshakingSocket
from ocpp_gateway.transport.limits import BURST_SECONDS, BYTES_PER_SECOND

_PARSING_STEP_SECONDS = 0.001  # So that a stream of tiny fragments, which never ends a message, is paced too.
_RECHECK_SECONDS = 0.05
_SEND_BUFFER = 64 * 1024
# TCP finds a dead link in two minutes, and keeps NAT entries alive, unseen by the charger's inactivity timers.
_KEEPALIVE = {"TCP_KEEPIDLE": 60, "TCP_KEEPALIVE": 60, "TCP_KEEPINTVL": 15, "TCP_KEEPCNT": 4}


class PacedSocket(HandshakingSocket):
    """Whatever is read costs time from an allowance. While that is overdrawn, the rest waits in the peer's buffers."""

    _spent_until = 0.0
    _is_paused = False
    _congestion: asyncio.TimerHandle | None = None

    def is_backed_up(self) -> bool:
        raise NotImplementedError

    def on_not_reading(self) -> None:
        raise NotImplementedError

    def connectionMade(self) -> None:
        super().connectionMade()
        self.tcp = self.transport.transport if self.factory.is_tls else self.transport
        handle = self.tcp.getHandle()
        handle.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER)
        handle.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for name, value in _KEEPALIVE.items():
            if hasattr(socket, name):
                handle.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
        self.registerProducer(self, True)

    def dataReceived(self, data: bytes) -> None:
        self.spend(len(data) / BYTES_PER_SECOND)
        self.take_data(data)

    def take_data(self, data: bytes) -> None:
        super().dataReceived(data)

    def processData(self) -> bool:
        if self._is_paused:
            return False
        self.spend(_PARSING_STEP_SECONDS)
        return super().processData()

    def spend(self, seconds: float) -> None:
        now = time.monotonic()
        self._spent_until = max(self._spent_until, now - BURST_SECONDS) + seconds
        if self._spent_until > now:
            self.pause_reading()

    def forfeit_burst(self) -> None:
        self._spent_until = max(self._spent_until, time.monotonic())
        self.pause_reading()

    def pause_reading(self) -> None:
        if not self._is_paused:
            self._is_paused = True
            self.tcp.pauseProducing()
            self._resume_later()

    def _resume_later(self) -> None:
        delay = max(self._spent_until - time.monotonic(), 0) + _RECHECK_SECONDS
        asyncio.get_running_loop().call_later(delay, self._resume_reading)

    def _resume_reading(self) -> None:
        if not self.tcp.connected:
            return
        if self._congestion or self.is_backed_up():
            self._resume_later()
            return
        self._is_paused = False
        self.tcp.resumeProducing()
        self.consumeData()

    # Twisted calls these three as its buffer of unsent bytes fills, empties and ends.

    def pauseProducing(self) -> None:
        if self._congestion is None:
            patience = self.factory.server_class.switchboard.waits.patience
            self._congestion = asyncio.get_running_loop().call_later(patience, self.on_not_reading)
            self.pause_reading()

    def resumeProducing(self) -> None:
        if self._congestion:
            self._congestion.cancel()
        self._congestion = None

    stopProducing = resumeProducing
