"""The folder in which a bundle's files are laid out to be judged."""

import io
import os
from pathlib import Path
from typing import IO

from certification.verify import manifest


class Scratch:
    """Paths stay strings: over tens of thousands of small files, pathlib costs more than writing them."""

    def __init__(self, folder: Path) -> None:
        (folder / manifest.EVIDENCE).mkdir(exist_ok=True)
        self._root = f"{folder}/"
        self._made: set[str] = set()

    def create(self, path: str) -> IO[bytes]:
        """The path must be safe. Raises FileExistsError or NotADirectoryError where another file is in its way."""
        parent = path.rpartition("/")[0]
        if parent not in self._made:
            Path(self._root, parent).mkdir(parents=True, exist_ok=True)
            self._made.add(parent)
        descriptor = os.open(self._root + path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        return io.BufferedWriter(io.FileIO(descriptor, "w"))
