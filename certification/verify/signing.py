"""Making the two signatures: PAdES in a report, and detached CMS over a manifest."""

import io

from asn1crypto import keys, x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat, pkcs7
from pyhanko.pdf_utils.extensions import DeveloperExtension
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.sign import fields, signers
from pyhanko_certvalidator.registry import SimpleCertificateStore

from certification.verify.certificates import Identity


class _ArchivalWriter(IncrementalPdfFileWriter):
    """For an ECDSA key the library would relabel the file as PDF 2.0, but PDF/A-2 is PDF 1.7. PAdES needs no more."""

    def ensure_output_version(self, version: tuple[int, int]) -> None:
        super().ensure_output_version(min(version, (1, 7)))

    def register_extension(self, ext: DeveloperExtension) -> None:
        if ext.base_version != "/2.0":
            super().register_extension(ext)


def sign_pdf(pdf: bytes, identity: Identity, *, signer_name: str) -> bytes:
    certificate, *issuers = (
        x509.Certificate.load(each.public_bytes(Encoding.DER)) for each in (identity.certificate, *identity.issuers)
    )
    key = keys.PrivateKeyInfo.load(identity.key.private_bytes(Encoding.DER, PrivateFormat.PKCS8, NoEncryption()))
    signer = signers.SimpleSigner(certificate, key, SimpleCertificateStore.from_certs(issuers))
    details = signers.PdfSignatureMetadata(
        field_name="Lab",
        name=signer_name,
        md_algorithm="sha256",
        subfilter=fields.SigSeedSubFilter.PADES,
        signer_key_usage=set(),  # Checked when the key was imported.
    )
    signed = io.BytesIO()
    # In hexadecimal digits. Left to itself, the library would sign twice to find out.
    room = 2 * (2 * len(certificate.dump()) + sum(len(issuer.dump()) for issuer in issuers) + 3000)
    # The signature's first object is appended at once, and PDF/A wants each object to begin a line.
    ended = pdf if pdf.endswith(b"\n") else pdf + b"\n"
    signers.sign_pdf(_ArchivalWriter(io.BytesIO(ended)), details, signer, bytes_reserved=room, output=signed)
    return signed.getvalue()


def sign_detached(content: bytes, identity: Identity) -> bytes:
    builder = pkcs7.PKCS7SignatureBuilder().set_data(content)
    builder = builder.add_signer(identity.certificate, identity.key, hashes.SHA256())
    for issuer in identity.issuers:
        builder = builder.add_certificate(issuer)
    options = [pkcs7.PKCS7Options.DetachedSignature, pkcs7.PKCS7Options.Binary, pkcs7.PKCS7Options.NoCapabilities]
    return builder.sign(Encoding.DER, options)
