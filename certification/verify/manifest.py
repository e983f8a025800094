"""The bundle's layout and its manifest. docs/reference/bundle-format.md describes both."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import rfc8785

from certification.text import _
from certification.verify.problems import not_authentic

FORMAT, FORMAT_VERSION = "gridcert-bundle", 2
JUDGELESS = {"release": "0.1.0", "commit": "5717dfb"}  # What wrote format version 1, whose bundles carry no judge.

MANIFEST, SIGNATURE, CHECKSUMS = "manifest.json", "manifest.p7s", "SHA256SUMS"
REPORT, TERMS, RESULTS, AUDIT = "report.pdf", "terms.json", "results.json", "audit.json"
EVIDENCE, DOCUMENTS, JUDGE = "evidence", "documents", "judge"
REQUIRED = (CHECKSUMS, REPORT, TERMS, RESULTS, AUDIT)

MEMBER_LIMIT = 500_000
FILE_LIMIT_MIB = 4 * 1024
TOTAL_LIMIT_MIB = 16 * 1024
READ_WHOLE_LIMIT_MIB = 256  # For the files outside evidence/ and documents/, which are read into memory.


class Entry(NamedTuple):
    path: str
    size: int
    sha256: str


@dataclass(frozen=True)
class Cover:
    """Whose record the bundle is."""

    number: str
    lab: str
    customer: str
    product: str
    order: str  # The work order's id, as its audit entries give it.
    plan: str
    plan_version: str
    verdict: str
    purpose: str
    signer: str
    signed_at: str
    replaces: str  # The number of the report that this one corrects, or "".
    chain: str


@dataclass(frozen=True)
class JudgeLabel:
    """Which judge gave the results, and what it ran on."""

    digest: str
    release: str
    libraries: dict[str, str]

    @classmethod
    def load(cls, stored: dict[str, Any]) -> "JudgeLabel":
        libraries = {name: str(version) for name, version in stored["libraries"].items()}
        return cls(str(stored["digest"]), str(stored["release"]), libraries)


@dataclass(frozen=True)
class Manifest:
    cover: Cover
    entries: tuple[Entry, ...]
    judge: JudgeLabel | None  # None in format version 1, and in an amendment of such a record.

    def encode(self) -> bytes:
        checksums = next(entry for entry in self.entries if entry.path == CHECKSUMS)
        content: dict[str, Any] = {
            "format": FORMAT,
            "version": FORMAT_VERSION,
            "record": asdict(self.cover),
            "judge": self.judge and asdict(self.judge),
            "checksums": checksum_lines([checksums]).decode().strip(),
            "files": [entry._asdict() for entry in sorted(self.entries)],
        }
        return rfc8785.dumps(content)

    @classmethod
    def decode(cls, content: bytes) -> "Manifest":
        try:
            found = json.loads(content)
            if found["format"] != FORMAT or found["version"] not in range(1, FORMAT_VERSION + 1):
                message = _("The bundle has format version {version}, which this version of Gridcert cannot read.")
                raise not_authentic("format-unknown", message.of(version=found["version"]))
            entries = (Entry(str(each["path"]), int(each["size"]), str(each["sha256"])) for each in found["files"])
            cover = Cover(**{name: str(found["record"][name]) for name in Cover.__annotations__})
            return cls(cover, tuple(entries), JudgeLabel.load(found["judge"]) if found.get("judge") else None)
        except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
            raise not_authentic("malformed", _("{path} is not in the bundle's format.").of(path=MANIFEST)) from None


def size_limit(path: str) -> int:
    streamed = path.startswith((f"{EVIDENCE}/", f"{DOCUMENTS}/"))
    return (FILE_LIMIT_MIB if streamed else READ_WHOLE_LIMIT_MIB) * 2**20


def checksum_lines(entries: Iterable[Entry]) -> bytes:
    ordered = sorted(entries, key=lambda entry: entry.path)
    return "".join(f"{entry.sha256}  {entry.path}\n" for entry in ordered).encode()


def evidence_digest(entries: Iterable[Entry]) -> str:
    """Ties a report to the terms, results and evidence that it was written from."""
    return hashlib.sha256(checksum_lines(entry for entry in entries if is_judged(entry.path))).hexdigest()


def is_judged(path: str) -> bool:
    return path in (TERMS, RESULTS) or path.startswith(f"{EVIDENCE}/")
