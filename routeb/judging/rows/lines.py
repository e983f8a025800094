"""From bytes to lines of text, whichever way an editor or a spreadsheet saved them."""

import re

from certification.decoding import BIG5, encoding_of
from certification.text import _
from routeb.judging.findings import Unreadable

MOST_LINES = 1_000_000
NOT_TEXT = {
    b"PK\x03\x04": "zip, xlsx",
    b"\x1f\x8b": "gzip",
    b"\xd0\xcf\x11\xe0": "xls",
    b"7z\xbc\xaf": "7z",
    b"Rar!": "rar",
    b"%PDF": "PDF",
}
_RULES = {"utf-8": [], "utf-8-sig": ["bom"], BIG5: ["legacy-encoding"]}
# A program that writes CRLF through a text-mode file on Windows produces CR CR LF.
_LINE_END = re.compile(r"\r{0,2}\n|\r")


def decode_lines(data: bytes, most_lines: int = MOST_LINES) -> tuple[list[str], list[str]]:
    """The lines, and the rules of format that the way of saving them breaks."""
    for magic, kind in NOT_TEXT.items():
        if data.startswith(magic):
            raise Unreadable("not-text", _("This is a packed or binary file ({kind}), not CSV text.").of(kind=kind))
    encoding = encoding_of(data)
    text = data.decode(encoding, errors="replace")  # So a damaged byte costs one row.
    rules = _RULES.get(encoding, ["utf-16"])
    # Counted without splitting, since each line would take some fifty bytes, however short it is.
    ends = text.count("\n") + text.count("\r") - text.count("\r\n") - text.count("\r\r\n")
    if ends + (not text.endswith(("\n", "\r"))) > most_lines:
        raise Unreadable("too-many-lines", _("The file has more than {limit} lines.").of(limit=most_lines))
    lines, rules = (_LINE_END.split(text), [*rules, "line-ends"]) if "\r" in text else (text.split("\n"), rules)
    return (lines if lines[-1] else lines[:-1]), rules
