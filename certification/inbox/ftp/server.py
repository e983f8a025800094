"""The listener. Each client has a thread, so that one slow write stalls nobody else."""

import logging
import re
import socket
import threading

from django.conf import settings
from django.db import connections
from django.utils import timezone
from OpenSSL import SSL
from pyftpdlib.ioloop import IOLoop
from pyftpdlib.servers import ThreadedFTPServer

from certification.console import UnusableInput
from certification.files import probe_store
from certification.inbox.downtime import BEAT, UptimeRecorder
from certification.inbox.ftp.session import Session
from certification.network.tls import server_certificate

logger = logging.getLogger(__name__)

CONNECTIONS = 1024


class InboxServer(ThreadedFTPServer):
    max_cons = CONNECTIONS - 1  # pyftpdlib's count of threads leaves out the newcomer.
    max_cons_per_ip = 256  # So that a client that leaks connections cannot shut the other vendors out.
    poll_timeout = 0.25

    def __init__(self, host: str, port: int) -> None:
        options = {
            "ssl_context": _tls_context(),
            "passive_ports": _port_range(settings.FTP_PASSIVE_PORTS),
            "masquerade_address": _ipv4_address(settings.FTP_PUBLIC_ADDRESS),
        }
        super().__init__((host, port), type("Session", (Session,), options), ioloop=IOLoop(), backlog=CONNECTIONS)
        self.stopping = threading.Event()
        self.has_failed = threading.Event()  # Set by a session that had to turn a client away.
        self._uptime = UptimeRecorder()

    def run(self) -> None:
        heartbeat = threading.Thread(target=self._record_uptime, daemon=True)
        heartbeat.start()
        try:
            while not self.stopping.is_set():
                self.serve_forever(self.poll_timeout, blocking=False, handle_exit=False)
        finally:
            self.stopping.set()
            self.close_all()
            heartbeat.join()

    def _record_uptime(self) -> None:
        self._beat()
        while not self.stopping.wait(BEAT.total_seconds()):
            self._beat()
        self._beat()

    def _beat(self) -> None:
        try:
            now = timezone.now()  # Taken first, so that no span of uptime reaches past a failure.
            probe_store()
            if self.has_failed.is_set():
                self.has_failed.clear()
                self._uptime.interrupt()
            self._uptime.beat(now)
        except Exception as error:
            self._uptime.interrupt()
            logger.error("The inbox cannot store files: %s", error)
        finally:
            connections.close_all()


def _tls_context() -> SSL.Context:
    certificate = server_certificate()
    context = SSL.Context(SSL.TLS_SERVER_METHOD)
    context.set_min_proto_version(SSL.TLS1_2_VERSION)
    # TLS 1.3 sends session tickets after the handshake. A client that only writes closes with them unread, which
    # resets the connection and cuts off the end of its upload.
    context.set_max_proto_version(SSL.TLS1_2_VERSION)
    # Small clients end a transfer without TLS's closing message.
    context.set_options(SSL.OP_IGNORE_UNEXPECTED_EOF | SSL.OP_NO_COMPRESSION)
    try:
        context.use_certificate_chain_file(str(certificate.chain_file))
        context.use_privatekey_file(str(certificate.key_file))
    except SSL.Error as error:
        raise UnusableInput(f"{certificate.chain_file} and its key are not a usable PEM pair: {error}") from error
    return context


def _ipv4_address(host: str) -> str | None:
    """The reply to PASV has room for four numbers, and for no name."""
    try:
        return socket.gethostbyname(host.strip()) if host else None
    except (OSError, UnicodeError) as error:
        cause = f"it must be an IPv4 address, or a name that has one ({error})"
        raise UnusableInput(f"GRIDCERT_FTP_PUBLIC_ADDRESS is {host!r}; {cause}") from error


def _port_range(text: str) -> list[int] | None:
    if not text:
        return None
    match = re.fullmatch(r"\s*(\d{1,5})\s*-\s*(\d{1,5})\s*", text)
    if not match or not 0 < int(match[1]) <= int(match[2]) < 65536:
        raise UnusableInput(f"GRIDCERT_FTP_PASSIVE_PORTS is {text!r}; it must be a range, such as 30000-30099")
    return list(range(int(match[1]), int(match[2]) + 1))
