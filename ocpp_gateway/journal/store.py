"""A charger's journal, for any process. Call these inside the charger's tenant."""

import time
from collections.abc import Iterator, Mapping
from datetime import datetime
from types import TracebackType
from typing import Any, Self
from uuid import uuid4

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from certification.vault import seal
from ocpp_gateway.credentials import redactor_for
from ocpp_gateway.journal import rows
from ocpp_gateway.journal.doorbell import Doorbell, ring
from ocpp_gateway.models import Charger, JournalEntry, Run, SealedCommand
from ocpp_gateway.protocol.command_queue import never_sent
from ocpp_gateway.protocol.event_shapes import event_problem
from ocpp_gateway.protocol.frames import as_json
from ocpp_gateway.protocol.journal import Entry, Kind, encode_details, whole_milliseconds
from ocpp_gateway.protocol.state import CALL_TIMEOUT

PAGE = 500


def head(charger: Charger) -> int:
    """The last position; 0 while the journal is empty."""
    return stored(charger).order_by("-position").values_list("position", flat=True).first() or 0


def stored(charger: Charger) -> QuerySet[JournalEntry]:
    return JournalEntry.objects.filter(charger=charger).order_by("position")


def bench_entries(run: Run) -> QuerySet[JournalEntry]:
    found = stored(run.charger).filter(kind=Kind.BENCH, position__gte=run.first_position)
    return found.filter(position__lte=run.last_position) if run.last_position else found


def as_entries(found: QuerySet[JournalEntry]) -> list[Entry]:
    return [rows.entry_from_row(*row) for row in found.values_list("position", "milliseconds", "kind", "data")]


def read(charger: Charger, after: int = 0, limit: int = PAGE) -> list[Entry]:
    return as_entries(stored(charger).filter(position__gt=after)[:limit])


def entries(charger: Charger, after: int = 0, until: int | None = None) -> Iterator[Entry]:
    """Up to and including `until`, or to the present end, a page at a time."""
    until = head(charger) if until is None else until
    while after < until and (page := rows.entries_after(charger.pk, after, min(PAGE, until - after))):
        yield from page
        after = page[-1].position


@transaction.atomic
def append(charger: Charger, kind: Kind, data: bytes, *, at: datetime | None = None) -> Entry:
    """Returns the entry as stored, with filler for any secret. A command is still sent as it was given.

    A command for a charger that is not connected is followed at once by its UNANSWERED entry.
    """
    rows.lock_journals([charger.pk])
    at = whole_milliseconds(at or timezone.now())
    added = [entry := Entry(head(charger) + 1, at, kind, redactor_for(charger).outgoing(data))]
    if problem := event_problem(kind, entry.data):  # An entry that no reader can fold could never be removed.
        raise ValueError(f"a malformed {kind} entry: {problem}")
    if kind is Kind.COMMAND:
        if Charger.objects.filter(pk=charger.pk, connection="").exists():
            added.append(Entry(entry.position + 1, at, Kind.UNANSWERED, never_sent(entry.details["id"])))
        elif entry.data != data:
            SealedCommand.objects.create(charger=charger, position=entry.position, sealed=seal(data))
    rows.insert([(charger.pk, added)])
    transaction.on_commit(lambda: ring(charger.pk))
    return entry


def append_command(
    charger: Charger, action: str, payload: Mapping[str, Any], *, by: str, timeout: float = CALL_TIMEOUT
) -> Entry:
    details = encode_details(id=str(uuid4()), action=action, payload=as_json(payload), timeout=timeout, by=by)
    return append(charger, Kind.COMMAND, details)


class Watch:
    """Follows a journal from one thread: `with Watch(charger) as watch: watch.read(after, seconds)`."""

    def __init__(self, charger: Charger) -> None:
        self._charger = charger
        self._doorbell = Doorbell(charger.pk)

    def read(self, after: int, seconds: float) -> list[Entry]:
        """The next entries, as soon as there are any; none if `seconds` pass first."""
        deadline = time.monotonic() + seconds
        while not (found := rows.entries_after(self._charger.pk, after, PAGE)):
            if (left := deadline - time.monotonic()) <= 0:
                break
            self._doorbell.wait(left)
        return found

    def close(self) -> None:
        self._doorbell.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        self.close()
