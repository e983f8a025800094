"""The journal's SQL. A whole batch takes one statement, since Python hands its lock to other threads at each one.

Nothing here is scoped to a tenant: a charger's id comes from a row that the caller has looked up.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

import orjson
from django.db import connection

from ocpp_gateway.models import Charger, Checkpoint, FindingGroup, JournalEntry
from ocpp_gateway.protocol.findings import Finding
from ocpp_gateway.protocol.journal import Entry, Kind

_ENTRIES, _CHARGERS, _FINDINGS = (model._meta.db_table for model in (JournalEntry, Charger, FindingGroup))
_ADD_TO_GROUP = (
    "ON CONFLICT (charger_id, rule, action, field) DO UPDATE "
    f"SET count = {_FINDINGS}.count + excluded.count, last_position = excluded.last_position"
)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)
_ROWS_PER_STATEMENT = 2000


def entry_from_row(position: int, milliseconds: int, kind: str, data: bytes | memoryview) -> Entry:
    return Entry(position, _EPOCH + milliseconds * _MILLISECOND, Kind(kind), bytes(data))


def execute(statement: str, *values: Any) -> list[Any]:
    with connection.cursor() as cursor:
        cursor.execute(statement, values)
        return cursor.fetchall() if cursor.description else []


def entries_after(charger_id: int, position: int, limit: int) -> list[Entry]:
    query = f"SELECT position, milliseconds, kind, data FROM {_ENTRIES} WHERE charger_id = %s AND position > %s"
    return [entry_from_row(*row) for row in execute(f"{query} ORDER BY position LIMIT %s", charger_id, position, limit)]


def checkpoint(charger_id: int) -> bytes | None:
    found = execute(f"SELECT snapshot FROM {Checkpoint._meta.db_table} WHERE charger_id = %s", charger_id)
    return bytes(found[0][0]) if found else None


def lock_journals(charger_ids: Collection[int]) -> None:
    """Until the transaction ends, nobody else appends to these. A SQLite transaction has the only pen anyway."""
    if connection.features.has_select_for_update:
        execute(f"SELECT 1 FROM {_CHARGERS} WHERE id = ANY(%s) ORDER BY id FOR NO KEY UPDATE", list(charger_ids))


def insert(journals: Iterable[tuple[int, Iterable[Entry]]]) -> None:
    values: list[Any] = []
    for charger_id, entries in journals:
        for entry in entries:
            values += (charger_id, entry.position, (entry.at - _EPOCH) // _MILLISECOND, str(entry.kind), entry.data)
    _insert(_ENTRIES, ("charger_id", "position", "milliseconds", "kind", "data"), values)


def count_findings(groups: Iterable[tuple[int, tuple[str, str, str], Sequence[Finding]]]) -> None:
    values: list[Any] = []
    for charger_id, key, found in groups:
        first = min(found, key=lambda finding: finding.position)
        example = orjson.dumps({"path": first.path, "action": first.action, **first.values}).decode()
        values += (charger_id, *key, example, len(found), first.position, max(each.position for each in found))
    columns = ("charger_id", "rule", "action", "field", "example", "count", "first_position", "last_position")
    _insert(_FINDINGS, columns, values, _ADD_TO_GROUP)


def replace_checkpoints(snapshots: Mapping[int, bytes]) -> None:
    values = [value for row in snapshots.items() for value in row]
    replacing = "ON CONFLICT (charger_id) DO UPDATE SET snapshot = excluded.snapshot"
    _insert(Checkpoint._meta.db_table, ("charger_id", "snapshot"), values, replacing)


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


def _insert(table: str, columns: tuple[str, ...], values: list[Any], ending: str = "") -> None:
    row = f"({','.join(['%s'] * len(columns))})"
    step = _ROWS_PER_STATEMENT * len(columns)
    for start in range(0, len(values), step):
        part = values[start : start + step]
        rows = ",".join([row] * (len(part) // len(columns)))
        with connection.cursor() as cursor:
            cursor.execute(f"INSERT INTO {table} ({','.join(columns)}) VALUES {rows} {ending}", part)
