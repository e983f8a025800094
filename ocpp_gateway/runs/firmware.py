"""Reading the signature and the certificate that come with a vendor's firmware image. It needs no Django."""

import string
from base64 import b64decode, b64encode
from dataclasses import fields
from typing import IO

from certification.decoding import encoding_of
from certification.refusal import Refused
from certification.text import _
from certification.verify.certificates import as_pem, read_certificates
from ocpp_gateway.bench.terms import Firmware

_LONGEST = {each.name: each.metadata["longest"] for each in fields(Firmware)}
_LARGEST_FILE = 64 * 1024
_SHORTEST_SIGNATURE = 48  # Bytes. The whitepaper's smallest key, of 224 bits, makes 56.


def read_signature(file: IO[bytes]) -> str:
    """As base64, from base64 or from the bytes themselves. Whether it fits the image is for the charger to say."""
    signature = content = file.read(_LARGEST_FILE)
    text = "".join(content.decode(encoding_of(content), errors="replace").split()).lstrip("\ufeff")
    if text.isascii() and text.isprintable():
        other_text = _("It is neither base64 nor a raw signature, such as “openssl dgst -sign” writes.")
        if text and set(text) <= set(string.hexdigits):
            raise Refused(other_text)
        try:
            signature = b64decode(text, validate=True)
        except ValueError:
            raise Refused(other_text) from None
    if len(signature) < _SHORTEST_SIGNATURE:
        raise Refused(_("It is too short to be a signature."))
    return _fitting("signature", b64encode(signature).decode())


def read_signer(file: IO[bytes]) -> str:
    """As PEM, without any key that was saved in the same file."""
    try:
        certificates = read_certificates(file.read(_LARGEST_FILE))
    except ValueError:
        raise Refused(_("It holds no certificate, in PEM or DER.")) from None
    return _fitting("certificate", as_pem(*certificates))


def _fitting(name: str, text: str) -> str:
    if len(text) > _LONGEST[name]:
        raise Refused(_("It is longer than the {most} characters that OCPP can carry.").of(most=_LONGEST[name]))
    return text
