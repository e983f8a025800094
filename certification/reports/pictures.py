"""Checking a picture before it is accepted for reports, so that a damaged one can never block a signing."""

import struct

import typst

_SIGNATURES = {b"\x89PNG\r\n\x1a\n": "image/png", b"\xff\xd8\xff": "image/jpeg"}
_JPEG_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_JPEG_BARE = {0x00, 0x01, 0xFF, *range(0xD0, 0xDA)}  # No length follows these.
_TRIAL = b"#image(bytes(json(bytes(sys.inputs.picture))), height: 1cm)"


def media_type(picture: bytes) -> str | None:
    return next((kind for signature, kind in _SIGNATURES.items() if picture.startswith(signature)), None)


def pixels(picture: bytes) -> int:
    """As its header declares them, which is what decoding would reserve. 0 if it declares none."""
    if media_type(picture) == "image/png":
        return int.from_bytes(picture[16:20]) * int.from_bytes(picture[20:24])
    position, most = 2, 0
    while 0 <= (position := picture.find(b"\xff", position)) < len(picture) - 9:
        marker, length, _depth, height, width = struct.unpack_from(">xBHBHH", picture, position)
        if marker in _JPEG_FRAMES:
            most = max(most, width * height)
        position += 1 if marker in _JPEG_BARE else 2 + length
    return most


def is_printable(picture: bytes) -> bool:
    if media_type(picture) is None:
        return False
    try:
        typst.compile(_TRIAL, sys_inputs={"picture": str(list(picture))}, ignore_system_fonts=True)
    except typst.TypstError:
        return False
    return True
