"""Writing a bundle, one file at a time."""

import hashlib
import json
import stat
import zipfile
from collections.abc import Iterable
from datetime import datetime
from typing import IO, Any

from certification.console import UnusableInput
from certification.verify import manifest
from certification.verify.certificates import Identity
from certification.verify.manifest import Cover, Entry, JudgeLabel, Manifest
from certification.verify.paths import folded, is_safe
from certification.verify.signing import sign_detached
from certification.verify.spool import Spool

_JUDGED = f"{manifest.EVIDENCE}/"


class Packer:
    """Also leaves the evidence in `spool`, so that what is judged before signing is exactly what is signed."""

    def __init__(self, target: IO[bytes], spool: Spool, dated: datetime) -> None:
        self.entries: list[Entry] = []
        self._archive = zipfile.ZipFile(target, "w")
        self._spool, self._dated = spool, dated.timetuple()[:6]
        self._taken: set[str] = set()
        self._total = 0

    def __enter__(self) -> "Packer":
        return self

    def __exit__(self, *_error: object) -> None:
        self._archive.close()

    def add(self, path: str, content: bytes | Iterable[bytes]) -> Entry:
        """Raises UnusableInput for whatever would make `verify` refuse the bundle."""
        if not is_safe(path) or folded(path) in self._taken:
            raise UnusableInput(f"{path!r} is an unsafe or repeated path")
        self._taken.add(folded(path))
        chunks, large = ([content], len(content) > 2**30) if isinstance(content, bytes) else (content, True)
        size, digest = self._copy(path, chunks, may_be_large=large)
        self.entries.append(Entry(path, size, digest))
        self._total += size
        if self._total > manifest.TOTAL_LIMIT_MIB * 2**20 or len(self.entries) + 2 > manifest.MEMBER_LIMIT:
            raise UnusableInput(
                f"a bundle holds {manifest.MEMBER_LIMIT} files and {manifest.TOTAL_LIMIT_MIB} MiB at most"
            )
        return self.entries[-1]

    def add_json(self, path: str, document: Any) -> None:
        # A lone surrogate, which devices do send, becomes its own JSON escape.
        text = json.dumps(document, ensure_ascii=False, indent=1, sort_keys=True) + "\n"
        self.add(path, text.encode(errors="backslashreplace"))

    def seal(self, cover: Cover, judge: JudgeLabel | None, identity: Identity) -> None:
        self.add(manifest.CHECKSUMS, manifest.checksum_lines(self.entries))
        content = Manifest(cover, tuple(self.entries), judge).encode()
        self._archive.writestr(self._member(manifest.MANIFEST), content)
        self._archive.writestr(self._member(manifest.SIGNATURE), sign_detached(content, identity))

    def _copy(self, path: str, chunks: Iterable[bytes], *, may_be_large: bool) -> tuple[int, str]:
        digest, size = hashlib.sha256(), 0
        with self._archive.open(self._member(path), "w", force_zip64=may_be_large) as member:
            for chunk in self._spool.keep(path, chunks) if path.startswith(_JUDGED) else chunks:
                size += len(chunk)
                _require_within_limit(path, size)
                digest.update(chunk)
                member.write(chunk)
        return size, digest.hexdigest()

    def _member(self, path: str) -> zipfile.ZipInfo:
        info = zipfile.ZipInfo(path, self._dated)
        info.compress_type, info.external_attr = zipfile.ZIP_DEFLATED, (stat.S_IFREG | 0o644) << 16
        # Higher levels gain little on small files, and take much longer. Python 3.13 names this publicly too.
        info._compresslevel = 1  # type: ignore[attr-defined]
        return info


def _require_within_limit(path: str, size: int) -> None:
    if size > (limit := manifest.size_limit(path)):
        raise UnusableInput(f"{path} is larger than the limit of {limit // 2**20} MiB")
