"""The data connection. An upload is confirmed only after it is stored, which is not pyftpdlib's order."""

import logging
import socket
import sys
from contextlib import suppress
from datetime import datetime

from django.utils import timezone
from OpenSSL import SSL
from pyftpdlib.exceptions import _RetryError
from pyftpdlib.handlers import TLS_DTPHandler

from certification.inbox.ftp.filesystem import Incoming
from certification.inbox.ftp.turns import database_turn
from certification.inbox.limits import NoRoom
from certification.inbox.receiving import receive
from certification.refusal import Refused

logger = logging.getLogger(__name__)


def refusal_reply(refusal: Refused) -> str:
    return f"{552 if isinstance(refusal, NoRoom) else 550} {refusal.reason}"


class Transfer(TLS_DTPHandler):
    _ended_at: datetime | None = None  # When the client closed in good order.
    _refusal: Refused | None = None
    _settled = False
    _resp: tuple[object, ...]  # The reply that closing sends, with its log function.

    @property
    def connected(self) -> bool:
        """pyftpdlib would drop a connection that was reset before it was accepted, though its bytes can be read."""
        return not self._closed

    @connected.setter
    def connected(self, _as_pyftpdlib_has_it: bool) -> None:
        pass

    def handle_ssl_established(self) -> None:
        """TLS's closing message would wait 40 ms, at either end, for the last bytes to be acknowledged."""
        with suppress(OSError):  # The client has gone, which the next read will tell.
            self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
            if sys.platform == "linux":
                self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, True)

    def recv(self, buffer_size: int) -> bytes:
        """Tells an orderly end from a reset, both of which pyftpdlib takes as success."""
        try:
            chunk = self.socket.recv(buffer_size)
        except (BlockingIOError, SSL.WantReadError, SSL.WantWriteError) as error:
            raise _RetryError from error
        except SSL.ZeroReturnError:
            chunk = b""
        except (OSError, SSL.Error):
            self.close()
            return b""
        if not chunk:
            self._ended_at = timezone.now()
            self.close()
        return chunk

    def readable(self) -> bool:
        """Bytes that overtake their STOR wait for it. pyftpdlib would close the connection on them."""
        if self._initialized or self._ssl_accepting or self._ssl_closing:
            return bool(super().readable())
        self.modify_ioloop_events(0)
        return False

    def initiate_send(self) -> None:
        """Waits for TLS. With nothing to send, as for an empty folder, pyftpdlib would close within the handshake."""
        if not self._ssl_accepting:
            super().initiate_send()

    def send(self, data: bytes) -> int:
        return super().send(data) if data else 0  # OpenSSL takes an empty write for a lost connection.

    def handle_close(self) -> None:
        if self.receive:
            self.close()
        else:
            super().handle_close()

    def handle_error(self) -> None:
        error = sys.exception()
        if isinstance(error, Refused):
            self._refusal = error
        else:
            logger.error("A transfer failed", exc_info=error)
            self._resp = ("426 The transfer failed.", logger.debug)
        self._error = True
        self.close()

    def close(self) -> None:
        if isinstance(self.file_obj, Incoming) and not self._settled:
            self._settled = True
            self._error = self._error or self._ended_at is None  # Then we wait for no TLS farewell.
            with database_turn():
                reply = self._settle(self.file_obj)
            # After ABOR, or with the control connection gone, pyftpdlib has the last word.
            self._resp = () if self.cmd_channel.abandons_transfer else (reply, logger.debug)
        super().close()

    def _settle(self, file: Incoming) -> str:
        if self._refusal:
            return refusal_reply(self._refusal)
        try:
            content = file.so_far()
            complete = self._ended_at is not None
            if complete or self.tot_bytes_received:
                arrival, peer = self._ended_at or timezone.now(), self.cmd_channel.remote_ip
                receive(file.box, file.name, content, received_at=arrival, complete=complete, peer=peer)
        except Refused as refusal:
            return refusal_reply(refusal)
        except Exception:
            logger.exception("An upload could not be stored")
            self.cmd_channel.server.has_failed.set()
            return "451 The lab's server could not store the file. Send it again."
        if complete:
            return f"226 Stored {len(content)} bytes."
        return f"426 The transfer broke off after {len(content)} bytes, which do not count. Resume it or send it again."
