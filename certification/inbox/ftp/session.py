"""The control connection."""

import logging
import time
from contextlib import suppress
from typing import Any

from django.db import Error
from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.exceptions import AuthenticationFailed
from pyftpdlib.handlers import TLS_FTPHandler

from certification.inbox.boxes import LOCKED_OUT, TooManyLogins, authenticate
from certification.inbox.ftp.filesystem import BoxFilesystem, Incoming
from certification.inbox.ftp.transfer import Transfer, refusal_reply
from certification.inbox.ftp.turns import database_turn
from certification.inbox.limits import require_room
from certification.inbox.models import DropBox
from certification.inbox.offers import note_fetched, offered
from certification.inbox.refusals import is_watched, note_refusal
from certification.refusal import Refused
from certification.tenancy import tenant

logger = logging.getLogger(__name__)

# They precede each transfer and touch no file, so they are spared a connection to the database.
_PRELUDES = {"TYPE", "PASV", "EPSV", "PORT", "EPRT", "ALLO"}
_DURING_A_TRANSFER = ("ABOR", "STAT", "NOOP")  # Telnet's signals may stand before them.
_TRANSFERS = {"STOR", "APPE", "RETR", "LIST", "NLST", "MLSD"}
_TYPES = {"A", "AN", "AT", "AC", "I", "L7", "L8"}
_OUR_FAULTS = ("451", "552")  # The store failed, or has no room.
QUIET_SECONDS = 10  # How long an upload may be silent once its client has hung up, or gone on to another command.


class BoxAuthorizer(DummyAuthorizer):
    def validate_authentication(self, username: str, password: str, handler: "Session") -> None:
        handler.box = authenticate(username, password, handler.remote_ip)
        if handler.box is None:
            reason = "Wrong user name or password, or the test has ended."
            note_refusal(None, handler.remote_ip, "FTP", f"530 {reason}")
            raise AuthenticationFailed(reason)

    def get_home_dir(self, username: str) -> str:
        return "/"

    def get_perms(self, username: str) -> str:
        return "elradfmwMT"

    def has_perm(self, username: str, perm: str, path: str | None = None) -> bool:
        return True

    def get_msg_login(self, username: str) -> str:
        return "Logged in."

    def get_msg_quit(self, username: str) -> str:
        return "Goodbye."


class Session(TLS_FTPHandler):
    authorizer = BoxAuthorizer()
    abstracted_fs = BoxFilesystem
    dtp_handler = Transfer
    banner = "Gridcert inbox ready."
    use_sendfile = False
    auth_failed_timeout = 1
    # STOU would make a real temporary file.
    proto_cmds = {name: rules for name, rules in TLS_FTPHandler.proto_cmds.items() if name != "STOU"}

    box: DropBox | None = None
    _aborting = False
    _opens_upload = False
    _may_close = False

    @property
    def abandons_transfer(self) -> bool:
        return self._aborting or self._closed

    def decode(self, line: bytes) -> str:
        # Escapes keep two names in a legacy code page apart, where replacement characters would merge them.
        return "".join(
            f"%{ord(character) & 0xFF:02X}" if "\udc80" <= character <= "\udcff" else character
            for character in line.decode(errors="surrogateescape")
        )

    def respond(self, resp: str, *arguments: Any, **options: Any) -> None:
        if resp.startswith(("4", "5")) and self.box and is_watched(self.box):
            with suppress(Error), database_turn():
                note_refusal(self.box, self.remote_ip, "FTP", resp, is_ours=resp.startswith(_OUR_FAULTS))
        super().respond(resp, *arguments, **options)

    def close(self) -> None:
        """pyftpdlib would drop an upload with its control connection, though all its bytes may be on their way."""
        if (self._opens_upload or self._has_upload()) and not (self._may_close or self.server.stopping.is_set()):
            self.call_later(0, self._close_after_upload)  # Not now, since a command may hold a database turn.
        else:
            super().close()

    def _close_after_upload(self) -> None:
        self._await_upload()
        self._may_close = True
        self.close()

    def _has_upload(self) -> bool:
        if self._closed:
            return False
        if self.data_channel is not None:
            return isinstance(self.data_channel.file_obj, Incoming)
        return self._in_dtp_queue is not None and self._expects_connection()

    def _expects_connection(self) -> bool:
        return any(each is not None and not each._closed for each in (self._dtp_acceptor, self._dtp_connector))

    def _await_upload(self) -> None:
        """Serves the data connection alone, until it ends or falls silent. The loop is this client's own."""
        if not self._has_upload():
            return
        self.del_channel()
        received, heard_at = 0, time.monotonic()
        while self._has_upload() and time.monotonic() - heard_at < QUIET_SECONDS and not self.server.stopping.is_set():
            self.ioloop.poll(self.server.poll_timeout)
            if self.data_channel is not None and self.data_channel.tot_bytes_received > received:
                received, heard_at = self.data_channel.tot_bytes_received, time.monotonic()
        if not self._closed and self._fileno not in self.ioloop.socket_map:
            self.add_channel()

    def pre_process_command(self, line: str, cmd: str, arg: str) -> None:
        if not cmd.endswith(_DURING_A_TRANSFER):
            self._await_upload()  # Or the next PASV of a client that does not wait for 226 would cut it off.
        if not self._closed:
            self._obey(line, cmd, arg)

    def process_command(self, cmd: str, *arguments: Any, **options: Any) -> None:
        if cmd in _TRANSFERS and self.data_channel is None and not self._expects_connection():
            self._restart_position = 0
            self.respond("425 Send PASV, EPSV, PORT or EPRT first.")
        else:
            super().process_command(cmd, *arguments, **options)

    @database_turn()
    def _obey(self, line: str, cmd: str, arg: str) -> None:
        # In its default type, ASCII, pyftpdlib rewrites line ends; and real firmware sends no TYPE I.
        self._current_type = "i"
        try:
            if self.authenticated and cmd not in _PRELUDES and self._login_lapsed():
                self._dismiss("This login has ended, or its password was replaced.")
                return
            with tenant(self.box.lab if self.box else None):
                super().pre_process_command(line, cmd, arg)
        except Refused as refusal:
            self.respond(refusal_reply(refusal))
        except TooManyLogins:
            self._dismiss(LOCKED_OUT)
        except Error:
            logger.exception("An FTP command failed")
            self.server.has_failed.set()
            self._dismiss("The lab's server has a fault. Try again.")
        finally:
            self._current_type = "i"

    def _login_lapsed(self) -> bool:
        assert self.box is not None
        with tenant(self.box.lab):
            unchanged = DropBox.objects.filter(pk=self.box.pk, sealed_password=self.box.sealed_password)
            return not unchanged.filter(closed_at=None).exists()

    def _dismiss(self, reason: str) -> None:
        self.respond(f"421 {reason}")
        self.close_when_done()

    def ftp_STOR(self, file: str, mode: str = "w") -> Any:
        assert self.box is not None
        self._opens_upload = True
        try:
            require_room(self.box, 0)
            return super().ftp_STOR(file, mode)
        finally:
            self._opens_upload, self._restart_position = False, 0

    def on_file_sent(self, file: str) -> None:
        with suppress(Error), database_turn():
            if self.box and is_watched(self.box) and (fetched := offered(self.box, file)):
                note_fetched(self.box, fetched)

    def ftp_ALLO(self, line: str) -> None:
        """It reserves room, and says nothing of the file's size (RFC 959, 4.1.3)."""
        self.respond("200 No room need be reserved.")

    def ftp_TYPE(self, line: str) -> None:
        if line.upper().replace(" ", "") in _TYPES:
            self.respond("200 Bytes are kept as they are sent, in any type.")
        else:
            self.respond("504 The type must be A, I or L 8.")

    def ftp_PASV(self, line: str) -> None:
        if ":" in self.remote_ip and not self.remote_ip.startswith("::ffff:"):
            self.respond("425 PASV cannot name an IPv6 address. Send EPSV.")
        else:
            super().ftp_PASV(line)

    def ftp_ABOR(self, line: str) -> None:
        self._aborting = True
        try:
            super().ftp_ABOR(line)
        finally:
            self._aborting = False

    def ftp_MFMT(self, path: str, timeval: str) -> None:
        """Sync tools set a file's time, and fail on a refusal. They are told the arrival, which nothing can change."""
        if self.fs.isfile(path):
            self.respond(f"213 Modify={time.strftime('%Y%m%d%H%M%S', time.gmtime(self.fs.getmtime(path)))}; {path}")
        else:
            self.respond("550 There is no such file.")

    def ftp_SITE_CHMOD(self, path: str, mode: str) -> None:
        self.respond("200 Files have no mode here.")
