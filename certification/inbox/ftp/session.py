"""The control connection."""

import logging
import time
from typing import Any

from django.db import Error
from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.exceptions import AuthenticationFailed
from pyftpdlib.handlers import TLS_FTPHandler

from certification.inbox.boxes import LOCKED_OUT, TooManyLogins, authenticate
from certification.inbox.ftp.filesystem import BoxFilesystem
from certification.inbox.ftp.transfer import Transfer, refusal_reply
from certification.inbox.ftp.turns import database_turn
from certification.inbox.limits import require_room
from certification.inbox.models import DropBox
from certification.refusal import Refused
from certification.tenancy import tenant

logger = logging.getLogger(__name__)

# They precede each transfer and touch no file, so they are spared a connection to the database.
_PRELUDES = {"TYPE", "PASV", "EPSV", "PORT", "EPRT", "ALLO"}


class BoxAuthorizer(DummyAuthorizer):
    def validate_authentication(self, username: str, password: str, handler: "Session") -> None:
        handler.box = authenticate(username, password, handler.remote_ip)
        if handler.box is None:
            raise AuthenticationFailed("Wrong user name or password, or the test has ended.")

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
    announced_size = 0
    _aborting = False

    @property
    def abandons_transfer(self) -> bool:
        return self._aborting or self._closed

    def decode(self, line: bytes) -> str:
        # Escapes keep two names in a legacy code page apart, where replacement characters would merge them.
        return "".join(
            f"%{ord(character) & 0xFF:02X}" if "\udc80" <= character <= "\udcff" else character
            for character in line.decode(errors="surrogateescape")
        )

    @database_turn()
    def pre_process_command(self, line: str, cmd: str, arg: str) -> None:
        # In its default type, ASCII, pyftpdlib rewrites line ends; and real firmware sends no TYPE I.
        self._current_type = "i"
        try:
            if self.authenticated and cmd not in _PRELUDES and self._login_lapsed():
                self._dismiss("This login has ended, or its password was replaced.")
                return
            with tenant(self.box.order.lab if self.box else None):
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
        with tenant(self.box.order.lab):
            unchanged = DropBox.objects.filter(pk=self.box.pk, sealed_password=self.box.sealed_password)
            return not unchanged.filter(closed_at=None).exists()

    def _dismiss(self, reason: str) -> None:
        self.respond(f"421 {reason}")
        self.close_when_done()

    def ftp_STOR(self, file: str, mode: str = "w") -> Any:
        assert self.box is not None
        try:
            require_room(self.box, self.announced_size)
        except Refused:
            self.announced_size = self._restart_position = 0
            raise
        return super().ftp_STOR(file, mode)

    def ftp_ALLO(self, line: str) -> None:
        """A size announced lets us refuse early, and notice a transfer that ends short."""
        size = line.split(" ")[0]
        self.announced_size = int(size) if size.isascii() and size.isdecimal() else 0
        self.respond("200 Noted.")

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
