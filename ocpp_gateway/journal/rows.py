"""The journal's SQL. A whole batch takes one statement, since Python hands its lock to other threads at each one.

What every new connection needs is here too: building it through the ORM would double the time to reconnect a fleet.
Nothing here is scoped to a tenant: a charger's id comes from a row that the caller has looked up.
"""

from bisect import bisect_left
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from itertools import accumulate
from typing import Any

import orjson
from django.db import connection, transaction

from ocpp_gateway.models import Charger, Checkpoint, FindingGroup, JournalEntry, SealedCommand
from ocpp_gateway.protocol.findings import Finding
from ocpp_gateway.protocol.journal import Entry, Kind

_ENTRIES, _CHARGERS, _FINDINGS = (model._meta.db_table for model in (JournalEntry, Charger, FindingGroup))
_LATER = f"FROM {_ENTRIES} WHERE charger_id = %s AND position > %s"
_ADD_TO_GROUP = (
    "ON CONFLICT (charger_id, rule, action, field) DO UPDATE "
    f"SET count = {_FINDINGS}.count + excluded.count, last_position = excluded.last_position"
)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)
_ROWS_PER_STATEMENT = 2000
PAGE_BYTES = 512 * 1024


def entry_from_row(position: int, milliseconds: int, kind: str, data: bytes | memoryview) -> Entry:
    return Entry(position, _EPOCH + milliseconds * _MILLISECOND, Kind(kind), bytes(data))


def execute(statement: str, *values: Any) -> list[Any]:
    with connection.cursor() as cursor:
        cursor.execute(statement, values)
        return cursor.fetchall() if cursor.description else []


def entries_after(charger_id: int, position: int, limit: int) -> list[Entry]:
    """At most `limit`, and none beyond the one that fills `PAGE_BYTES`."""
    if not (last := end_of_page(charger_id, position, limit)):
        return []
    query = f"SELECT position, milliseconds, kind, data {_LATER} AND position <= %s ORDER BY position"
    return [entry_from_row(*row) for row in execute(query, charger_id, position, last)]


def end_of_page(charger_id: int, position: int, limit: int) -> int:
    """The position of the last entry that `entries_after` would give, or 0."""
    sizes = execute(f"SELECT position, LENGTH(data) {_LATER} ORDER BY position LIMIT %s", charger_id, position, limit)
    filled = bisect_left(list(accumulate(size for _position, size in sizes)), PAGE_BYTES)
    return sizes[min(filled, len(sizes) - 1)][0] if sizes else 0


def delete_entries(charger_id: int, until: int = 2**62) -> None:
    """A rehearsal's, or the triggers refuse. The ORM's scoped query would scan every charger's entries on SQLite."""
    with transaction.atomic():  # At whose start SQLite's log is checkpointed.
        execute(f"DELETE FROM {_ENTRIES} WHERE charger_id = %s AND position <= %s", charger_id, until)


def checkpoint(charger_id: int) -> tuple[bytes, int] | None:
    """The snapshot, and the journal's size up to it."""
    query = f"SELECT snapshot, journal_size FROM {Checkpoint._meta.db_table} WHERE charger_id = %s"
    return next(((bytes(snapshot), size) for snapshot, size in execute(query, charger_id)), None)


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


def replace_checkpoints(snapshots: Mapping[int, tuple[bytes, int]]) -> None:
    values = [value for charger_id, row in snapshots.items() for value in (charger_id, *row)]
    replacing = (
        "ON CONFLICT (charger_id) DO UPDATE SET snapshot = excluded.snapshot, journal_size = excluded.journal_size"
    )
    _insert(Checkpoint._meta.db_table, ("charger_id", "snapshot", "journal_size"), values, replacing)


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


def deleted(charger_ids: Collection[int]) -> set[int]:
    """Also those that are being deleted, which have no identity any more."""
    if not charger_ids:
        return set()
    listed = ",".join(f"{charger_id:d}" for charger_id in charger_ids)
    living = execute(f"SELECT id FROM {_CHARGERS} WHERE id IN ({listed}) AND identity_digest != ''")
    return set(charger_ids) - {id for (id,) in living}


def credential_gateway_and_peer(charger_id: int) -> tuple[str, str, str]:
    return execute(f"SELECT credential_digest, gateway, peer FROM {_CHARGERS} WHERE id = %s", charger_id)[0]


def is_held(charger_id: int) -> bool:
    return bool(execute(f"SELECT 1 FROM {_CHARGERS} WHERE id = %s AND is_held", charger_id))


def held() -> list[int]:
    """The connected chargers on which a run is on."""
    return [id for (id,) in execute(f"SELECT id FROM {_CHARGERS} WHERE is_held AND connection != ''")]


def mark_connected(charger_id: int, name: str, gateway: str, peer: str, is_secure: bool, at: datetime) -> None:
    changes = "connection = %s, gateway = %s, peer = %s, is_secure = %s, connected_at = %s"
    values = (name, gateway, peer, is_secure, connection.ops.adapt_datetimefield_value(at))
    execute(f"UPDATE {_CHARGERS} SET {changes} WHERE id = %s", *values, charger_id)


def mark_disconnected(charger_id: int) -> None:
    execute(f"UPDATE {_CHARGERS} SET connection = '', gateway = '' WHERE id = %s", charger_id)


def drop_sealed_commands(charger_id: int) -> None:
    execute(f"DELETE FROM {SealedCommand._meta.db_table} WHERE charger_id = %s", charger_id)


def _insert(table: str, columns: tuple[str, ...], values: list[Any], ending: str = "") -> None:
    row = f"({','.join(['%s'] * len(columns))})"
    step = _ROWS_PER_STATEMENT * len(columns)
    for start in range(0, len(values), step):
        part = values[start : start + step]
        rows = ",".join([row] * (len(part) // len(columns)))
        with connection.cursor() as cursor:
            cursor.execute(f"INSERT INTO {table} ({','.join(columns)}) VALUES {rows} {ending}", part)
