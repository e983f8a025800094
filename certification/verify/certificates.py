"""Certificates, and the identity that signs with one."""

import codecs
import hashlib
from dataclasses import dataclass
from typing import TypeAlias

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import Encoding

PrivateKey: TypeAlias = rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey


@dataclass(frozen=True)
class Identity:
    key: PrivateKey
    certificate: x509.Certificate
    issuers: tuple[x509.Certificate, ...] = ()


def fingerprint(certificate: x509.Certificate) -> str:
    return hashlib.sha256(certificate.public_bytes(Encoding.DER)).hexdigest()


def as_pem(*certificates: x509.Certificate) -> str:
    return "".join(certificate.public_bytes(Encoding.PEM).decode() for certificate in certificates)


def read_certificates(content: bytes) -> list[x509.Certificate]:
    """One DER certificate, or any number in PEM as an editor may have saved them. Raises ValueError."""
    if content.startswith(b"\x30\x82"):
        return [x509.load_der_x509_certificate(content)]
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = content.decode("utf-16" if wide else "utf-8-sig", errors="replace").replace("\0", "")
    lines = (" ".join(line.split()) for line in text.splitlines())
    return x509.load_pem_x509_certificates("\n".join(line for line in lines if line).encode())
