"""The charger's alarms. They hold no clock: the time is whatever the latest input said."""

from collections.abc import Callable, Hashable
from datetime import datetime
from typing import TypeAlias

Action: TypeAlias = Callable[[], object]


class Timers:
    def __init__(self) -> None:
        self._alarms: dict[Hashable, tuple[datetime, Action]] = {}

    def __contains__(self, name: Hashable) -> bool:
        return name in self._alarms

    def set(self, name: Hashable, moment: datetime, action: Action) -> None:
        """Replaces any alarm of that name. Alarms for one moment ring in the order in which they were set."""
        self._alarms.pop(name, None)
        self._alarms[name] = (moment, action)

    def cancel(self, name: Hashable) -> None:
        self._alarms.pop(name, None)

    def clear(self) -> None:
        self._alarms.clear()

    @property
    def earliest(self) -> datetime | None:
        return min([moment for moment, _action in self._alarms.values()], default=None)

    def take_due(self, now: datetime) -> tuple[datetime, Action] | None:
        due = [name for name, (moment, _action) in self._alarms.items() if moment <= now]
        return self._alarms.pop(min(due, key=lambda name: self._alarms[name][0])) if due else None
