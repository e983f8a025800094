"""The certificate of our own TLS listeners: the lab's, or else one from an authority that the installation makes."""

import fcntl
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID
from django.conf import settings

from certification.console import UnusableInput

# A device may check a certificate before its clock is set, and stays on the bench for months.
VALID_FROM = datetime(1970, 1, 1, tzinfo=UTC)
LIFETIME = timedelta(days=20 * 365)
_KINDS = ("rsa", "ecdsa")
_PEM = serialization.Encoding.PEM
_Key = rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey
_Identity = tuple[x509.Certificate, _Key]


@dataclass(frozen=True)
class ServerCertificate:
    chain_file: Path
    key_file: Path

    @property
    def leaf(self) -> x509.Certificate:
        return x509.load_pem_x509_certificate(self.chain_file.read_bytes())


def server_certificate() -> ServerCertificate:
    if settings.TLS_CERTIFICATE:
        return _given(settings.TLS_CERTIFICATE, settings.TLS_KEY, "GRIDCERT_TLS_")
    return _generated("server", is_ecdsa=False)


def gateway_certificates() -> list[ServerCertificate]:
    """A charger may have only the RSA suites or only the ECDSA ones, and each kind needs its own certificate."""
    if settings.TLS_ECDSA_CERTIFICATE:
        second = [_given(settings.TLS_ECDSA_CERTIFICATE, settings.TLS_ECDSA_KEY, "GRIDCERT_TLS_ECDSA_")]
    else:
        second = [] if settings.TLS_CERTIFICATE else [_generated("ecdsa-server", is_ecdsa=True)]
    return [server_certificate(), *second]


def untrusted_certificates() -> list[ServerCertificate]:
    """Right in all but their root, which is given to nobody."""
    host = settings.PUBLIC_HOST.strip("[]")
    stranger = _load(_made_once("untrusted-authority.pem", "Gridcert untrusted authority", issuer=None))
    paths = (_made_once(f"untrusted-{kind}-{host}.pem", host, stranger, is_ecdsa=kind == "ecdsa") for kind in _KINDS)
    return [ServerCertificate(path, path) for path in paths]


def serves_both_kinds() -> bool:
    return len({isinstance(each.leaf.public_key(), rsa.RSAPublicKey) for each in gateway_certificates()}) == 2


def is_valid_for(certificate: x509.Certificate, host: str) -> bool:
    """Whether it is in date, and names this host."""
    try:
        names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
        named = [str(each.value) for each in names]
    except x509.ExtensionNotFound:
        named = [str(each.value) for each in certificate.subject.get_attributes_for_oid(NameOID.COMMON_NAME)]
    wanted = str(_alternative_name(host).value).lower()
    is_named = any(each.lower() in (wanted, f"*.{wanted.partition('.')[2]}") for each in named)
    return is_named and certificate.not_valid_before_utc <= datetime.now(UTC) <= certificate.not_valid_after_utc


def authority_pem() -> bytes | None:
    """What a device must trust. None where the lab supplied its own certificate."""
    return None if settings.TLS_CERTIFICATE else _load(_authority_file())[0].public_bytes(_PEM)


def _given(chain: str, key: str, prefix: str) -> ServerCertificate:
    given = ServerCertificate(Path(chain), Path(key or chain))
    for path in (given.chain_file, given.key_file):
        if not path.is_file():
            raise UnusableInput(f"{path} is not a file ({prefix}CERTIFICATE, {prefix}KEY)")
    return given


def _generated(prefix: str, *, is_ecdsa: bool) -> ServerCertificate:
    host = settings.PUBLIC_HOST.strip("[]")
    path = _made_once(f"{prefix}-{host}.pem", host, _load(_authority_file()), is_ecdsa=is_ecdsa)
    return ServerCertificate(path, path)


def _authority_file() -> Path:
    return _made_once("authority.pem", "Gridcert test bench authority", issuer=None)


def _made_once(file_name: str, name: str, issuer: _Identity | None, *, is_ecdsa: bool = False) -> Path:
    folder = Path(settings.GRIDCERT_HOME) / "tls"
    folder.mkdir(mode=0o700, exist_ok=True)
    path = folder / file_name
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # The gateway and the FTP server start together.
        if not path.exists():
            certificate, key = _issue(name, issuer, is_ecdsa=is_ecdsa)
            draft = path.with_suffix(".draft")
            draft.touch(mode=0o600)
            secret = key.private_bytes(_PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
            draft.write_bytes(certificate.public_bytes(_PEM) + secret)
            draft.replace(path)
    return path


def _load(path: Path) -> _Identity:
    content = path.read_bytes()
    key = serialization.load_pem_private_key(content, None, unsafe_skip_rsa_key_validation=True)
    assert isinstance(key, rsa.RSAPrivateKey)
    return x509.load_pem_x509_certificate(content), key


def _issue(name: str, issuer: _Identity | None, *, is_ecdsa: bool = False) -> _Identity:
    key: _Key = ec.generate_private_key(ec.SECP256R1()) if is_ecdsa else rsa.generate_private_key(65537, 2048)
    # The host is the common name too, since some chargers read no other.
    subject = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, name[:64])])
    issuer_name, signer = (issuer[0].subject, issuer[1]) if issuer else (subject, key)
    serves = issuer is not None
    usage = x509.KeyUsage(serves, False, serves and not is_ecdsa, False, False, not serves, not serves, False, False)
    builder = (
        x509.CertificateBuilder(issuer_name, subject, key.public_key(), x509.random_serial_number())
        .not_valid_before(VALID_FROM)
        .not_valid_after(datetime.now(UTC) + LIFETIME)
        .add_extension(x509.BasicConstraints(ca=not serves, path_length=None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(signer.public_key()), critical=False)
    )
    if serves:
        builder = builder.add_extension(x509.SubjectAlternativeName([_alternative_name(name)]), critical=False)
        builder = builder.add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), critical=False)
    return builder.sign(signer, hashes.SHA256()), key


def _alternative_name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ip_address(host))
    except ValueError:
        return x509.DNSName(host.encode("idna").decode())
