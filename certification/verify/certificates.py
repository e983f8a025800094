"""Certificates, and the identity that signs with one."""

import hashlib
import warnings
from dataclasses import dataclass
from typing import TypeAlias

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import Encoding

from certification.decoding import encoding_of

PrivateKey: TypeAlias = rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey

CUT = "…"  # Ends a common name that is only the start of the organisation's.
_FIRST = (x509.NameOID.COMMON_NAME, x509.NameOID.ORGANIZATIONAL_UNIT_NAME, x509.NameOID.ORGANIZATION_NAME)


@dataclass(frozen=True)
class Identity:
    key: PrivateKey
    certificate: x509.Certificate
    issuers: tuple[x509.Certificate, ...] = ()


def fingerprint(certificate: x509.Certificate) -> str:
    return hashlib.sha256(certificate.public_bytes(Encoding.DER)).hexdigest()


def readable_name(certificate: x509.Certificate) -> str:
    """Whom it was issued to, from the holder's name outwards, without attribute codes or escapes."""
    with warnings.catch_warnings(action="ignore"):  # Of a name over 64 bytes, which 22 Thai letters are.
        attributes = list(certificate.subject)[::-1]
    attributes.sort(key=lambda each: _FIRST.index(each.oid) if each.oid in _FIRST else len(_FIRST))
    values = [" ".join(each.value.split()) for each in attributes if isinstance(each.value, str)]
    whole = [each for each in values if each and not _is_start_of_another(each, values)]
    return ", ".join(dict.fromkeys(whole)) or fingerprint(certificate)


def _is_start_of_another(value: str, values: list[str]) -> bool:
    return value.endswith(CUT) and any(each != value and each.startswith(value.removesuffix(CUT)) for each in values)


def as_pem(*certificates: x509.Certificate) -> str:
    return "".join(certificate.public_bytes(Encoding.PEM).decode() for certificate in certificates)


def read_certificates(content: bytes) -> list[x509.Certificate]:
    """One DER certificate, or any number in PEM as an editor may have saved them. Raises ValueError."""
    if content.startswith(b"\x30\x82"):
        return [x509.load_der_x509_certificate(content)]
    text = content.decode(encoding_of(content), errors="replace").replace("\0", "")
    lines = (" ".join(line.split()) for line in text.splitlines())
    return x509.load_pem_x509_certificates("\n".join(line for line in lines if line).encode())
