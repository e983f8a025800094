"""The encoding of a file that a person or a device saved. Every reader of text files asks here."""

BIG5 = "cp950"
_UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be")


def encoding_of(data: bytes, otherwise: str = BIG5) -> str:
    """A codec's name, for a whole file or its start: the form of Unicode that it is in, or `otherwise`.

    There is only one code page to choose, since between two a short file would be a guess.
    """
    filled = data.rstrip(b"\0")  # A device's padding would look like UTF-16.
    if filled.isascii() and b"\0" not in filled:  # Nearly every file. Loading chardet adds a tenth to scoring a week.
        return "utf-8"
    import chardet

    found = chardet.detect(
        data, max_bytes=len(filled), include_encodings=(*_UNICODE, "ascii"), no_match_encoding=None, compat_names=False
    )["encoding"]
    return "utf-8" if found == "ascii" else found or otherwise
