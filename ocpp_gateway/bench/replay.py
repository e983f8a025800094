"""The link over a recorded journal. Each step that a case takes must be there already."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from itertools import islice
from typing import Any, TypeAlias

from ocpp_gateway.bench.events import Event, event_of
from ocpp_gateway.bench.expectations import Mark
from ocpp_gateway.bench.interruptions import NotInJournal
from ocpp_gateway.bench.link import Inbox, Obstacle, RigReply
from ocpp_gateway.protocol.journal import Entry, Kind

History: TypeAlias = Callable[[int, int], Iterable[Entry]]  # The journal's entries between two positions, inclusive.

_BATCH = 64
_TRAFFIC = (Kind.IN, Kind.OUT, Kind.PING, Kind.PONG)
_NO_STEP = (None, Event.ANSWER, Event.CANCEL, Event.TIMEOUT, Event.STALL, Event.CLOCK_STEP, Event.DOWNLOAD)
# Wording may change between versions, and a secret is masked on its way into the journal.
_NOT_COMPARED = ("text", "choices", "location", "url", "body", "cause", "inbox")


class ReplayLink:
    """Of the journal, it holds only the steps from position `first` to `last`."""

    def __init__(self, history: History, first: int, last: int) -> None:
        self._history, self._last = history, last
        self._steps = [entry for entry in history(first, last) if entry.kind not in _TRAFFIC]
        self._taken = 0
        self._stream: Iterator[Entry] = iter(())
        self._read_to: int | None = None

    def append(self, kind: Kind, data: bytes) -> Entry:
        step = _essence(json.loads(data))
        for count, entry in enumerate(self._ahead(), 1):
            if entry.kind is kind and (entry.data == data or _essence(entry.details) == step):
                self._taken += count
                return entry
        raise NotInJournal

    def read(self, after: int, until: datetime) -> Sequence[Entry]:
        if after >= self._last:
            raise NotInJournal
        if after != self._read_to:
            self._stream = iter(self._history(after + 1, self._last))
        entries = list(islice(self._stream, _BATCH))
        self._read_to = entries[-1].position
        return entries

    def history(self, first: int, last: int) -> Iterator[Entry]:
        for position, entry in enumerate(self._history(first, last), first):
            if entry.position != position:  # It begins later.
                raise NotInJournal
            yield entry

    def rig(self, method: str, path: str, fields: Mapping[str, Any]) -> RigReply:
        details = self._upcoming(Event.RIG_REPLY)
        return RigReply(details["outcome"], details["body"], details["cause"])

    def inbox(self, scheme: str) -> Inbox | None:
        stored = self._upcoming(Event.INBOX)["inbox"]
        return Inbox(**stored) if stored else None

    def inbox_failed(self, scheme: str, since: datetime) -> bool:
        return self._next_step().get("event") == Event.INBOX_DOWN

    def obstacles(self, to: str, since: Mark) -> Sequence[Obstacle]:
        step = self._next_step()
        return [Obstacle.load(each) for each in step["cause"]] if step.get("event") == Event.OBSTACLES else []

    def address(self, secure: bool) -> str | None:
        return self._upcoming(Event.ADDRESS)["url"]

    def equip(self, what: str, fields: Mapping[str, Any]) -> Any:
        return self._upcoming(Event.EQUIPMENT)["body"]

    def _next_step(self) -> dict[str, Any]:
        return next((entry.details for entry in self._ahead() if event_of(entry) not in _NO_STEP), {})

    def _upcoming(self, event: Event) -> dict[str, Any]:
        for entry in self._ahead():
            if entry.kind is Kind.BENCH and (details := entry.details).get("event") == event:
                return details
        raise NotInJournal

    def _ahead(self) -> Iterator[Entry]:
        return islice(self._steps, self._taken, None)


def _essence(details: Any) -> Any:
    if not isinstance(details, dict):
        return details
    return {name: _essence(value) for name, value in details.items() if name not in _NOT_COMPARED}
