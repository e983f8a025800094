"""The gateway process: Daphne, with listeners that speak only websocket. Importing this installs its event loop."""

import asyncio
import logging
import socket
import sys
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from daphne.server import Server, twisted_loop
from daphne.ws_protocol import WebSocketFactory
from twisted.internet import reactor as installed_reactor
from twisted.internet.defer import Deferred
from twisted.internet.error import CannotListenError
from twisted.internet.protocol import Factory
from twisted.logger import globalLogBeginner

from certification.console import UnusableInput
from certification.network.tls import gateway_certificates, untrusted_certificates
from certification.operations.garbage import collect_in_short_pauses
from ocpp_gateway.journal.connections import CloseCode, Presence
from ocpp_gateway.protocol.decoding import MAX_FRAME_BYTES
from ocpp_gateway.protocol.journal import Cause
from ocpp_gateway.protocol.responder import respond
from ocpp_gateway.transport.admission import Handshakes
from ocpp_gateway.transport.background import BackgroundJobs
from ocpp_gateway.transport.committer import Committer
from ocpp_gateway.transport.consumer import ChargerConsumer
from ocpp_gateway.transport.large_frames import THREAD_TURN_SECONDS
from ocpp_gateway.transport.limits import SWEPT_PER_SECOND, Waits
from ocpp_gateway.transport.relay import relays
from ocpp_gateway.transport.sockets import ChargerSocket, Listener
from ocpp_gateway.transport.tls import FirstByte, over_tls
from ocpp_gateway.transport.untrusted import chosen_port
from ocpp_gateway.transport.upstream import CLOSE_SECONDS

logger = logging.getLogger(__name__)
reactor: Any = installed_reactor

_BACKLOG = 4096  # After a restart, every charger comes back at once.


class GatewayServer(Server):
    """It leaves out Daphne's timeout checker, which pings after 20 s and closes every socket after a day."""

    def __init__(self, host: str, ws_port: int, wss_port: int, on_ready: Callable[[], None]) -> None:
        self.host, self._waits, self._handshakes = host, Waits.from_environment(), Handshakes()
        self._committer = Committer(Presence(f"{socket.gethostname()} {host} {ws_port}"), self._waits, respond)
        self._jobs = BackgroundJobs(self._committer, self._handshakes)
        consumer = ChargerConsumer.as_asgi(handshakes=self._handshakes, committer=self._committer)
        super().__init__(consumer, endpoints=[ws_port, wss_port], ready_callable=on_ready)
        self.connections: dict[ChargerSocket, dict[str, Any]] = {}

    def run(self) -> None:
        asyncio.set_event_loop(twisted_loop)
        observers: Any = [_log_crashes]
        globalLogBeginner.beginLoggingTo(observers, redirectStandardIO=False, discardBuffer=True)
        ws_port, wss_port = self.endpoints
        plain, secure = self._factory(Listener.PLAIN), over_tls(self._factory(Listener.SECURE), gateway_certificates())
        self._listen(ws_port, self._by_first_byte(lambda is_tls: secure if is_tls else plain))
        self._listen(wss_port, secure)
        # Its certificates are made when it is first used, which in most labs is never.
        untrusted = cache(lambda: over_tls(self._factory(Listener.UNTRUSTED), untrusted_certificates()))
        self._listen(chosen_port(), self._by_first_byte(lambda _is_tls: untrusted()))
        self._committer.presence.untrusted_port = self.listeners[-1].getHost().port
        starting = twisted_loop.create_task(self._start())
        reactor.addSystemEventTrigger("before", "shutdown", self._stop_soon)
        reactor.callLater(1, self.application_checker)
        reactor.run()
        if starting.done():
            starting.result()

    def create_application(self, protocol: ChargerSocket, scope: dict[str, Any]) -> Any:
        return super().create_application(protocol, {**scope, "socket": protocol})

    def application_checker(self) -> None:
        """Daphne looks at every connection each second, which would hold up a large fleet."""
        reactor.callLater(len(self.connections) / SWEPT_PER_SECOND, super().application_checker)

    def _by_first_byte(self, choose: Callable[[bool], Any]) -> Factory:
        protocol: Any = partial(FirstByte, choose, self._waits.patience)
        return Factory.forProtocol(protocol)

    def _factory(self, listener: Listener) -> WebSocketFactory:
        factory = WebSocketFactory(self, server="Gridcert")
        factory.protocol = partial(
            ChargerSocket, self._handshakes, self._committer.wake, self._waits.patience, listener
        )
        factory.setProtocolOptions(
            webStatus=False,
            failByDrop=False,
            utf8validateIncoming=False,
            openHandshakeTimeout=self._waits.patience,
            closeHandshakeTimeout=2,
            maxMessagePayloadSize=MAX_FRAME_BYTES,
        )
        return factory

    def _listen(self, port: int, factory: Any) -> None:
        try:
            address = socket.getaddrinfo(self.host, port, socket.AF_INET6 if ":" in self.host else socket.AF_INET)
            self.listeners.append(reactor.listenTCP(port, factory, _BACKLOG, address[0][4][0]))
        except (CannotListenError, OSError) as error:
            cause = getattr(error, "socketError", error)
            raise UnusableInput(f"cannot listen on {self.host}, port {port}: {cause}") from None

    async def _start(self) -> None:
        try:
            await self._jobs.start()
        except BaseException:
            self.stop()
            raise
        collect_in_short_pauses()
        sys.setswitchinterval(THREAD_TURN_SECONDS)
        self.ready_callable()

    def _stop_soon(self) -> Deferred[None]:
        return Deferred.fromFuture(twisted_loop.create_task(self._stop()))

    async def _stop(self) -> None:
        for listener in self.listeners:
            listener.stopListening()
        consumers = [
            each["application_instance"] for each in self.connections.values() if "application_instance" in each
        ]
        for consumer in consumers:
            consumer.cancel()
        for charger_socket in self.connections:
            charger_socket.close_for(Cause.LAB, CloseCode.GOING_AWAY, "The gateway is stopping")
        await asyncio.gather(*consumers, self._committer.settled(), return_exceptions=True)
        if relays:
            await asyncio.wait(relays, timeout=CLOSE_SECONDS)
            await self._committer.settled()  # The platforms' last frames.
        await self._jobs.stop()


def _log_crashes(event: dict[str, Any]) -> None:
    """The rest of Twisted's log quotes what peers sent, secret identities included."""
    if failure := event.get("log_failure"):
        logger.error("Unexpected failure", exc_info=(failure.type, failure.value, failure.getTracebackObject()))
