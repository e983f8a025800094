"""The simulated charger's maker: its root, and the firmware that it signs. Its keys are no secret."""

from base64 import b64encode
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from hashlib import sha256

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import NameOID

_HEADING = b"Simulated firmware, version "


@dataclass(frozen=True)
class Release:
    image: bytes
    signature: str  # Base64
    certificate: str  # PEM


@cache
def release(version: str) -> Release:
    body = _HEADING + version.encode()
    image = body + b"\n" + sha256(body).hexdigest().encode()
    signature = key_from("signer").sign(image, ec.ECDSA(hashes.SHA256()))
    return Release(image, b64encode(signature).decode(), _certificate("signer"))


def version_in(image: bytes) -> str | None:
    """None for anything but a whole image."""
    body, _newline, checksum = image.rpartition(b"\n")
    is_whole = body.startswith(_HEADING) and checksum == sha256(body).hexdigest().encode()
    return body.removeprefix(_HEADING).decode(errors="replace") if is_whole else None


def root() -> str:
    return _certificate("root")


def key_from(seed: str) -> ec.EllipticCurvePrivateKey:
    return ec.derive_private_key(int.from_bytes(sha256(seed.encode()).digest()[:31]), ec.SECP256R1())


@cache
def _certificate(role: str) -> str:
    issuer, subject = (x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, f"Simulated {x}")]) for x in ("root", role))
    return (
        x509.CertificateBuilder(issuer, subject, key_from(role).public_key(), len(role))
        .not_valid_before(datetime(2000, 1, 1, tzinfo=UTC))
        .not_valid_after(datetime(2099, 1, 1, tzinfo=UTC))
        .add_extension(x509.BasicConstraints(ca=role == "root", path_length=None), critical=True)
        .sign(key_from("root"), hashes.SHA256())
        .public_bytes(serialization.Encoding.PEM)
        .decode()
    )
