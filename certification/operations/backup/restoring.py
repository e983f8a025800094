"""Filling an empty installation from a backup. The rows come last and in one transaction, so it can be tried again."""

import hashlib
import json
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from django.core.management import call_command
from django.core.management.color import no_style
from django.db import DataError, connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader

from certification.console import UnusableInput
from certification.files import prepare_store, put_back, sync_folder
from certification.models import Organisation, User
from certification.operations.backup import layout, rows
from certification.operations.models import Pulse
from certification.operations.pulse import living


def restore_backup(source: Path, advance: layout.Advance) -> datetime:
    """Returns when the backup was made."""
    _require_empty()
    with _naming_damage(source):
        archive = ZipFile(source)
    with archive:
        with _naming_damage(source):
            manifest = _checked(archive, advance)
        _require_same_vault_key(archive)
        prepare_store()
        for name in manifest["sha256"]:
            _put_in_place(archive, name)
            advance(name)
        _drop_tables()
        _fill_tables(archive, [tuple(each) for each in manifest["migrations"]], advance)
    call_command("migrate", verbosity=0, skip_checks=True)
    return datetime.fromisoformat(manifest["made_at"])


def _require_empty() -> None:
    present = connection.introspection.table_names()
    if any(model._meta.db_table in present and model._base_manager.exists() for model in (Organisation, User)):
        raise UnusableInput("this installation has data already; restore into a new GRIDCERT_HOME or database")
    if Pulse._meta.db_table in present and living().exists():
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
    if manifest["format"] != layout.FORMAT or any(tuple(each) not in known for each in manifest["migrations"]):
        raise UnusableInput(f"{archive.filename} was made by a later release of Gridcert; restore it with that one")
    for name, expected in manifest["sha256"].items():
        with archive.open(name) as member:
            if hashlib.file_digest(member, "sha256").hexdigest() != expected:  # type: ignore[call-overload]
                raise ValueError(f"{name} does not match its hash")
        advance(name)
    return manifest


def _require_same_vault_key(archive: ZipFile) -> None:
    stated = os.environ.get("GRIDCERT_VAULT_KEY")
    if stated and stated.encode() != archive.read(layout.SECRETS + "vault_key"):
        raise UnusableInput(
            "GRIDCERT_VAULT_KEY is not the backup's key, so no stored key could be read; "
            f"unset it, or set it to {layout.SECRETS}vault_key of the archive"
        )


def _put_in_place(archive: ZipFile, name: str) -> None:
    folder, file_name = name[: name.find("/") + 1], name[name.find("/") + 1 :]
    is_secret = folder == layout.SECRETS and file_name in layout.secrets()
    if folder == layout.FILES:
        with archive.open(name) as member:
            put_back(file_name, member)
    elif is_secret or (folder == layout.TLS and layout.TLS_FILE.fullmatch(file_name)):
        _write_key(layout.in_home(folder) / file_name, archive.read(name))


def _write_key(path: Path, content: bytes) -> None:
    path.parent.mkdir(mode=0o700, exist_ok=True)
    path.touch(mode=0o600)
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    sync_folder(path.parent)


def _drop_tables() -> None:
    """Ours only. They hold nothing yet, but may be ahead of the backup's migrations."""
    ours = {*rows.tables_of(MigrationLoader(None).project_state()), Pulse._meta.db_table, "django_migrations"}
    with connection.schema_editor() as editor:
        for table in ours.intersection(connection.introspection.table_names()):
            editor.execute(editor.sql_delete_table % {"table": editor.quote_name(table)})


def _fill_tables(archive: ZipFile, migrations: list[Any], advance: layout.Advance) -> None:
    executor = MigrationExecutor(connection)
    # Only those that no other needs: Django takes an earlier target as an order to go back to it.
    earlier = {parent.key for key in migrations for parent in executor.loader.graph.node_map[key].parents}
    executor.migrate([key for key in migrations if key not in earlier])
    tables = rows.tables_of(executor.loader.project_state(migrations))
    with transaction.atomic(), connection.cursor() as cursor:
        for table, model in tables.items():
            try:
                with archive.open(layout.TABLES + table) as lines:
                    rows.load(model, lines)
            except DataError as error:
                cause = str(error).splitlines()[0]
                raise UnusableInput(f"this database cannot hold a value of the table {table}: {cause}") from error
            advance(table)
        for statement in connection.ops.sequence_reset_sql(no_style(), list(tables.values())):
            cursor.execute(statement)
