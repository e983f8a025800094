"""What the parts of the firmware have in common.

A part knows nothing of faults and habits. Each of those is a subclass that overrides a method or a class attribute,
and `Charger` builds each part from the subclasses that were chosen.

A part calls only those that it imports, so the calls run one way: from the dispatcher and the rig, through power and
transactions, down to the outbox and the link. What a lower part must know stands on the `Board`, and what it must
tell goes to the hooks of every part.
"""

from collections.abc import Callable, Hashable, Iterable
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Any, TypeAlias, TypeVar

from ocpp_gateway.simulator.effects import Effect
from ocpp_gateway.simulator.firmware.connector import Connector
from ocpp_gateway.simulator.firmware.connector import Payload as Payload
from ocpp_gateway.simulator.hardware import Hardware

P = TypeVar("P", bound="Part")

# No meter leaves the factory at zero, and a zero would hide a charger that reports none.
_FACTORY_WATT_SECONDS = Decimal(125_000 * 3600)
Action: TypeAlias = Callable[[], object]


class Refusal(Exception):
    """Makes the answer to a request a CALLERROR."""

    def __init__(self, code: str, description: str = "") -> None:
        super().__init__(description)
        self.code = code


def status(word: str) -> Payload:
    return {"status": word}


class Timers:
    """The alarms. They hold no clock: the time is whatever the latest input said."""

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


class Board:
    """The state that all the parts share."""

    def __init__(self, hardware: Hardware) -> None:
        self.hardware = hardware
        self.now = datetime.min.replace(tzinfo=UTC)
        self.timers = Timers()
        self.effects: list[Effect] = []
        self.parts: dict[type, Any] = {}  # By their conforming class, in the order of powering up.
        self.connectors = {n: Connector(n, _FACTORY_WATT_SECONDS * n) for n in range(1, hardware.connectors + 1)}
        self.supplied = self.running = self.restarting = self.emergency_stopped = False
        self.firmware = hardware.firmware
        self.boot_status = ""  # Of the answer to its boot.

    @property
    def accepted(self) -> bool:
        return self.boot_status == "Accepted"

    def emit(self, effect: Effect) -> None:
        self.effects.append(effect)


class Part:
    def __init__(self, charger: Board) -> None:
        self.charger = charger
        self.hardware = charger.hardware
        self.install()

    def part(self, kind: type[P]) -> P:
        """As it was fitted, with its faults and habits."""
        return self.charger.parts[kind]

    @property
    def parts(self) -> Iterable["Part"]:
        return self.charger.parts.values()

    def install(self) -> None:
        """Sets up what survives a reboot. Other parts may not exist yet."""

    def power_up(self) -> None:
        """Sets up what a reboot loses."""

    def link_opened(self) -> None:
        """The websocket has connected."""

    def link_lost(self) -> None:
        """The websocket has ended, by either side's doing."""

    def traffic(self) -> None:
        """A frame has been sent."""

    def went_online(self) -> None:
        """The link is up, and the central system has accepted the charger."""

    def configured(self, key: str) -> None:
        """A new value of this configuration key has come into force."""

    def after(self, seconds: float, action: Action, name: Hashable = None) -> None:
        """Sets an alarm, which a reboot or a power cut cancels."""
        self.charger.timers.set(name or object(), self.charger.now + timedelta(seconds=seconds), action)

    def cancel(self, name: Hashable) -> None:
        self.charger.timers.cancel(name)
