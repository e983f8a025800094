"""Checking a picture before it is accepted for reports, so that a damaged one can never block a signing."""

import typst

_SIGNATURES = {b"\x89PNG\r\n\x1a\n": "image/png", b"\xff\xd8\xff": "image/jpeg"}
_TRIAL = b"#image(bytes(json(bytes(sys.inputs.picture))), height: 1cm)"


def media_type(picture: bytes) -> str | None:
    return next((kind for signature, kind in _SIGNATURES.items() if picture.startswith(signature)), None)


def is_printable(picture: bytes) -> bool:
    if media_type(picture) is None:
        return False
    try:
        typst.compile(_TRIAL, sys_inputs={"picture": str(list(picture))}, ignore_system_fonts=True)
    except typst.TypstError:
        return False
    return True
