"""Backing up while the services run.

The tables are read in one snapshot, and the files afterwards. A file is stored before any row names it, and is never
changed, nor removed meanwhile, so the archive holds every file that its rows name.
"""

import hashlib
import json
import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from django.db import connection, transaction
from django.db.migrations.loader import MigrationLoader
from django.db.models import QuerySet
from django.utils import timezone

from certification.console import UnusableInput
from certification.files import MissingFile, every_stored, note_lost, open_unchecked, sync_folder
from certification.operations import recovery
from certification.operations.backup import keys, layout, rows
from certification.quotas.loose_files import naming_columns, removals_held
from certification.vault import cipher


@dataclass
class Made:
    rows: int = 0
    files: int = 0
    recovery_fingerprint: str = ""
    is_recovery_key_stored: bool = False
    damaged: list[str] = field(default_factory=list)  # Files whose bytes no longer match their names.
    missing: list[str] = field(default_factory=list)  # Files that a row names, and the store lacks.


def make_backup(target: Path, advance: layout.Advance) -> Made:
    """The archive appears whole or not at all, and only its owner can read it."""
    if target.exists():
        raise UnusableInput(f"{target} exists already; a backup never replaces a file")
    if not os.access(target.parent, os.W_OK):
        raise UnusableInput(f"{target} is no folder, and {target.parent} is missing or cannot be written to")
    with tempfile.NamedTemporaryFile(dir=target.parent, prefix=".draft-", delete=False) as draft:
        try:
            with ZipFile(draft, "w", ZIP_DEFLATED, compresslevel=1) as archive:
                made = _fill(archive, advance)
            draft.flush()
            os.fsync(draft.fileno())
            Path(draft.name).rename(target)
        finally:
            Path(draft.name).unlink(missing_ok=True)
    sync_folder(target.parent)
    return made


@removals_held()
def _fill(archive: ZipFile, advance: layout.Advance) -> Made:
    made, digests = Made(), {}
    with _snapshot():
        made_at, loader = timezone.now(), MigrationLoader(connection)
        migrations, recovery_state = _applied(loader), recovery.current()
        recovery_key, tables = recovery.derive(recovery_state), rows.tables_of(loader.project_state(migrations))
        for table, model in tables.items():
            lines = _counted(rows.dump(model, cipher(recovery_key)), made)
            digests[layout.TABLES + table] = _write(archive, layout.TABLES + table, lines)
            advance(table)
        named = {
            sha256
            for model, column in naming_columns(tables.values())
            for sha256 in QuerySet(model).values_list(column, flat=True).distinct().order_by()
            if sha256
        }
    for sha256 in every_stored():
        # One that has gone since the listing is no reason to have no backup.
        with suppress(MissingFile), open_unchecked(sha256) as file:
            digest = _write(archive, layout.FILES + sha256, iter(lambda: file.read(layout.CHUNK), b""))
            digests[layout.FILES + sha256] = digest
            made.files += 1
            if digest != sha256:
                made.damaged.append(sha256)
                note_lost(sha256, f"its bytes have the hash {digest}")
        advance(sha256)
    made.missing = sorted(sha256 for sha256 in named if layout.FILES + sha256 not in digests)
    for sha256 in made.missing:
        note_lost(sha256, "a row names it, but the store lacks it")
    digests[layout.KEYS] = _write(archive, layout.KEYS, [keys.encrypted(recovery_key)])
    made.recovery_fingerprint = recovery.fingerprint(recovery_key)
    made.is_recovery_key_stored = recovery.is_confirmed(recovery_state)
    manifest = {
        "format": layout.FORMAT,
        "made_at": made_at.isoformat(),
        "migrations": migrations,
        "recovery_key": {"fingerprint": made.recovery_fingerprint},
        "sha256": digests,
    }
    archive.writestr(layout.MANIFEST, json.dumps(manifest, indent=1))
    return made


@contextmanager
def _snapshot() -> Iterator[None]:
    """It blocks no writer. Django's own transactions on SQLite would take the write lock."""
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            with transaction.atomic():
                cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
                yield
        else:
            cursor.execute("BEGIN DEFERRED")
            try:
                yield
            finally:
                cursor.execute("ROLLBACK")


def _applied(loader: MigrationLoader) -> list[tuple[str, str]]:
    applied = sorted(loader.applied_migrations)
    if not applied:
        raise UnusableInput("there is no installation to back up; check GRIDCERT_HOME and DATABASE_URL")
    if unknown := [name for name in applied if name not in loader.graph.nodes]:
        raise UnusableInput(f"the database is from a later release (migration {'.'.join(unknown[0])}); use that one")
    return applied


def _counted(lines: Iterator[bytes], made: Made) -> Iterator[bytes]:
    yield next(lines)
    for line in lines:
        made.rows += 1
        yield line


def _write(archive: ZipFile, name: str, chunks: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    with archive.open(name, "w", force_zip64=True) as member:
        for chunk in chunks:
            digest.update(chunk)
            member.write(chunk)
    return digest.hexdigest()
