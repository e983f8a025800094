"""Trying an imported key before it replaces one that works."""

import io

from pyhanko.pdf_utils.generic import DictionaryObject, NameObject, TextStringObject
from pyhanko.pdf_utils.writer import PageObject, PdfFileWriter

from certification.refusal import Refused
from certification.text import _
from certification.verify.certificates import Identity
from certification.verify.claims import Claims
from certification.verify.signatures import check_detached, check_pdf
from certification.verify.signing import sign_detached, sign_pdf


def require_working(identity: Identity) -> None:
    """Makes and checks both signatures of a record. What is signed here is thrown away."""
    pdf, trusted = _blank_report(), [identity.certificate]
    try:
        check_pdf(sign_pdf(pdf, identity, signer_name="Trial"), trusted)
        check_detached(pdf, sign_detached(pdf, identity), trusted)
    except Exception as error:  # The libraries raise nearly every kind on a key that they do not support.
        message = _("A trial signature with this key failed, so nothing was changed. RSA-PSS keys are not supported.")
        raise Refused(message) from error


def _blank_report() -> bytes:
    keywords = ", ".join(Claims(**dict.fromkeys(Claims.__annotations__, "trial")).as_keywords())
    writer, content = PdfFileWriter(), io.BytesIO()
    writer.set_info(DictionaryObject({NameObject("/Keywords"): TextStringObject(keywords)}))
    writer.insert_page(PageObject([], (0, 0, 595, 842)))
    writer.write(content)
    return content.getvalue()
