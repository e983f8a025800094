"""A scheme's evidence export."""

import hashlib
from collections.abc import Iterator

from certification.files import open_stored
from certification.models import Campaign
from certification.text import Text, _
from certification.verify.judging import Evidence, EvidenceFile

_CHUNK = 1024 * 1024


def stored_file(path: str, sha256: str) -> EvidenceFile:
    """A stored file, which is opened only when its turn comes."""
    return EvidenceFile(path, _chunks(sha256))


def _chunks(sha256: str) -> Iterator[bytes]:
    with open_stored(sha256) as file:
        while chunk := file.read(_CHUNK):
            yield chunk


def changed_evidence(campaign: Campaign, evidence: Evidence) -> Iterator[Text]:
    """An auditor's pages and an amendment's tables come from the portal's evidence, so that must be what was signed."""
    signed = set(evidence)
    changed = _("The portal's evidence differs from the bundle's in {path}.")
    for file in campaign.order.scheme.evidence(campaign):
        digest = hashlib.sha256()
        for chunk in file.chunks:
            digest.update(chunk)
        if file.path not in signed or digest.hexdigest() != evidence.sha256(file.path):
            yield changed.of(path=file.path)
        signed.discard(file.path)
    yield from (changed.of(path=path) for path in sorted(signed))
