"""What the parts of the firmware have in common.

A part knows nothing of faults and habits. Each of those is a subclass that overrides a method or a class attribute,
and `Charger` builds each part from the subclasses that were chosen.
"""

from collections.abc import Hashable
from datetime import timedelta
from typing import TYPE_CHECKING, Any, TypeAlias

from ocpp_gateway.simulator.timers import Action

if TYPE_CHECKING:
    from ocpp_gateway.simulator.charger import Charger

Payload: TypeAlias = dict[str, Any]


class Refusal(Exception):
    """Makes the answer to a request a CALLERROR."""

    def __init__(self, code: str, description: str = "") -> None:
        super().__init__(description)
        self.code = code


def status(word: str) -> Payload:
    return {"status": word}


class Part:
    def __init__(self, charger: "Charger") -> None:
        self.charger = charger
        self.hardware = charger.hardware
        self.install()

    def install(self) -> None:
        """Sets up what survives a reboot. Other parts may not exist yet."""

    def power_up(self) -> None:
        """Sets up what a reboot loses."""

    def went_online(self) -> None:
        """The link is up, and the central system has accepted the charger."""

    def configured(self, key: str) -> None:
        """A new value of this configuration key has come into force."""

    def after(self, seconds: float, action: Action, name: Hashable = None) -> None:
        """Sets an alarm, which a reboot or a power cut cancels."""
        self.charger.timers.set(name or object(), self.charger.now + timedelta(seconds=seconds), action)

    def cancel(self, name: Hashable) -> None:
        self.charger.timers.cancel(name)
