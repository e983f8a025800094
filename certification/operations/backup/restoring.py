"""Filling an empty installation from a backup. The rows come last and in one transaction, so it can be tried again."""

import hashlib
import json
import zlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from cryptography.fernet import Fernet
from django.core.management import call_command
from django.core.management.color import no_style
from django.db import DataError, connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader

from certification.console import UnusableInput
from certification.files import prepare_store, put_back
from certification.models import Organisation, User
from certification.operations import recovery
from certification.operations.backup import keys, layout, rows
from certification.operations.backup.renewing import renew_secrets
from certification.operations.heartbeats import living
from certification.operations.models import Heartbeat

_WRITERS = 8


@dataclass(frozen=True)
class Restored:
    made_at: datetime
    to_make_anew: list[str]  # Empty if the keys came back.


def restore_backup(source: Path, recovery_key: str | None, advance: layout.Advance) -> Restored:
    _require_empty()
    with _naming_damage(source):
        archive = ZipFile(source)
    with archive:
        with _naming_damage(source):
            manifest = _checked(archive, advance)
        cipher = keys.cipher_for(manifest, recovery_key)
        if found := keys.opened(archive, manifest, cipher):
            keys.require_same_vault_key(found)
        prepare_store()
        keys.put_in_home(found or {})
        _put_files_back(archive, (name for name in manifest["sha256"] if name.startswith(layout.FILES)), advance)
        _drop_tables()
        _fill_tables(archive, [tuple(each) for each in manifest["migrations"]], cipher, advance)
    call_command("migrate", verbosity=0, skip_checks=True)
    to_make_anew = [] if found else renew_secrets()
    recovery.make_first()
    return Restored(datetime.fromisoformat(manifest["made_at"]), to_make_anew)


def _require_empty() -> None:
    present = connection.introspection.table_names()
    if any(model._meta.db_table in present and model._base_manager.exists() for model in (Organisation, User)):
        raise UnusableInput("this installation has data already; restore into a new GRIDCERT_HOME or database")
    if Heartbeat._meta.db_table in present and living().exists():
        raise UnusableInput("this installation's services are running; stop them, wait a minute and try again")


@contextmanager
def _naming_damage(source: Path) -> Iterator[None]:
    try:
        yield
    except (BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, NotImplementedError) as error:
        raise UnusableInput(f"{source} is damaged or is not a Gridcert backup: {error}") from error


def _checked(archive: ZipFile, advance: layout.Advance) -> dict[str, Any]:
    manifest = json.loads(archive.read(layout.MANIFEST))
    known = MigrationLoader(None).graph.nodes
    is_readable = manifest["format"] in (layout.FORMAT, layout.WITH_PLAIN_KEYS)
    if not is_readable or any(tuple(each) not in known for each in manifest["migrations"]):
        raise UnusableInput(f"{archive.filename} was made by a later release of Gridcert; restore it with that one")
    for name, expected in manifest["sha256"].items():
        with archive.open(name) as member:
            if hashlib.file_digest(member, "sha256").hexdigest() != expected:  # type: ignore[call-overload]
                raise ValueError(f"{name} does not match its hash")
        advance(name)
    return manifest


def _put_files_back(archive: ZipFile, names: Iterator[str], advance: layout.Advance) -> None:
    """Several at a time, since each waits for the disk or the bucket."""
    with ThreadPoolExecutor(_WRITERS) as writers:
        while batch := [name.removeprefix(layout.FILES) for name in islice(names, 16 * _WRITERS)]:
            # Opened while no thread reads, which would move the place that Python 3.12's zipfile seeks from.
            members = [archive.open(layout.FILES + sha256) for sha256 in batch]
            for sha256, _done in zip(batch, writers.map(put_back, batch, members), strict=True):
                advance(sha256)


def _drop_tables() -> None:
    """Ours only. They hold nothing yet, but may be ahead of the backup's migrations."""
    ours = {*rows.tables_of(MigrationLoader(None).project_state()), *rows.TRANSIENT, "django_migrations"}
    with connection.schema_editor() as editor:
        for table in ours.intersection(connection.introspection.table_names()):
            editor.execute(editor.sql_delete_table % {"table": editor.quote_name(table)})


def _fill_tables(archive: ZipFile, migrations: list[Any], cipher: Fernet | None, advance: layout.Advance) -> None:
    executor = MigrationExecutor(connection)
    # Only those that no other needs: Django takes an earlier target as an order to go back to it.
    earlier = {parent.key for key in migrations for parent in executor.loader.graph.node_map[key].parents}
    executor.migrate([key for key in migrations if key not in earlier])
    tables = rows.tables_of(executor.loader.project_state(migrations))
    with transaction.atomic(), connection.cursor() as cursor:
        for table, model in tables.items():
            try:
                with archive.open(layout.TABLES + table) as lines:
                    rows.load(model, lines, cipher)
            except DataError as error:
                cause = str(error).splitlines()[0]
                raise UnusableInput(f"this database cannot hold a value of the table {table}: {cause}") from error
            advance(table)
        for statement in connection.ops.sequence_reset_sql(no_style(), list(tables.values())):
            cursor.execute(statement)
