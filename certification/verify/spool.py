"""Where a bundle's files wait to be judged."""

import hashlib
import io
import os
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from typing import IO, Any

_CHUNK = 64 * 1024


class Spool(Mapping[str, bytes]):
    """Files by their paths, laid end to end in one temporary file.

    Creating and deleting a campaign's tens of thousands of small files would take longer than judging them. And no
    path of the evidence ever reaches the file system. Reading moves no file position, so another process may read too.
    """

    def __init__(self, file: IO[bytes], places: Mapping[str, tuple[int, int]] | None = None) -> None:
        self.file, self.places = file, dict(places or {})  # Each file's start and size.

    def keep(self, path: str, chunks: Iterable[bytes]) -> Iterator[bytes]:
        """Passes each chunk on. The file is there once the last has been taken."""
        start = self.file.seek(0, os.SEEK_END)
        for chunk in chunks:
            self.file.write(chunk)
            yield chunk
        self.file.flush()
        self.places[path] = start, self.file.tell() - start

    def add(self, path: str, chunks: Iterable[bytes]) -> None:
        deque(self.keep(path, chunks), maxlen=0)

    def under(self, folder: str) -> "Spool":
        prefix = f"{folder}/"
        inside = {path.removeprefix(prefix): place for path, place in self.places.items() if path.startswith(prefix)}
        return Spool(self.file, inside)

    def open(self, path: str, offset: int = 0) -> io.BufferedReader:
        """For a file that may be too large to hold."""
        start, size = self.places[path]
        return io.BufferedReader(_Stretch(self.file.fileno(), start + offset, start + size), _CHUNK)

    def chunks(self, path: str) -> Iterator[bytes]:
        file = self.open(path)
        while chunk := file.read(_CHUNK):
            yield chunk

    def sha256(self, path: str) -> str:
        return hashlib.file_digest(self.open(path), "sha256").hexdigest()

    def __getitem__(self, path: str) -> bytes:
        start, size = self.places[path]
        return os.pread(self.file.fileno(), size, start) if size < 2**30 else self.open(path).read()

    def __contains__(self, path: object) -> bool:
        return path in self.places

    def __iter__(self) -> Iterator[str]:
        return iter(self.places)

    def __len__(self) -> int:
        return len(self.places)


class _Stretch(io.RawIOBase):
    def __init__(self, descriptor: int, start: int, end: int) -> None:
        self._descriptor, self._next, self._end = descriptor, start, end

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = os.pread(self._descriptor, min(len(buffer), self._end - self._next), self._next)
        buffer[: len(data)] = data
        self._next += len(data)
        return len(data)
