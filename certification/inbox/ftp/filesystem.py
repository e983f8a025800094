"""A drop box as pyftpdlib's file system. No path of a client's ever reaches the real one."""

import os
import posixpath
import stat
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from shutil import copyfileobj
from tempfile import SpooledTemporaryFile
from typing import IO, Any

from pyftpdlib.exceptions import FilesystemError
from pyftpdlib.filesystems import AbstractedFS

from certification.files import MissingFile
from certification.inbox import names
from certification.inbox.limits import FILE_LIMIT, require_file_size
from certification.inbox.models import DropBox, Name
from certification.refusal import Refused

PATIENCE = 4 * FILE_LIMIT
_HELD_IN_MEMORY = 128 * 1024
_NOT_FOUND = "There is no such file or folder"


class InTransit(SpooledTemporaryFile[bytes]):
    """A large one waits on the disk, or one client's many connections could take all the memory."""

    name = ""

    def __init__(self, name: str, content: bytes) -> None:
        super().__init__(_HELD_IN_MEMORY)
        self.name = name
        super().write(content)

    def close(self) -> None:
        with suppress(OSError):  # Closing repeats a write that has failed.
            super().close()


class Incoming(InTransit):
    """A file while it arrives, after what an append or a resumed transfer keeps of the last version."""

    def __init__(self, name: str, box: DropBox, kept: bytes) -> None:
        super().__init__(name, kept)
        self.box = box
        self._size = 0
        self._error: OSError | None = None

    def write(self, chunk: Any) -> int:
        # Most clients read no reply until they have sent everything, so we listen on for a while after trouble.
        self._size = (self._size or self.tell()) + len(chunk)
        if self._size > PATIENCE:
            require_file_size(self._size)
        if self._size <= FILE_LIMIT and not self._error:
            try:
                super().write(chunk)
            except OSError as error:
                self._error = error
        return len(chunk)

    def so_far(self) -> bytes:
        require_file_size(self._size)
        if self._error:
            raise self._error
        size = self.tell()
        self.seek(0)
        return self.read(size)


class BoxFilesystem(AbstractedFS):
    def __init__(self, root: str, cmd_channel: Any) -> None:
        super().__init__("/", cmd_channel)
        self.box: DropBox = cmd_channel.box
        self._listed: dict[str, Name] = {}  # Spares a query for each line of a listing.

    def ftp2fs(self, ftppath: str) -> str:
        return "/" + names.clean_path(posixpath.join(self.cwd, ftppath.replace("\\", "/")))

    def realpath(self, path: str) -> str:
        return path

    def open(self, filename: str, mode: str) -> IO[bytes]:
        if mode == "rb":
            if self.box.order is None:  # Its password sits on the bench, where vendors come and go.
                raise FilesystemError("This login only takes files")
            outgoing = InTransit(filename, b"")
            with self._opened(filename) as stored:
                copyfileobj(stored, outgoing)
            outgoing.seek(0)
            return outgoing
        with _as_filesystem_error():
            names.require_place_for_file(self.box, filename[1:])
        continues = mode != "wb" and self.isfile(filename)
        return Incoming(filename, self.box, self._content(filename) if continues else b"")

    def chdir(self, path: str) -> None:
        # A folder that is not there yet is made by the first upload into it.
        if self.isfile(path):
            raise FilesystemError("That is a file, not a folder")
        self.cwd = path

    def mkdir(self, path: str) -> None:
        with _as_filesystem_error():
            names.make_folder(self.box, path[1:])

    def remove(self, path: str) -> None:
        with _as_filesystem_error():
            names.remove(self.box, path[1:])

    rmdir = remove

    def rename(self, src: str, dst: str) -> None:
        with _as_filesystem_error():
            names.rename(self.box, src[1:], dst[1:])

    def listdir(self, path: str) -> list[str]:
        self._listed = {f"/{name}": name for name in names.listing(self.box, path[1:])}
        return [name.name for name in self._listed.values()]

    def format_list(self, *arguments: Any, **options: Any) -> Iterator[bytes]:
        return self._formatted(super().format_list(*arguments, **options))

    def format_mlsx(self, *arguments: Any, **options: Any) -> Iterator[bytes]:
        return self._formatted(super().format_mlsx(*arguments, **options))

    def _formatted(self, lines: Iterator[bytes]) -> Iterator[bytes]:
        """Made at once, while the command's tenant scope is still entered."""
        try:
            return iter(list(lines))
        finally:
            self._listed = {}

    def stat(self, path: str) -> os.stat_result:
        name = self._listed.get(path) or names.find(self.box, path[1:])
        if name is None and path not in ("/", self.cwd):
            raise FilesystemError(_NOT_FOUND)
        upload = name.upload if name else None
        mode, size = (stat.S_IFREG | 0o644, upload.size) if upload else (stat.S_IFDIR | 0o755, 0)
        changed = (upload.received_at if upload else self.box.opened_at).timestamp()
        return os.stat_result((mode, zlib.crc32(path.encode()), 0, 1, 0, 0, size, changed, changed, changed))

    lstat = stat

    def lexists(self, path: str) -> bool:
        return self.isfile(path) or self.isdir(path)

    def isfile(self, path: str) -> bool:
        return stat.S_ISREG(self._mode(path))

    def isdir(self, path: str) -> bool:
        return stat.S_ISDIR(self._mode(path))

    def getsize(self, path: str) -> int:
        return self.stat(path).st_size

    def getmtime(self, path: str) -> float:
        return self.stat(path).st_mtime

    def get_user_by_uid(self, uid: int) -> str:
        return self.box.username

    get_group_by_gid = get_user_by_uid

    def _mode(self, path: str) -> int:
        self._listed = {}
        try:
            return self.stat(path).st_mode
        except FilesystemError:
            return 0

    def _content(self, path: str) -> bytes:
        with self._opened(path) as stored:
            return stored.read()

    def _opened(self, path: str) -> IO[bytes]:
        name = names.find(self.box, path[1:])
        if name is None or name.upload is None:
            raise FilesystemError(_NOT_FOUND)
        try:
            return name.upload.open()
        except MissingFile as error:
            raise FilesystemError("The lab's copy is missing or damaged. Send the whole file again") from error


@contextmanager
def _as_filesystem_error() -> Iterator[None]:
    try:
        yield
    except Refused as refusal:
        raise FilesystemError(str(refusal.reason).rstrip(".")) from refusal
