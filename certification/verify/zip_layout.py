"""Ways in which a zip could show another program other files than it shows us. See PKWARE's APPNOTE.TXT."""

import os
import struct
import zipfile
from typing import IO

_LOCAL_HEADER = struct.Struct("<26xHH")  # It ends with the lengths of the name and of the extra fields.
_HAS_DESCRIPTOR = 0x8
_DESCRIPTOR_SIZES = (12, 16, 20, 24)
_END_SIZE = 22
_UNICODE_PATH = 0x7075


def has_stray_bytes(source: IO[bytes], archive: zipfile.ZipFile) -> bool:
    """Before, between or after the members. A program that reads a zip from its start would find files there."""
    infos = sorted(archive.infolist(), key=lambda info: info.header_offset)
    starts = [*(info.header_offset for info in infos), archive.start_dir]
    if starts[0] != 0 or max(starts) != archive.start_dir:
        return True
    for info, following in zip(infos, starts[1:], strict=True):
        source.seek(info.header_offset)
        lengths = _LOCAL_HEADER.unpack(source.read(_LOCAL_HEADER.size))
        gap = following - (info.header_offset + _LOCAL_HEADER.size + sum(lengths) + info.compress_size)
        if gap not in (_DESCRIPTOR_SIZES if info.flag_bits & _HAS_DESCRIPTOR else (0,)):
            return True
    source.seek(-_END_SIZE, os.SEEK_END)
    return bool(archive.comment) or source.read(4) != b"PK\x05\x06"


def has_other_name(info: zipfile.ZipInfo, path: str) -> bool:
    """`unzip` prefers the name in this extra field, by which a vendor's document could pose as the report."""
    extra = info.extra
    while len(extra) >= 4:
        kind, size = struct.unpack_from("<HH", extra)
        if kind == _UNICODE_PATH and extra[9 : 4 + size] not in (b"", path.encode(errors="replace")):
            return True
        extra = extra[4 + size :]
    return False
