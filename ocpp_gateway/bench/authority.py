"""The test authority of one charger: roots to install on it, and certificates for its own keys.

Each charger has its own, so a certificate that one vendor obtains is trusted by no other's charger. None of them signs
a listener's certificate or a report.
"""

from datetime import UTC, datetime, timedelta
from hashlib import sha256
from typing import Any, cast

from asn1crypto import pem
from asn1crypto.csr import CertificationRequest
from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.asymmetric.types import CertificatePublicKeyTypes
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

CENTRAL, MANUFACTURER, EXPIRED = "central system", "manufacturer", "expired"
_LONG_AGO = (datetime(2000, 1, 1, tzinfo=UTC), datetime(2001, 1, 1, tzinfo=UTC))
_ALWAYS = (_LONG_AGO[0], datetime(2049, 1, 1, tzinfo=UTC))
_SLOW_CLOCK = timedelta(minutes=10)
_LIFETIME = timedelta(days=90)  # A charger renews by itself in the last month.


class Authority:
    """All its keys follow from the seed, so any worker can take a run on."""

    def __init__(self, seed: bytes) -> None:
        self._seed = seed

    def root(self, role: str) -> str:
        key = self._key(role).public_key()
        validity = _LONG_AGO if role == EXPIRED else _ALWAYS
        return self._issue(role, _name(role), key, self._number(f"serial {role}", 8) | 2**62, validity, is_root=True)

    def sign(self, csr: str, now: datetime, *, expired: bool = False) -> str | None:
        """None unless it is a request that its own key has signed. Of all that it asks for, it gets its subject."""
        try:
            request = _verified(csr)
            validity = _LONG_AGO if expired else (now - _SLOW_CLOCK, now + _LIFETIME)
            serial = x509.random_serial_number()
            return self._issue(CENTRAL, request.subject, request.public_key(), serial, validity, is_root=False)
        except (ValueError, TypeError, UnsupportedAlgorithm, InvalidSignature):
            return None

    def _issue(
        self,
        role: str,
        subject: x509.Name,
        key: CertificatePublicKeyTypes,
        serial: int,
        validity: tuple[datetime, datetime],
        *,
        is_root: bool,
    ) -> str:
        signer = self._key(role)
        usage = x509.KeyUsage(not is_root, False, False, False, False, is_root, is_root, False, False)
        builder = (
            x509.CertificateBuilder(_name(role), subject, key, serial, *validity)
            .add_extension(x509.BasicConstraints(ca=is_root, path_length=None), critical=True)
            .add_extension(usage, critical=True)
            .add_extension(x509.SubjectKeyIdentifier.from_public_key(key), critical=False)
            .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(signer.public_key()), critical=False)
        )
        if not is_root:
            builder = builder.add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH]), critical=False)
        return builder.sign(signer, hashes.SHA256()).public_bytes(serialization.Encoding.PEM).decode()

    def _key(self, role: str) -> ec.EllipticCurvePrivateKey:
        return ec.derive_private_key(self._number(f"key {role}", 31), ec.SECP256R1())

    def _number(self, purpose: str, length: int) -> int:
        return int.from_bytes(sha256(self._seed + purpose.encode()).digest()[:length])


def version_of(csr: str) -> int:
    return int(_parsed(csr)["certification_request_info"]["version"])


def _parsed(csr: str) -> Any:
    return CertificationRequest.load(pem.unarmor(csr.encode())[2])


def _verified(csr: str) -> x509.CertificateSigningRequest:
    """Whatever its version. OpenSSL lets firmware write a wrong one, which `cryptography` will not read."""
    parsed = _parsed(csr)
    signed = parsed["certification_request_info"].dump()
    parsed["certification_request_info"]["version"] = 0
    request = x509.load_der_x509_csr(parsed.dump())
    key, scheme = request.public_key(), cast(Any, request.signature_algorithm_parameters)
    if isinstance(key, rsa.RSAPublicKey):
        key.verify(request.signature, signed, scheme, cast(Any, request.signature_hash_algorithm))
    elif isinstance(key, ec.EllipticCurvePublicKey):
        key.verify(request.signature, signed, scheme)
    elif not request.is_signature_valid:
        raise InvalidSignature
    return request


def _name(role: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, f"Gridcert test root ({role})")])
