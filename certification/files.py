"""Stored files. Each is named by its SHA-256, so none is ever overwritten; rows say whose it is."""

import hashlib
import io
import logging
import os
import re
import secrets
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import IO, Any

from django.core.files import File
from django.core.files.base import ContentFile
from django.core.files.storage import FileSystemStorage, Storage, default_storage

from certification.console import UnusableInput
from certification.models import LooseFile
from certification.refusal import Refused
from certification.text import _

logger = logging.getLogger(__name__)

_CHUNK = 1024 * 1024
_READERS = 8
_SHA256 = re.compile("[0-9a-f]{64}")
# A note of each file that was found missing or damaged. In the store, since a failed request rolls its rows back.
_LOST = "faults"  # The folder has this name in every existing store.
PROBE = b"probe\r\n\x00\xff\n"


class MissingFile(FileNotFoundError):
    """The store answered that it lacks the file. Any other OSError, such as a full disk's, is an outage."""

    reason = _("A file is missing from the lab's store. The lab can put it back from a backup.")


class DamagedFile(MissingFile):
    """The store has other bytes under the file's name, so it lacks the file just as well."""

    reason = _("A file in the lab's store is damaged, so it is not used. The lab can put it back from a backup.")


@dataclass(frozen=True)
class Stored:
    sha256: str
    size: int


def store(content: bytes | IO[bytes]) -> Stored:
    """Returns once the bytes are durable. Call it before opening a transaction, not inside one."""
    source = io.BytesIO(content) if isinstance(content, bytes) else content
    sha256, size = sha256_of(source), source.seek(0, os.SEEK_END)
    LooseFile.spare(sha256)
    if not (default_storage.exists(_name(sha256)) and _is_whole(sha256)):
        source.seek(0)
        default_storage.save(_name(sha256), File(source))
    return Stored(sha256, size)


def sha256_of(file: IO[bytes]) -> str:
    """Of the whole file, which is left at its start."""
    file.seek(0)
    digest = hashlib.sha256()
    while chunk := file.read(_CHUNK):
        digest.update(chunk)
    file.seek(0)
    return digest.hexdigest()


def require_content(name: str, content: IO[bytes]) -> None:
    if not content.seek(0, os.SEEK_END):
        raise Refused(_("{name} is empty.").of(name=name))


def require_size(name: str, content: IO[bytes], limit_mib: int) -> None:
    require_content(name, content)
    if content.seek(0, os.SEEK_END) > limit_mib * 2**20:
        raise Refused(_("{name} is larger than the limit of {limit} MiB.").of(name=name, limit=limit_mib))


def open_stored(sha256: str) -> IO[bytes]:
    """Raises `MissingFile` unless the store gives the very bytes that have this hash."""
    try:
        return _open_checked(sha256)
    except MissingFile as error:
        note_lost(sha256, error)
        raise


def open_unchecked(sha256: str) -> IO[bytes]:
    """Only for a caller that hashes what it reads, and has a use for damaged bytes."""
    return default_storage.open(_name(sha256))


def _open_checked(sha256: str) -> IO[bytes]:
    with ExitStack() as unless_whole:
        file = unless_whole.enter_context(open_unchecked(sha256))
        if (found := sha256_of(file)) != sha256:
            raise DamagedFile(f"its bytes have the hash {found}")
        unless_whole.pop_all()
    return file


def _is_whole(sha256: str) -> bool:
    try:
        _open_checked(sha256).close()
    except MissingFile:
        return False
    return True


def note_lost(sha256: str, cause: object) -> None:
    logger.error("The stored file %s is missing or damaged: %s", sha256, cause)
    with suppress(OSError):  # A store that takes no note fails its probe.
        if _SHA256.fullmatch(sha256) and not default_storage.exists(f"{_LOST}/{sha256}"):
            default_storage.save(f"{_LOST}/{sha256}", ContentFile(b""))


def lost_files(*, rechecked: int) -> list[str]:
    """Those that were found missing or damaged. Notes of files put back are dropped, until so many are not."""
    try:
        noted = sorted(filter(_SHA256.fullmatch, default_storage.listdir(_LOST)[1]))
    except FileNotFoundError:
        return []
    lost: list[str] = []
    for sha256 in noted:
        if len(lost) < rechecked and _is_whole(sha256):
            default_storage.delete(f"{_LOST}/{sha256}")
        else:
            lost.append(sha256)
    return lost


def read_stored(sha256: str) -> bytes:
    with open_stored(sha256) as file:
        return file.read()


def read_each(hashes: Sequence[str]) -> Iterator[bytes]:
    """In order, but several at a time: a cold disk or a bucket takes longer to find a small file than to give it."""
    with ThreadPoolExecutor(_READERS) as readers:
        for start in range(0, len(hashes), 4 * _READERS):
            # A reader takes several, since handing a small file over costs as much as reading it.
            shares = [hashes[first : first + 4] for first in range(start, start + 4 * _READERS, 4)]
            yield from list(chain.from_iterable(readers.map(lambda share: list(map(read_stored, share)), shares)))


def every_stored() -> Iterator[str]:
    """The hash of each file of every tenant."""
    for folder in sorted(set(default_storage.listdir("")[0]) - {_LOST}):
        yield from sorted(filter(_SHA256.fullmatch, default_storage.listdir(folder)[1]))


def put_back(sha256: str, content: IO[bytes]) -> None:
    """Under the name that a backup gives it, even if its bytes were damaged before that: rows still name it so."""
    if not _SHA256.fullmatch(sha256):
        raise UnusableInput(f"{sha256!r} is not the name of a stored file")
    default_storage.save(_name(sha256), File(content))


def remove_stored(sha256: str) -> None:
    """Only for `certification.quotas.loose_files`, which makes sure that no row names it."""
    default_storage.delete(_name(sha256))


def prepare_store() -> None:
    try:
        getattr(default_storage, "make_bucket", lambda: None)()
        probe_store()
    except OSError as error:
        raise UnusableInput(f"files cannot be stored: {error}") from error


def probe_store() -> None:
    """Raises OSError unless a file can be stored now, and comes back unchanged."""
    default_storage.probe()  # type: ignore[attr-defined]


def read_probe_back(storage: Storage, name: str) -> None:
    with storage.open(name) as file:
        if file.read() != PROBE:
            raise OSError("the store gave back other bytes than it was sent")


def _name(sha256: str) -> str:
    return f"{sha256[:2]}/{sha256}"


class DurableStorage(FileSystemStorage):
    """A file appears whole or not at all, and has reached the disk when `save` returns."""

    def get_available_name(self, name: str, max_length: int | None = None) -> str:
        return name

    def probe(self) -> None:
        name = self.save(f"probe-{secrets.token_hex(8)}", ContentFile(PROBE))
        try:
            read_probe_back(self, name)
        finally:
            self.delete(name)

    def _open(self, name: str, mode: str = "rb") -> File:
        try:
            return super()._open(name, mode)  # type: ignore[misc]
        except FileNotFoundError as error:
            raise MissingFile(*error.args, error.filename) from None

    def _save(self, name: str, content: Any) -> str:
        path = Path(self.path(name))
        if not path.parent.exists():
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            sync_folder(path.parent.parent)
        descriptor, draft = tempfile.mkstemp(dir=path.parent, prefix=".draft-")
        try:
            with os.fdopen(descriptor, "wb") as file:
                shutil.copyfileobj(content, file, _CHUNK)
                file.flush()
                os.fsync(descriptor)
            Path(draft).replace(path)
        finally:
            Path(draft).unlink(missing_ok=True)
        sync_folder(path.parent)
        return name


def sync_folder(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
