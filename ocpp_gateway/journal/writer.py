"""A journal together with the state and findings that follow from it, and writing all three in one transaction."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from copy import copy
from datetime import datetime

from django.db import transaction

from ocpp_gateway.journal import rows, store
from ocpp_gateway.models import Charger, FindingGroup
from ocpp_gateway.protocol import command_queue
from ocpp_gateway.protocol.findings import MAX_GROUPS, Finding
from ocpp_gateway.protocol.inspector import Inspector
from ocpp_gateway.protocol.journal import Cause, Entry, Kind, encode_details
from ocpp_gateway.protocol.state import ChargerState

# One is due after at most so many entries, and sooner after large ones. A crash has us judge them again.
CHECKPOINT_ENTRIES = 32

_ROW_BYTES = 100  # What the database adds to an entry, generously.
_ENTRY_WEIGHT = 4096
_CHECKPOINT_WEIGHT = CHECKPOINT_ENTRIES * _ENTRY_WEIGHT


class OpenJournal:
    """To write: lock the journal, `catch_up`, `write` and `save`, in one transaction. If that fails, discard it."""

    __slots__ = ("_groups", "charger", "entries", "findings", "head_start", "inspector", "size", "state", "weight")

    def __init__(self, charger: Charger) -> None:
        self.charger = charger
        checkpoint = rows.checkpoint(charger.pk)
        self.inspector, self.size = _restored(checkpoint)
        is_outdated = checkpoint is not None and not self.inspector.state.position
        self.state = self.inspector.state
        self.entries: list[Entry] = []  # Not yet saved.
        self.findings: list[Finding] = []
        self.weight = 0
        self.head_start = charger.pk % CHECKPOINT_ENTRIES * _ENTRY_WEIGHT
        self._groups: set[tuple[str, str, str]] | None = None
        self.catch_up()
        if is_outdated:  # Or every page would read the whole journal again, until the charger next sent something.
            with transaction.atomic():
                rows.lock_journals([charger.pk])
                if rows.checkpoint(charger.pk):  # A rehearsal's charger may have been deleted meanwhile.
                    _save_checkpoints([self])

    def catch_up(self) -> None:
        """Folds in what others wrote. They stored the findings on it."""
        while True:
            page = rows.entries_after(self.charger.pk, self.state.position, store.PAGE)
            for entry in page:
                self.inspector.apply(entry)
                self.weight += _ENTRY_WEIGHT + len(entry.data)
                self.size += _ROW_BYTES + len(entry.data)
            if len(page) < store.PAGE and sum(len(entry.data) for entry in page) < rows.PAGE_BYTES:
                return

    def leap_ahead(self) -> None:
        """As `catch_up`, but by way of a newer checkpoint. A huge frame is then not judged again under the lock."""
        if rows.grown_beyond({self.charger.pk: self.state.position}):
            inspector, size = _restored(rows.checkpoint(self.charger.pk))
            if inspector.state.position > self.state.position:
                self.inspector, self.state, self.size = inspector, inspector.state, size
            self.catch_up()

    def copy(self) -> "OpenJournal":
        """Of a journal with nothing unsaved. Writing to the copy leaves this one as it is."""
        other = copy(self)
        other.inspector = Inspector.restore(self.inspector.snapshot())
        other.state, other.entries, other.findings = other.inspector.state, [], []
        return other

    def write(self, kind: Kind, data: bytes, at: datetime) -> Entry:
        entry = Entry(self.state.position + 1, at, kind, data)
        if found := self.inspector.apply(entry):
            self.findings += found
        self.entries.append(entry)
        self.weight += _ENTRY_WEIGHT + len(data)
        self.size += _ROW_BYTES + len(data)
        return entry

    def write_end(self, cause: Cause, code: int, reason: str, at: datetime) -> None:
        """Closes the open connection, and gives up on the commands that depended on it."""
        state = self.state
        details = encode_details(connection=state.connection, code=code, reason=reason, cause=cause)
        self.write(Kind.DISCONNECTED, details, at)
        for given_up in command_queue.lost_with_link(state, cause):
            self.write(Kind.UNANSWERED, given_up, at)
        if cause is not Cause.REPLACED:
            rows.drop_sealed_commands(self.charger.pk)
        rows.mark_disconnected(self.charger.pk)
        self.weight = _CHECKPOINT_WEIGHT

    def grouped_findings(self) -> list[tuple[int, tuple[str, str, str], list[Finding]]]:
        """A charger chooses its own field names, so past a limit, new groups are by rule alone."""
        if self._groups is None:
            self._groups = set(FindingGroup.objects.filter(charger=self.charger).values_list("rule", "action", "field"))
        grouped: dict[tuple[str, str, str], list[Finding]] = {}
        for finding in self.findings:
            key = finding.group_key
            if key not in self._groups and len(self._groups) >= MAX_GROUPS:
                key = finding.rule_key
            self._groups.add(key)
            grouped.setdefault(key, []).append(finding)
        return [(self.charger.pk, key, found) for key, found in grouped.items()]


def save(journals: Sequence[OpenJournal]) -> None:
    rows.insert([(journal.charger.pk, journal.entries) for journal in journals])
    rows.count_findings([group for journal in journals if journal.findings for group in journal.grouped_findings()])
    _save_checkpoints([journal for journal in journals if journal.weight >= _CHECKPOINT_WEIGHT])
    for journal in journals:
        journal.entries.clear()
        journal.findings.clear()


def current_state(charger: Charger) -> ChargerState:
    return OpenJournal(charger).state


def _restored(checkpoint: tuple[bytes, int] | None) -> tuple[Inspector, int]:
    if checkpoint:
        with suppress(ValueError):  # From another version, so the journal is folded afresh.
            return Inspector.restore(checkpoint[0]), checkpoint[1]
    return Inspector(), 0


def _save_checkpoints(journals: Iterable[OpenJournal]) -> None:
    snapshots = {}
    for journal in journals:
        snapshots[journal.charger.pk] = (journal.inspector.snapshot(), journal.size)
        # A fleet that connected together would otherwise have all its checkpoints fall due together.
        journal.weight, journal.head_start = journal.head_start, 0
    rows.replace_checkpoints(snapshots)
