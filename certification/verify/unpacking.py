"""Opening a bundle. Nothing is unpacked before the manifest's signature holds, and never more than it lists."""

import hashlib
import stat
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import IO

from cryptography import x509

from certification.text import _
from certification.verify import manifest
from certification.verify.judging import ShowProgress
from certification.verify.manifest import Entry, Manifest
from certification.verify.paths import NAME_BYTES, PATH_BYTES, folded, is_safe, is_too_long
from certification.verify.problems import NotAuthentic, Problem, not_authentic
from certification.verify.signatures import Signature, check_detached
from certification.verify.spool import Spool
from certification.verify.zip_layout import has_other_name, has_stray_bytes
from certification.zips import TooManyFiles, open_zip

_CHUNK = 64 * 1024
_UTF8_NAME = 0x800
# The other methods can expand without bound in a single read.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OverflowError, OSError)
_MESSAGES = {
    "unsafe-path": _("{path} is an unsafe path, or is not a plain file."),
    "file-repeated": _("{path} is in the bundle more than once."),
    "file-added": _("{path} was added: the manifest does not list it."),
    "file-missing": _("{path} is missing."),
    "file-oversized": _("{path} was changed: it is larger than the manifest says."),
    "file-changed": _("{path} was changed: it differs from the manifest."),
    "file-damaged": _("{path} is damaged, and cannot be unpacked."),
}


def unpack(
    source: IO[bytes], trusted: Sequence[x509.Certificate], spool: Spool, show_progress: ShowProgress
) -> tuple[Manifest, Signature]:
    """Raises NotAuthentic, naming each file that differs."""
    try:
        archive = open_zip(source, manifest.MEMBER_LIMIT)
    except TooManyFiles:
        message = _("The bundle holds more than {limit} files.").of(limit=manifest.MEMBER_LIMIT)
        raise not_authentic("bundle-oversized", message) from None
    except _DAMAGE:
        raise not_authentic("bundle-unreadable", _("The bundle is damaged or cut short.")) from None
    with archive:
        members = _members(archive)
        content, signed = (_read_whole(archive, members, path) for path in (manifest.MANIFEST, manifest.SIGNATURE))
        signature = check_detached(content, signed, trusted)
        listed = Manifest.decode(content)
        problems = list(_strays(members, listed))
        if has_stray_bytes(source, archive):
            problems.append(Problem("bundle-padded", _("Something was added to the zip, outside its files.")))
        for done, entry in enumerate(listed.entries):
            show_progress(done / len(listed.entries))
            if entry.path in members and (code := _extract(archive, members[entry.path], entry, spool)):
                problems.append(_problem(code, entry.path))
    if problems:
        raise NotAuthentic(*problems)
    return listed, signature


def _members(archive: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    infos = archive.infolist()
    members, seen, problems = {}, set(), []
    for info in infos:
        path, kind = _path_of(info), stat.S_IFMT(info.external_attr >> 16)
        is_plain = kind in (0, stat.S_IFREG, stat.S_IFDIR) and not has_other_name(info, path)
        if is_too_long(path.removesuffix("/")):
            message = _("{path} is longer than the limit of {most} bytes for a path, or {name} for a name.")
            problems.append(Problem("unsafe-path", message.of(path=path[:80] + "…", most=PATH_BYTES, name=NAME_BYTES)))
        elif not is_plain or not is_safe(path.removesuffix("/")):
            problems.append(_problem("unsafe-path", path))
        elif folded(path) in seen:
            problems.append(_problem("file-repeated", path))
        elif info.file_size > manifest.size_limit(path):
            problems.append(oversized(path))
        elif info.file_size or not path.endswith("/"):  # Zipping the files again adds entries for their folders.
            members[path] = info
        seen.add(folded(path))
    if problems:
        raise NotAuthentic(*problems)
    if sum(info.file_size for info in infos) > manifest.TOTAL_LIMIT_MIB * 2**20:
        message = _("The bundle unpacks to more than {limit} MiB.").of(limit=manifest.TOTAL_LIMIT_MIB)
        raise not_authentic("bundle-oversized", message)
    return members


def oversized(path: str) -> Problem:
    message = _("{name} is larger than the limit of {limit} MiB.")
    return Problem("file-oversized", message.of(name=path, limit=manifest.size_limit(path) // 2**20))


def _path_of(info: zipfile.ZipInfo) -> str:
    # `filename` is cut off at a NUL. Many zip programs write UTF-8 without saying so.
    if not info.flag_bits & _UTF8_NAME and not info.orig_filename.isascii():
        with suppress(UnicodeError):
            return info.orig_filename.encode("cp437").decode()
    return info.orig_filename


def _strays(members: dict[str, zipfile.ZipInfo], listed: Manifest) -> Iterator[Problem]:
    paths = Counter(entry.path for entry in listed.entries)
    yield from (_problem("file-repeated", path) for path, times in paths.items() if times > 1)
    for path in sorted(members.keys() - paths.keys() - {manifest.MANIFEST, manifest.SIGNATURE}):
        yield _problem("file-added", path)
    for path in sorted((paths.keys() - members.keys()) | (manifest.REQUIRED - paths.keys())):
        yield _problem("file-missing", path)


def _read_whole(archive: zipfile.ZipFile, members: dict[str, zipfile.ZipInfo], path: str) -> bytes:
    if path not in members:
        raise NotAuthentic(_problem("file-missing", path))
    try:
        return b"".join(_chunks(archive, members[path]))
    except zipfile.BadZipFile:
        raise NotAuthentic(_problem("file-damaged", path)) from None


def _extract(archive: zipfile.ZipFile, info: zipfile.ZipInfo, entry: Entry, spool: Spool) -> str:
    """What is wrong with the member, or ""."""
    if info.file_size != entry.size:
        return "file-oversized" if info.file_size > entry.size else "file-changed"
    digest = hashlib.sha256()
    chunks = _chunks(archive, info)
    try:
        for chunk in chunks if entry.path.startswith(f"{manifest.DOCUMENTS}/") else spool.keep(entry.path, chunks):
            digest.update(chunk)
    except zipfile.BadZipFile:
        return "file-damaged"
    return "" if digest.hexdigest() == entry.sha256 else "file-changed"


def _chunks(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> Iterator[bytes]:
    """The reader stops at the declared size, whatever the compressed data would give."""
    if info.compress_type not in _METHODS:
        raise zipfile.BadZipFile
    try:
        with archive.open(info) as member:
            while chunk := member.read(_CHUNK):
                yield chunk
    except _DAMAGE as error:
        raise zipfile.BadZipFile from error


def _problem(code: str, path: str) -> Problem:
    return Problem(code, _MESSAGES[code].of(path=path))
