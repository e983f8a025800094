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
from certification.verify.signing import sign_detached


class Packer:
    """Also leaves the evidence in `folder`, so that what is judged before signing is exactly what is signed."""

    def __init__(self, target: IO[bytes], folder: Path, dated: datetime) -> None:
        self.entries: list[Entry] = []
        self._archive = zipfile.ZipFile(target, "w")
        self._folder, self._dated = folder, dated.timetuple()[:6]
        self._taken: set[str] = set()
        self._folders: set[Path] = set()
        self._total = 0
        (folder / manifest.EVIDENCE).mkdir(exist_ok=True)

    def __enter__(self) -> "Packer":
        return self

    def __exit__(self, *_error: object) -> None:
        self._archive.close()

    def add(self, path: str, content: bytes | Iterable[bytes]) -> Entry:
        """Raises UnusableInput for whatever would make `verify` refuse the bundle."""
        if not is_safe(path) or folded(path) in self._taken:
            raise UnusableInput(f"{path!r} is an unsafe or repeated path")
        self._taken.add(folded(path))
        digest, size, limit = hashlib.sha256(), 0, manifest.size_limit(path)
        with ExitStack() as stack:
            targets = [stack.enter_context(self._member(path, streamed=not isinstance(content, bytes)))]
            if path.startswith(f"{manifest.EVIDENCE}/"):
                targets.append(stack.enter_context(self._copy(path)))
            for chunk in [content] if isinstance(content, bytes) else content:
                size += len(chunk)
                if size > limit:
                    raise UnusableInput(f"{path} is larger than the limit of {limit // 2**20} MiB")
                digest.update(chunk)
                for target in targets:
                    target.write(chunk)
        self.entries.append(Entry(path, size, digest.hexdigest()))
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
        for path, data in ((manifest.MANIFEST, content), (manifest.SIGNATURE, sign_detached(content, identity))):
            with self._member(path, streamed=False) as member:
                member.write(data)

    def _member(self, path: str, *, streamed: bool) -> IO[bytes]:
        info = zipfile.ZipInfo(path, self._dated)
        info.compress_type, info.external_attr = zipfile.ZIP_DEFLATED, (stat.S_IFREG | 0o644) << 16
        return self._archive.open(info, "w", force_zip64=streamed)

    def _copy(self, path: str) -> IO[bytes]:
        file = self._folder / path
        if file.parent not in self._folders:
            file.parent.mkdir(parents=True, exist_ok=True)
            self._folders.add(file.parent)
        return file.open("wb")
