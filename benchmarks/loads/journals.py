"""Gives every official charger a long journal, far quicker than the gateway would."""

from collections.abc import Iterator
from itertools import islice

from lint import exchanges

from ocpp_gateway.protocol.inspector import Inspector
from ocpp_gateway.protocol.journal import Entry, Kind

ENTRIES_PER_STATEMENT = 100_000


def journal(length: int) -> Iterator[Entry]:
    """A boot, a start and meter values, with their answers."""
    frames = (frame for at, call, answer in exchanges() for frame in ((at, Kind.IN, call), (at, Kind.OUT, answer)))
    return (Entry(position, *frame) for position, frame in enumerate(islice(frames, length), 1))


def fill_journals(length: int) -> None:
    """The rows are interleaved, as real traffic leaves them. Each checkpoint is as old as a crash can leave it."""
    from django.db import connection, transaction

    from certification.tenancy import every_tenant
    from ocpp_gateway.journal import rows
    from ocpp_gateway.journal.writer import CHECKPOINT_ENTRIES
    from ocpp_gateway.models import Charger, Checkpoint, JournalEntry

    entries, inspector, table = list(journal(length)), Inspector(), JournalEntry._meta.db_table
    for entry in entries[: -CHECKPOINT_ENTRIES * 3 // 4]:  # The rest is for the chargers' first calls.
        inspector.apply(entry)
    with every_tenant(), connection.cursor() as cursor:
        first, *others = Charger.objects.filter(purpose="official").values_list("pk", flat=True)
        Checkpoint.objects.bulk_create(
            Checkpoint(charger_id=id, snapshot=inspector.snapshot()) for id in [first, *others]
        )
        rows.insert([(first, entries)])
        step = ENTRIES_PER_STATEMENT // (len(others) + 1) + 1
        for after in range(0, length, step):
            with transaction.atomic():
                cursor.execute(
                    f"INSERT INTO {table} (charger_id, position, milliseconds, kind, data) "
                    f"SELECT other.id, position, milliseconds, kind, data FROM {table} "
                    f"CROSS JOIN {Charger._meta.db_table} AS other "
                    "WHERE charger_id = %s AND position > %s AND position <= %s "
                    "AND other.purpose = 'official' AND other.id != charger_id",
                    [first, after, after + step],
                )
