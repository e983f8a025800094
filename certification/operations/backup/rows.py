"""A table as JSON Lines that mean the same on SQLite and PostgreSQL: the column names, then one array for each row.

The models are those of the migrations that the database had, so a later release can fill the same tables again.
"""

import base64
import json
from collections.abc import Iterable, Iterator
from datetime import date, time, timedelta
from decimal import Decimal
from itertools import islice, product
from typing import Any
from uuid import UUID

from cryptography.fernet import Fernet
from django.db import connection, models
from django.db.migrations.state import ProjectState
from django.utils.duration import duration_iso_string

_BATCH = 500
# Signs of life of processes that will be gone; and sessions, with which a backup's reader could sign in as anyone.
TRANSIENT = {"operations_pulse", "django_session"}
_SECRET_COLUMNS = {("mfa_authenticator", "data"), ("operations_recoverykey", "salt")}  # And those named `sealed…`.


def tables_of(state: ProjectState) -> dict[str, type[models.Model]]:
    found = {model._meta.db_table: model for model in state.apps.get_models(include_auto_created=True)}
    return {table: found[table] for table in sorted(found.keys() - TRANSIENT)}


def dump(model: type[models.Model], cipher: Fernet) -> Iterator[bytes]:
    """Secrets are encrypted once more, since the vault key that seals them may be known from an earlier backup."""
    fields = model._meta.concrete_fields
    yield _line([field.column for field in fields])
    secret = _places_of_secrets(model, fields)
    rows: Any = models.QuerySet(model).order_by("pk").values_list(*(field.attname for field in fields))
    for row in map(list, rows.iterator(_BATCH)):
        for place in secret:
            row[place] = cipher.encrypt(_line([row[place]])).decode()
        yield _line(row)


def load(model: type[models.Model], lines: Iterable[bytes], cipher: Fernet | None) -> None:
    """With plain SQL, since saving a model would stamp its dates anew. With no cipher, secrets stay as they come."""
    rows, by_column = map(json.loads, lines), {field.column: field for field in model._meta.concrete_fields}
    fields, quote = [by_column[column] for column in next(rows)], connection.ops.quote_name
    secret = _places_of_secrets(model, fields)
    columns, places = ", ".join(quote(str(field.column)) for field in fields), ", ".join(["%s"] * len(fields))
    with connection.cursor() as cursor:
        while batch := list(islice(rows, _BATCH)):
            if cipher:
                for row, place in product(batch, secret):
                    [row[place]] = json.loads(cipher.decrypt(row[place]))
            values = [[_for_database(field, value) for field, value in zip(fields, row, strict=True)] for row in batch]
            cursor.executemany(f"INSERT INTO {quote(model._meta.db_table)} ({columns}) VALUES ({places})", values)


def _places_of_secrets(model: type[models.Model], fields: Iterable[Any]) -> list[int]:
    return [
        place
        for place, field in enumerate(fields)
        if field.name.startswith("sealed") or (model._meta.db_table, field.name) in _SECRET_COLUMNS
    ]


def _line(row: Iterable[object]) -> bytes:
    return json.dumps(row, default=_as_text, separators=(",", ":")).encode() + b"\n"


def _as_text(value: object) -> str:
    match value:
        case bytes() | memoryview():
            return base64.b64encode(value).decode()
        case date() | time():
            return value.isoformat()
        case timedelta():
            return duration_iso_string(value)
        case Decimal() | UUID():
            return str(value)
    raise TypeError(f"a backup cannot hold a {type(value).__name__}")


def _for_database(field: Any, value: object) -> Any:
    if value is None:
        # In a column that takes no NULL, it was JSON's null.
        return None if field.null else connection.ops.adapt_json_value(None, None)
    return field.get_db_prep_save(field.to_python(value), connection)
