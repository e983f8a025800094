"""The paths that a bundle may hold: those that unpack inside their folder, and that `sha256sum` lists plainly."""

import re
import unicodedata

NAME_BYTES = 255
PATH_BYTES = 900
_UNSAFE = re.compile(r"[\x00-\x1f\x7f-\x9f\\\ud800-\udfff]")
_DRIVE = re.compile(r"[A-Za-z]:")
_NO_NAMES = frozenset(("", ".", ".."))


def is_safe(path: str) -> bool:
    if _UNSAFE.search(path) or _DRIVE.match(path) or is_too_long(path):
        return False
    return _NO_NAMES.isdisjoint(path.split("/"))


def is_too_long(path: str) -> bool:
    encoded = path.encode(errors="replace")
    return len(encoded) > NAME_BYTES and (len(encoded) > PATH_BYTES or max(map(len, encoded.split(b"/"))) > NAME_BYTES)


def safe_name(name: str, limit: int = 200) -> str:
    """One part of a path, as near to a user's name as is safe. Two names may give the same, so add a serial."""
    plain = _UNSAFE.sub("_", name).replace("/", "_")
    # The end is kept, since it holds the extension.
    short = plain.encode()[-limit:].decode(errors="ignore")
    return short if short.strip(".") else "_"


def folded(path: str) -> str:
    """Equal for two paths that are one file on macOS or Windows."""
    return unicodedata.normalize("NFC", path).casefold()
