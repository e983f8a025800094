"""Writing a bundle, one file at a time."""

import hashlib
import json
import stat
import zipfile
from collections.abc import Iterable
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from typing import IO, Any

from certification.console import UnusableInput
from certification.verify import manifest
from certification.verify.certificates import Identity
from certification.verify.manifest import Cover, Entry, Manifest
from certification.verify.paths import folded, is_safe
from certification.verify.scratch import Scratch
from certification.verify.signing import sign_detached

_JUDGED = f"{manifest.EVIDENCE}/"
_LEVEL = 1  # Of compression. Higher ones gain little on small files, and take much longer.


class Packer:
    """Also leaves the evidence in `folder`, so that what is judged before signing is exactly what is signed."""

    def __init__(self, target: IO[bytes], folder: Path, dated: datetime) -> None:
        self.entries: list[Entry] = []
        self._archive = zipfile.ZipFile(target, "w")
        self._scratch, self._dated = Scratch(folder), dated.timetuple()[:6]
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
        size, digest = self._add_whole(path, content) if isinstance(content, bytes) else self._add_stream(path, content)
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

    def seal(self, cover: Cover, identity: Identity) -> None:
        self.add(manifest.CHECKSUMS, manifest.checksum_lines(self.entries))
        content = Manifest(cover, tuple(self.entries)).encode()
        self._write(manifest.MANIFEST, content)
        self._write(manifest.SIGNATURE, sign_detached(content, identity))

    def _add_whole(self, path: str, content: bytes) -> tuple[int, str]:
        _require_within_limit(path, len(content))
        self._write(path, content)
        if path.startswith(_JUDGED):
            with self._scratch.create(path) as copy:
                copy.write(content)
        return len(content), hashlib.sha256(content).hexdigest()

    def _add_stream(self, path: str, chunks: Iterable[bytes]) -> tuple[int, str]:
        digest, size = hashlib.sha256(), 0
        with ExitStack() as stack:
            targets = [stack.enter_context(self._archive.open(self._member(path), "w", force_zip64=True))]
            if path.startswith(_JUDGED):
                targets.append(stack.enter_context(self._scratch.create(path)))
            for chunk in chunks:
                size += len(chunk)
                _require_within_limit(path, size)
                digest.update(chunk)
                for target in targets:
                    target.write(chunk)
        return size, digest.hexdigest()

    def _write(self, path: str, content: bytes) -> None:
        self._archive.writestr(self._member(path), content, compresslevel=_LEVEL)

    def _member(self, path: str) -> zipfile.ZipInfo:
        info = zipfile.ZipInfo(path, self._dated)
        info.compress_type, info.external_attr = zipfile.ZIP_DEFLATED, (stat.S_IFREG | 0o644) << 16
        return info


def _require_within_limit(path: str, size: int) -> None:
    if size > (limit := manifest.size_limit(path)):
        raise UnusableInput(f"{path} is larger than the limit of {limit // 2**20} MiB")
