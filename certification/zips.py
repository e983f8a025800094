"""Opening a zip from outside. zipfile makes an object of every entry in its directory before they can be counted."""

import zipfile
from typing import IO, cast

_ENTRY_MARK = b"PK\x01\x02"
_LONGEST_ENTRY = 1024  # On average, with its path.
_END_RECORD = 2**17


class TooManyFiles(Exception):
    pass


def open_zip(source: IO[bytes], most_files: int) -> zipfile.ZipFile:
    guarded = _Guarded(source, most_files)
    archive = zipfile.ZipFile(cast(IO[bytes], guarded))
    guarded.is_opening = False
    if len(archive.infolist()) > most_files:
        raise TooManyFiles
    return archive


class _Guarded:
    def __init__(self, source: IO[bytes], most_files: int) -> None:
        self.source, self.most_files, self.is_opening = source, most_files, True
        self.seek, self.tell, self.seekable = source.seek, source.tell, source.seekable

    def read(self, size: int = -1) -> bytes:
        if not self.is_opening:
            return self.source.read(size)
        if size > _END_RECORD + self.most_files * _LONGEST_ENTRY:
            raise TooManyFiles
        data = self.source.read(size)
        if data.count(_ENTRY_MARK) > 2 * self.most_files:  # A checksum or a name may look like the mark.
            raise TooManyFiles
        return data
