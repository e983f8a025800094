"""For a scheme's evidence export."""

from collections.abc import Iterator

from certification.files import open_stored
from certification.verify.judging import EvidenceFile

_CHUNK = 1024 * 1024


def stored_file(path: str, sha256: str) -> EvidenceFile:
    """A stored file, which is opened only when its turn comes."""
    return EvidenceFile(path, _chunks(sha256))


def _chunks(sha256: str) -> Iterator[bytes]:
    with open_stored(sha256) as file:
        while chunk := file.read(_CHUNK):
            yield chunk
