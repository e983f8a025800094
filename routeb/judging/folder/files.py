"""Listing and reading thousands of small files. pathlib would take longer over them than scoring does."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from certification.text import _
from routeb.judging.findings import UnusableFile

_FIRST_READ = 2**13


def list_files(folder: str, prefix: str = "") -> list[str]:
    """The regular files below a folder, as sorted relative paths. Links to folders are not followed."""
    paths = []
    with refusing(folder), os.scandir(folder) as entries:
        for entry in entries:
            if entry.is_file():
                paths.append(prefix + entry.name)
            elif entry.is_dir(follow_symlinks=False):
                paths += list_files(entry.path, f"{prefix}{entry.name}/")
    return sorted(paths)


def read_file(path: str, limit: int) -> bytes:
    """At most one byte more than `limit`, so that the caller can tell a file that is too large."""
    try:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            data = os.read(descriptor, _FIRST_READ)
            while len(data) <= limit and (more := os.read(descriptor, len(data))):
                data += more
            return data[: limit + 1]
        finally:
            os.close(descriptor)
    except OSError as error:
        raise _cannot_read(path, error) from None


@contextmanager
def refusing(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise _cannot_read(path, error) from None


def _cannot_read(path: str, error: OSError) -> UnusableFile:
    return UnusableFile(path, _("It cannot be read: {error}.").of(error=error.strerror or error))
