"""The journal's SQL. A whole batch takes one statement, since Python hands its lock to other threads at each one.

Nothing here is scoped to a tenant: a charger's id comes from a row that the caller has looked up.
"""

from collections.abc import Collection, Iterable, Mapping
from datetime import UTC, datetime, timedelta
from typing import Any

from django.db import connection

from ocpp_gateway.models import Charger, JournalEntry
from ocpp_gateway.protocol.journal import Entry, Kind

_ENTRIES, _CHARGERS = JournalEntry._meta.db_table, Charger._meta.db_table
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)
_COLUMNS = 5
_ROWS_PER_STATEMENT = 2000


def entry_from_row(position: int, milliseconds: int, kind: str, data: bytes | memoryview) -> Entry:
    return Entry(position, _EPOCH + milliseconds * _MILLISECOND, Kind(kind), bytes(data))


def lock_journals(charger_ids: Collection[int]) -> None:
    """Until the transaction ends, nobody else appends to these. A SQLite transaction has the only pen anyway."""
    if connection.features.has_select_for_update:
        with connection.cursor() as cursor:
            query = f"SELECT 1 FROM {_CHARGERS} WHERE id = ANY(%s) ORDER BY id FOR NO KEY UPDATE"
            cursor.execute(query, [list(charger_ids)])


def insert(journals: Iterable[tuple[int, Iterable[Entry]]]) -> None:
    values: list[Any] = []
    for charger_id, entries in journals:
        for entry in entries:
            values += (charger_id, entry.position, (entry.at - _EPOCH) // _MILLISECOND, str(entry.kind), entry.data)
    step = _ROWS_PER_STATEMENT * _COLUMNS
    with connection.cursor() as cursor:
        for start in range(0, len(values), step):
            part = values[start : start + step]
            rows = ",".join(["(%s,%s,%s,%s,%s)"] * (len(part) // _COLUMNS))
            cursor.execute(f"INSERT INTO {_ENTRIES} (charger_id,position,milliseconds,kind,data) VALUES {rows}", part)


def grown_beyond(heads: Mapping[int, int]) -> list[int]:
    """The chargers whose journals go on past the position given for each."""
    if not heads:
        return []
    known = ",".join(f"({charger_id:d},{head + 1:d})" for charger_id, head in heads.items())
    with connection.cursor() as cursor:
        cursor.execute(
            f"SELECT column1 FROM (VALUES {known}) AS known WHERE EXISTS "
            f"(SELECT 1 FROM {_ENTRIES} WHERE charger_id = column1 AND position = column2)"
        )
        return [charger_id for (charger_id,) in cursor.fetchall()]
