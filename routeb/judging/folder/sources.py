"""Where a week folder's files are: on a disk, or among a bundle's evidence. Names are relative, with "/"."""

import io
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from certification.text import _
from routeb.judging.findings import UnusableFile
from routeb.judging.folder.files import list_files, read_file, refusing

Opener = Callable[[Path], AbstractContextManager[IO[bytes]]]


@dataclass(frozen=True)
class OnDisk:
    folder: Path
    opener: Opener

    def has(self, name: str) -> bool:
        return (self.folder / name).exists()

    def names_in(self, name: str) -> list[str]:
        return list_files(str(self.folder / name)) if self.has(name) else []

    def read(self, name: str, limit: int) -> bytes:
        """At most one byte more than `limit`."""
        return read_file(f"{self.folder}/{name}", limit)

    def open(self, name: str) -> AbstractContextManager[IO[bytes]]:
        return self.opener(self.folder / name)

    def changed_ns(self, name: str) -> int:
        with refusing(f"{self.folder}/{name}"):
            return (self.folder / name).stat().st_mtime_ns


@dataclass(frozen=True)
class InBundle:
    folder: str
    files: Mapping[str, bytes]

    def has(self, name: str) -> bool:
        return f"{self.folder}/{name}" in self.files

    def names_in(self, name: str) -> list[str]:
        prefix = f"{self.folder}/{name}/"
        return sorted(path.removeprefix(prefix) for path in self.files if path.startswith(prefix))

    def read(self, name: str, limit: int) -> bytes:
        return self.files[f"{self.folder}/{name}"][: limit + 1]

    def open(self, name: str) -> AbstractContextManager[IO[bytes]]:
        return io.BytesIO(self.files[f"{self.folder}/{name}"])

    def changed_ns(self, name: str) -> int:
        raise UnusableFile(f"{self.folder}/{name}", _("arrivals.csv does not list this upload."))


Source = OnDisk | InBundle
