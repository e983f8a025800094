"""Making, reading and opening signing keys."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from unicodedata import east_asian_width

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.fernet import InvalidToken
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import pkcs12

from certification.records.models import SigningKey
from certification.refusal import Refused
from certification.text import _
from certification.vault import seal, unseal
from certification.verify.certificates import CUT, Identity, PrivateKey, read_certificates

VALIDITY = timedelta(days=5 * 365)
PKCS12_LIMIT_KIB = 256
_NAME_BYTES = 64  # The most that the library takes as a common name.
_CURVES = (ec.SECP256R1, ec.SECP384R1, ec.SECP521R1)  # Those that PDF readers know.


def new_identity(lab_name: str, now: datetime) -> Identity:
    key = ec.generate_private_key(ec.SECP256R1())
    name = _subject(lab_name)
    usage = x509.KeyUsage(True, True, *[False] * 7)  # Digital signature and content commitment.
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), x509.random_serial_number())
        .not_valid_before(now - timedelta(hours=1))  # A reader's clock may be behind ours.
        .not_valid_after(now + VALIDITY)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .sign(key, hashes.SHA256())
    )
    return Identity(key, certificate)


def _subject(lab_name: str) -> x509.Name:
    """A long name stands whole as the organisation, and as many of its words as fit are the common name."""
    if len(lab_name.encode()) <= _NAME_BYTES:
        return x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, lab_name)])
    fitting = lab_name.encode()[: _NAME_BYTES - len(CUT.encode())].decode(errors="ignore")
    # Chinese may break after any character. Thai shows no ends of words, so only a space is safe.
    ends = [
        at + 1 for at, letter in enumerate(fitting) if lab_name[at + 1].isspace() or east_asian_width(letter) == "W"
    ]
    common_name = fitting[: ends[-1]].rstrip() + CUT if ends else "Test laboratory"
    names = {x509.NameOID.ORGANIZATION_NAME: lab_name, x509.NameOID.COMMON_NAME: common_name}
    return x509.Name([x509.NameAttribute(oid, value) for oid, value in names.items()])


def read_pkcs12(content: bytes, passphrase: str, now: datetime) -> Identity:
    if len(content) > PKCS12_LIMIT_KIB * 1024:
        raise Refused(_("A key file is at most {limit} KiB.").of(limit=PKCS12_LIMIT_KIB))
    try:
        key, certificate, issuers = pkcs12.load_key_and_certificates(content, passphrase.encode() or None)
    except (ValueError, UnsupportedAlgorithm):
        raise Refused(_("The file is not PKCS#12 (.p12 or .pfx), or the passphrase is wrong.")) from None
    if key is None or certificate is None or certificate.public_key() != key.public_key():
        raise Refused(_("The file must hold a private key together with its certificate."))
    if not certificate.not_valid_before_utc <= now < certificate.not_valid_after_utc:
        first, last = certificate.not_valid_before_utc.date(), certificate.not_valid_after_utc.date()
        raise Refused(_("The certificate is valid only from {first} to {last}.").of(first=first, last=last))
    if not _may_sign(certificate):
        raise Refused(_("The certificate's key usage does not allow signing."))
    return Identity(_strong(key), certificate, tuple(issuers))


def _strong(key: object) -> PrivateKey:
    if isinstance(key, rsa.RSAPrivateKey) and key.key_size >= 2048:
        return key
    if isinstance(key, ec.EllipticCurvePrivateKey) and isinstance(key.curve, _CURVES):
        return key
    raise Refused(_("The key must be RSA of at least 2048 bits, or ECDSA on P-256, P-384 or P-521."))


def _may_sign(certificate: x509.Certificate) -> bool:
    usages = [extension.value for extension in certificate.extensions if isinstance(extension.value, x509.KeyUsage)]
    return all(usage.digital_signature or usage.content_commitment for usage in usages)


def sealed(key: PrivateKey) -> str:
    return seal(
        key.private_bytes(serialization.Encoding.DER, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )


def identity_of(key: SigningKey) -> Identity:
    try:
        private = serialization.load_der_private_key(unseal(key.sealed_key), None)
    except InvalidToken:
        raise Refused(_("The signing key cannot be opened with this installation's vault key. Replace it.")) from None
    issuers = read_certificates(key.issuers.encode()) if key.issuers else []
    return Identity(_strong(private), certificate_of(key), tuple(issuers))


def certificate_of(key: SigningKey) -> x509.Certificate:
    return x509.load_pem_x509_certificate(key.certificate.encode())


def with_key_pair_of(certificate: x509.Certificate, keys: Iterable[SigningKey]) -> list[SigningKey]:
    """A renewed certificate often keeps the key pair of the one before."""
    return [key for key in keys if certificate_of(key).public_key() == certificate.public_key()]
