"""Checking the two signatures. Only a certificate that the caller trusts counts, never one that the file holds."""

import hashlib
import io
import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta

from asn1crypto import cms
from cryptography import x509
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign.general import extract_certificate_info
from pyhanko.sign.validation.generic_cms import extract_self_reported_ts, validate_sig_integrity
from pyhanko.sign.validation.pdf_embedded import EmbeddedPdfSignature
from pyhanko.sign.validation.status import SignatureCoverageLevel

from certification.text import Text, _
from certification.verify.certificates import fingerprint
from certification.verify.claims import Claims
from certification.verify.problems import NotAuthentic, not_authentic

# What it finds wrong with a file, we report ourselves.
logging.getLogger("pyhanko").setLevel(logging.CRITICAL)

_DIGESTS = ("sha256", "sha384", "sha512")
_BYTE_RANGE = re.compile(rb"/ByteRange\s*\[\s*0\s+\d+\s+(\d{1,12})\s+(\d{1,12})\s*\]")
_CLOCK_SLACK = timedelta(minutes=5)


@dataclass(frozen=True)
class Signature:
    certificate: x509.Certificate
    signed_at: datetime  # By the signer's own clock.


def check_detached(content: bytes, signature: bytes, trusted: Sequence[x509.Certificate]) -> Signature:
    with _refusing("signature-unreadable", _("The manifest's signature cannot be read.")):
        signed_data = cms.ContentInfo.load(signature, strict=True)["content"]
        (signer,) = signed_data["signer_infos"]
        digest = hashlib.new(signer["digest_algorithm"]["algorithm"].native, content).digest()
        changed = _("The manifest was changed after it was signed.")
        return _check(signed_data, digest, extract_self_reported_ts(signer), trusted, changed)


def check_pdf(pdf: bytes, trusted: Sequence[x509.Certificate]) -> tuple[Signature, Claims]:
    try:
        with _refusing("report-unreadable", _("The report is damaged, or is not a signed PDF.")):
            return _check_pdf(pdf, trusted)
    except NotAuthentic:
        # An addition can upset the reader in many ways, so name the cause instead.
        ends = [int(start) + int(length) for start, length in _BYTE_RANGE.findall(pdf)]
        if ends and ends[0] < len(pdf):
            message = _("The report is longer than what was signed. Bytes added: {count}.")
            raise not_authentic("report-appended", message.of(count=len(pdf) - ends[0])) from None
        raise


def _check_pdf(pdf: bytes, trusted: Sequence[x509.Certificate]) -> tuple[Signature, Claims]:
    reader = PdfFileReader(io.BytesIO(pdf))
    if not reader.embedded_signatures:
        raise not_authentic("report-unsigned", _("The report has no signature."))
    embedded = reader.embedded_signatures[0]
    changed = _("The report was changed after it was signed.")
    signature = _check(
        embedded.signed_data, embedded.compute_digest(), embedded.self_reported_timestamp, trusted, changed
    )
    if embedded.evaluate_signature_coverage() != SignatureCoverageLevel.ENTIRE_FILE or _padding(embedded).strip(b"\0"):
        raise not_authentic("changed", changed)
    with _refusing("not-a-report", _("The PDF is signed by the lab, but is not a Gridcert report.")):
        return signature, Claims.from_keywords(str(reader.trailer["/Info"]["/Keywords"]))


def _padding(embedded: EmbeddedPdfSignature) -> bytes:
    """The rest of the room kept for the signature, which no signature can cover."""
    return embedded.pkcs7_content[len(cms.ContentInfo.load(embedded.pkcs7_content).dump()) :]


def _check(
    signed_data: cms.SignedData,
    digest: bytes,
    signed_at: datetime | None,
    trusted: Sequence[x509.Certificate],
    changed: Text,
) -> Signature:
    (signer,) = signed_data["signer_infos"]
    held = extract_certificate_info(signed_data).signer_cert
    certificate = next((each for each in trusted if fingerprint(each) == held.sha256.hex()), None)
    if certificate is None:
        message = _("The signer's certificate is not one that you trust. Its fingerprint is {fingerprint}.")
        raise not_authentic("untrusted-signer", message.of(fingerprint=held.sha256.hex()))
    intact, valid = validate_sig_integrity(signer, held, "data", digest)
    if not intact:
        raise not_authentic("changed", changed)
    if not valid or signer["digest_algorithm"]["algorithm"].native not in _DIGESTS:
        raise not_authentic("signature-invalid", _("The signature was not made with the key of its certificate."))
    # Expiry since then does not matter: a record is checked as of the day that it was signed.
    first, last = certificate.not_valid_before_utc - _CLOCK_SLACK, certificate.not_valid_after_utc
    if signed_at is None or not first <= signed_at <= last:
        raise not_authentic("outside-validity", _("The signature is not dated within its certificate's validity."))
    return Signature(certificate, signed_at)


@contextmanager
def _refusing(code: str, message: Text) -> Iterator[None]:
    try:
        yield
    except NotAuthentic:
        raise
    except Exception as error:  # The PDF and ASN.1 readers raise nearly every kind on a damaged file.
        raise not_authentic(code, message) from error
