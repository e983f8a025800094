"""Files of an exact size, and small files that stand for huge ones."""

import io
import struct
import zipfile
import zlib
from itertools import chain, repeat

from tests.limits.caps import MIB

_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"


def sparse(path, size, start=b""):
    """Zeros after `start`, which take no room on the disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(start)
        file.truncate(size)
    return path


def written(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path


def repeated(piece, times):
    """In chunks, so that the test itself needs little memory."""
    each = max(MIB // len(piece), 1)
    return chain(repeat(piece * each, times // each), [piece * (times % each)])


def sheet_row(*cells):
    return b"<row>%b</row>" % b"".join(b'<c t="inlineStr"><is><t>%b</t></is></c>' % cell for cell in cells)


def workbook(rows, *, strings=(), styles=(), sheets=1, unpacked=None):
    """An xlsx file from chunks of XML. All its sheets are one part. An unread part fills it to `unpacked`."""
    names = "".join(f'<sheet name="S{each}" sheetId="{each + 1}" r:id="s"/>' for each in range(sheets))
    parts = {
        "[Content_Types].xml": [
            f'<Types xmlns="{_PACKAGE}/content-types">'
            f'<Override PartName="/xl/workbook.xml" ContentType="{_TYPE}.sheet.main+xml"/>'
            f'<Override PartName="/xl/sharedStrings.xml" ContentType="{_TYPE}.sharedStrings+xml"/></Types>'
        ],
        "xl/workbook.xml": [f'<workbook xmlns="{_MAIN}" xmlns:r="{_RELATIONS}"><sheets>{names}</sheets></workbook>'],
        "xl/_rels/workbook.xml.rels": [
            f'<Relationships xmlns="{_PACKAGE}/relationships">'
            f'<Relationship Id="s" Type="{_RELATIONS}/worksheet" Target="sheet.xml"/></Relationships>'
        ],
        "xl/sharedStrings.xml": chain([f'<sst xmlns="{_MAIN}">'], strings, ["</sst>"]),
        "xl/styles.xml": chain([f'<styleSheet xmlns="{_MAIN}">'], styles, ["</styleSheet>"]),
        "xl/sheet.xml": chain(
            [f'<worksheet xmlns="{_MAIN}"><dimension ref="A1"/><sheetData>'], rows, ["</sheetData></worksheet>"]
        ),
    }
    target = io.BytesIO()
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=4) as archive:
        for name, chunks in parts.items():
            add_member(archive, name, chunks)
        if unpacked:
            add_member(archive, "filler", repeated(b"\0", unpacked - sum(each.file_size for each in archive.filelist)))
    return target.getvalue()


def add_member(archive, name, chunks):
    with archive.open(name, "w") as member:
        for chunk in chunks:
            member.write(chunk.encode() if isinstance(chunk, str) else chunk)


def declaring(sizes, content=b""):
    """A zip file, by default an empty one, whose directory gives these members these sizes."""
    target = io.BytesIO(content)
    with zipfile.ZipFile(target, "a") as archive:
        for name in [*(name for name in sizes if name not in archive.NameToInfo), *(["note"] if content else [])]:
            archive.writestr(name, b"")
        for name, size in sizes.items():
            archive.getinfo(name).file_size = size
    return target.getvalue()


def directory_of(count):
    """A zip that is only a directory of so many files."""
    entry = struct.pack("<4s6H3I5H2I", b"PK\1\2", 20, 20, 0, 0, 0, 33, 0, 0, 0, 8, 0, 0, 0, 0, 0, 0)
    directory = b"".join(entry + b"%08d" % number for number in range(count))
    end = struct.pack("<4sQ2H2I4Q", b"PK\6\6", 44, 45, 45, 0, 0, count, count, len(directory), 0)
    end += struct.pack("<4sIQI", b"PK\6\7", 0, len(directory), 1)
    return directory + end + struct.pack("<4s4H2IH", b"PK\5\6", 0, 0, *[2**16 - 1] * 2, 2**32 - 1, 0, 0)


def deflated_zeros(size):
    packer = zlib.compressobj(4)
    return b"".join(map(packer.compress, repeated(b"\0", size))) + packer.flush()


def png(width, height, size=None):
    """All black, at one bit a pixel. A chunk that readers skip fills it to `size`."""

    def chunk(kind, data):
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    head = b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, 1, 3, 0, 0, 0))
    body = chunk(b"PLTE", bytes(3)) + chunk(b"IDAT", deflated_zeros(height * (1 + (width + 7) // 8)))
    filler = chunk(b"fiLl", bytes(size - len(head + body) - 24)) if size else b""
    return head + body + filler + chunk(b"IEND", b"")


def jpeg(width, height):
    """All grey: each block of 64 pixels takes two bits."""

    def segment(marker, data):
        return struct.pack(">BBH", 0xFF, marker, len(data) + 2) + data

    one_code = b"\x01" + bytes(16)
    tables = segment(0xDB, b"\0" + b"\x01" * 64) + segment(0xC4, b"\0" + one_code) + segment(0xC4, b"\x10" + one_code)
    frame = segment(0xC0, struct.pack(">BHH", 8, height, width) + b"\x01\x01\x11\0")
    scan = segment(0xDA, b"\x01\x01\0\0\x3f\0") + bytes((width + 7) // 8 * ((height + 7) // 8) // 4 + 1)
    return b"\xff\xd8" + tables + frame + scan + b"\xff\xd9"
