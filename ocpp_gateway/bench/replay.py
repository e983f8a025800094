"""The link over a recorded journal. Each step that a case takes must be there already."""

import json
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any

from ocpp_gateway.bench.events import Event, event_of
from ocpp_gateway.bench.interruptions import NotInJournal
from ocpp_gateway.bench.link import Inbox, RigReply
from ocpp_gateway.protocol.journal import Entry, Kind

_BATCH = 64
_NO_STEP = (None, Event.ANSWER, Event.CANCEL, Event.TIMEOUT)
# Wording may change between versions, and a secret is masked on its way into the journal.
_NOT_COMPARED = ("text", "choices", "location", "url", "body", "cause", "inbox")


class ReplayLink:
    def __init__(self, entries: Sequence[Entry], first: int, last: int) -> None:
        """`entries` have no gaps. The steps are those from position `first` to `last`."""
        self._entries, self._offset = entries, entries[0].position
        self._next, self._last = first, last

    def append(self, kind: Kind, data: bytes) -> Entry:
        step = _essence(json.loads(data))
        for entry in self._ahead():
            if entry.kind is kind and (entry.data == data or _essence(entry.details) == step):
                self._next = entry.position + 1
                return entry
        raise NotInJournal

    def read(self, after: int, until: datetime) -> Sequence[Entry]:
        if after >= self._last:
            raise NotInJournal
        return self._span(after + 1, min(after + _BATCH, self._last))

    def history(self, first: int, last: int) -> Iterable[Entry]:
        if first < self._offset:
            raise NotInJournal
        return self._span(first, last)

    def rig(self, method: str, path: str, fields: Mapping[str, Any]) -> RigReply:
        details = self._upcoming(Event.RIG_REPLY)
        return RigReply(details["outcome"], details["body"], details["cause"])

    def inbox(self, scheme: str) -> Inbox | None:
        stored = self._upcoming(Event.INBOX)["inbox"]
        return Inbox(**stored) if stored else None

    def inbox_failed(self, scheme: str, since: datetime) -> bool:
        step = next((entry for entry in self._ahead() if event_of(entry) not in _NO_STEP), None)
        return step is not None and event_of(step) == Event.INBOX_DOWN

    def address(self, secure: bool) -> str | None:
        return self._upcoming(Event.ADDRESS)["url"]

    def _upcoming(self, event: Event) -> dict[str, Any]:
        for entry in self._ahead():
            if entry.kind is Kind.BENCH and (details := entry.details).get("event") == event:
                return details
        raise NotInJournal

    def _ahead(self) -> Iterable[Entry]:
        return (self._entries[position - self._offset] for position in range(self._next, self._last + 1))

    def _span(self, first: int, last: int) -> Sequence[Entry]:
        return self._entries[first - self._offset : last - self._offset + 1]


def _essence(details: Any) -> Any:
    if not isinstance(details, dict):
        return details
    return {name: _essence(value) for name, value in details.items() if name not in _NOT_COMPARED}
