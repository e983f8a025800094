"""The encoding of a file that a person or a device saved. Every reader of text files asks here."""

import codecs

BIG5 = "cp950"
_WIDE = ("utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",  # Before UTF-16, whose mark it begins with.
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def encoding_of(data: bytes, otherwise: str = BIG5) -> str:
    """A codec's name, for a whole file or its start: the one that its mark names, or else the one that reads it best.

    `otherwise` is the only code page tried, since between two a short file would be a guess. A tie goes to UTF-8.
    """
    filled = data.replace(bytes(4), b"")  # A device's padding. Taken out in fours, it leaves wide characters in step.
    marked = [name for mark, name in _MARKS.items() if data.startswith(mark)]
    candidates = marked[:1] or ["utf-8", otherwise, *(_WIDE if b"\0" in filled[:4096] else ())]
    return min(candidates, key=lambda name: _oddness(filled.decode(name, errors="replace")))


def _oddness(text: str) -> int:
    """A wrong codec makes more characters beyond ASCII, more NULs and more damage, which counts threefold."""
    return len(text) - len(text.encode("ascii", errors="ignore")) + text.count("\0") + 2 * text.count("\ufffd")
