"""From bytes to lines of text, whichever way an editor or a spreadsheet saved them."""

import codecs
import re

from certification.text import _
from routeb.judging.findings import Unreadable

MOST_LINES = 1_000_000
# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_WIDE_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
NOT_TEXT = {
    b"PK\x03\x04": "zip, xlsx",
    b"\x1f\x8b": "gzip",
    b"\xd0\xcf\x11\xe0": "xls",
    b"7z\xbc\xaf": "7z",
    b"Rar!": "rar",
    b"%PDF": "PDF",
}
# A program that writes CRLF through a text-mode file on Windows produces CR CR LF.
_LINE_END = re.compile(r"\r{0,2}\n|\r")


def decode_lines(data: bytes, most_lines: int = MOST_LINES) -> tuple[list[str], list[str]]:
    """The lines, and the rules of format that the way of saving them breaks."""
    for magic, kind in NOT_TEXT.items():
        if data.startswith(magic):
            raise Unreadable("not-text", _("This is a packed or binary file ({kind}), not CSV text.").of(kind=kind))
    if len(data) > most_lines and _count_lines(data) > most_lines:
        raise Unreadable("too-many-lines", _("The file has more than {limit} lines.").of(limit=most_lines))
    text, rules = decode(data)
    if "\r" in text:
        rules.append("line-ends")
    lines = _LINE_END.split(text) if "\r" in text else text.split("\n")
    return (lines if lines[-1] else lines[:-1]), rules


def _count_lines(data: bytes) -> int:
    """Without splitting, since each line would take some fifty bytes, however short it is."""
    if encoding := _wide_encoding(data):
        data = data.decode(encoding, errors="replace").encode()
    ends = data.count(b"\n") + data.count(b"\r") - data.count(b"\r\n") - data.count(b"\r\r\n")
    return ends + (not data.endswith((b"\n", b"\r")))


def decode(data: bytes) -> tuple[str, list[str]]:
    if encoding := _wide_encoding(data):
        return data.decode(encoding, errors="replace"), ["utf-16"]
    rules = ["bom"] if data.startswith(codecs.BOM_UTF8) else []
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode(), rules
    except UnicodeDecodeError:
        # Line by line, so that one damaged byte costs one row.
        return "".join(map(_decode_line, data.splitlines(keepends=True))), [*rules, "legacy-encoding"]


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _WIDE_MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a NUL beside each digit.
    start = data[:4096]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) // 4 and min(even, odd) * 8 < max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_line(line: bytes) -> str:
    for encoding in ("utf-8", "cp950"):
        try:
            return line.decode(encoding)
        except UnicodeDecodeError:
            continue
    return line.decode("cp1252", errors="replace")
