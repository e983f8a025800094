"""Where a bundle's files wait to be judged."""

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import IO


class Spool(Mapping[str, bytes]):
    """Files by their paths, laid end to end in one temporary file.

    Creating and deleting a campaign's tens of thousands of small files would take longer than judging them. And no
    path from a bundle ever reaches the file system.
    """

    def __init__(self, file: IO[bytes], places: dict[str, tuple[int, int]] | None = None) -> None:
        self._file, self._places = file, places or {}

    def keep(self, path: str, chunks: Iterable[bytes]) -> Iterator[bytes]:
        """Passes each chunk on. Nothing may be read until the last has been taken."""
        start = self._file.seek(0, os.SEEK_END)
        for chunk in chunks:
            self._file.write(chunk)
            yield chunk
        self._places[path] = start, self._file.tell() - start

    def under(self, folder: str) -> "Spool":
        prefix = f"{folder}/"
        inside = {path.removeprefix(prefix): place for path, place in self._places.items() if path.startswith(prefix)}
        return Spool(self._file, inside)

    def __getitem__(self, path: str) -> bytes:
        start, size = self._places[path]
        self._file.seek(start)
        return self._file.read(size)

    def __contains__(self, path: object) -> bool:
        return path in self._places

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)
