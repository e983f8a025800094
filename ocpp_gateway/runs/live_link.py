"""The bench's link to a real charger: the stored journal, the rig over HTTP, and the lab's listeners."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any

from django.db import transaction
from django.utils import timezone

from certification.inbox.downtime import was_open_since
from certification.inbox.models import DropBox
from ocpp_gateway.bench.expectations import Mark
from ocpp_gateway.bench.link import Inbox, Obstacle, RigReply
from ocpp_gateway.bench.rig import Rig
from ocpp_gateway.journal import rows, store
from ocpp_gateway.journal.clock import ProcessClock
from ocpp_gateway.models import Charger
from ocpp_gateway.protocol.journal import Entry, Kind
from ocpp_gateway.runs.live_equipment import LiveEquipment
from ocpp_gateway.runs.obstacles import before_inbox, before_wss


class LiveLink:
    """For one thread, inside the charger's tenant.

    `fence` is called before each act, and raises to forbid it. `on_append` sees each entry, in its transaction.
    `on_wait` is called at least every second of a wait, and raises to end it.
    """

    def __init__(
        self,
        charger: Charger,
        *,
        rig_url: str = "",
        drop_box: DropBox | None = None,
        fence: Callable[[], None] = lambda: None,
        on_append: Callable[[Entry], None] = lambda _entry: None,
        on_wait: Callable[[], None] = lambda: None,
    ) -> None:
        self._on_wait = on_wait
        self._charger, self._drop_box, self._fence, self._on_append = charger, drop_box, fence, on_append
        self._rig = Rig(rig_url) if rig_url else None
        self._watch, self._clock = store.Watch(charger), ProcessClock()
        self._equipment = LiveEquipment(charger, drop_box)

    def append(self, kind: Kind, data: bytes) -> Entry:
        if step := self._clock.step():
            self.append(Kind.BENCH, step)
        if kind is Kind.COMMAND:
            data = self._equipment.unmasked(data)
        with transaction.atomic():
            rows.lock_journals([self._charger.pk])
            self._fence()
            entry = store.append(self._charger, kind, data)
            self._on_append(entry)
        return entry

    def read(self, after: int, until: datetime) -> Sequence[Entry]:
        while True:
            self._on_wait()
            due = time.monotonic() + 1
            found = self._watch.read(after, min((until - timezone.now()).total_seconds(), 1))
            if noticed := self._clock.step() or self._clock.stall(due):
                self.append(Kind.BENCH, noticed)
                continue
            if found or timezone.now() >= until:
                return found

    def history(self, first: int, last: int) -> Iterable[Entry]:
        return store.entries(self._charger, first - 1, last)

    def rig(self, method: str, path: str, fields: Mapping[str, Any]) -> RigReply:
        if self._rig is None:
            return RigReply("unsupported")
        self._fence()
        return self._rig.request(method, path, self._equipment.completed(fields))

    def inbox(self, scheme: str) -> Inbox | None:
        return self._equipment.inbox(scheme)

    def inbox_failed(self, scheme: str, since: datetime) -> bool:
        return not was_open_since(since, over_http=scheme == "http")

    def obstacles(self, to: str, since: Mark) -> Sequence[Obstacle]:
        if to == "wss":
            return before_wss(self._charger, since)
        return before_inbox(self._charger, self._drop_box, since) if self._drop_box else []

    def address(self, secure: bool) -> str | None:
        return self._equipment.address(secure=secure)

    def equip(self, what: str, fields: Mapping[str, Any]) -> Any:
        self._fence()
        return getattr(self._equipment, what)(**fields)

    def close(self) -> None:
        self._watch.close()
