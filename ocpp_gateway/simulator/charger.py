"""The simulated charger: a deterministic state machine with no I/O and no clock.

Every input says what time it is. After each one, the driver carries out `take_effects()`, and calls `advance` again
no later than `wake_at`.
"""

from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from functools import cache
from typing import Any, TypeVar

from ocpp_gateway.simulator.effects import Effect
from ocpp_gateway.simulator.faults import FAULTS
from ocpp_gateway.simulator.firmware.access import Access
from ocpp_gateway.simulator.firmware.authorisation import Authorisation
from ocpp_gateway.simulator.firmware.availability import Availability
from ocpp_gateway.simulator.firmware.clock import Clock
from ocpp_gateway.simulator.firmware.composite import Composite
from ocpp_gateway.simulator.firmware.configuration import Configuration
from ocpp_gateway.simulator.firmware.diagnostics import Diagnostics
from ocpp_gateway.simulator.firmware.dispatcher import Dispatcher
from ocpp_gateway.simulator.firmware.display import Display
from ocpp_gateway.simulator.firmware.link import Link
from ocpp_gateway.simulator.firmware.lock import Lock
from ocpp_gateway.simulator.firmware.meter import Meter
from ocpp_gateway.simulator.firmware.outbox import Backlog, Outbox
from ocpp_gateway.simulator.firmware.output import Output
from ocpp_gateway.simulator.firmware.part import Board, P
from ocpp_gateway.simulator.firmware.power import Power
from ocpp_gateway.simulator.firmware.profiles import Profiles
from ocpp_gateway.simulator.firmware.registration import Heartbeat, Registration
from ocpp_gateway.simulator.firmware.reservations import Reservations
from ocpp_gateway.simulator.firmware.roots import Roots
from ocpp_gateway.simulator.firmware.sampler import AlignedSampler, Sampler
from ocpp_gateway.simulator.firmware.security import Security
from ocpp_gateway.simulator.firmware.security_log import SecurityLog
from ocpp_gateway.simulator.firmware.statuses import Statuses
from ocpp_gateway.simulator.firmware.transactions import Transactions
from ocpp_gateway.simulator.firmware.triggers import Triggers
from ocpp_gateway.simulator.firmware.updates import Updates
from ocpp_gateway.simulator.habits import HABITS
from ocpp_gateway.simulator.hardware import Hardware
from ocpp_gateway.simulator.rig import Rig, RigReply, SelfPlugging

T = TypeVar("T")


class Charger(Board):
    def __init__(
        self,
        url: str,
        *,
        hardware: Hardware | None = None,
        faults: Iterable[str] = (),
        habits: Iterable[str] = (),
        ca: str | None = None,
        key: bytes | None = None,
        plugs_itself: bool = False,
    ) -> None:
        """Raises ValueError for a fault or habit that the catalogues do not have."""
        self._patches = FAULTS.patches(faults) + HABITS.patches(habits)
        self._patches += [SelfPlugging] if plugs_itself else []
        super().__init__(hardware or Hardware())
        self.configuration = self._fit(Configuration)  # First, because the others read it as they power up.
        self.clock = self._fit(Clock)
        self.power = self._fit(Power)
        self.outbox = self._fit(Outbox)
        self.backlog = self._fit(Backlog)
        self.dispatcher = self._fit(Dispatcher)
        self.registration = self._fit(Registration)
        self.heartbeat = self._fit(Heartbeat)
        self.authorisation = self._fit(Authorisation)
        self.access = self._fit(Access)
        self.availability = self._fit(Availability)
        self.reservations = self._fit(Reservations)
        self.transactions = self._fit(Transactions)
        self.statuses = self._fit(Statuses)
        self.meter = self._fit(Meter)
        self.sampler = self._fit(Sampler)
        self.aligned_sampler = self._fit(AlignedSampler)
        self.profiles = self._fit(Profiles)
        self.composite = self._fit(Composite)
        self.output = self._fit(Output)
        self.triggers = self._fit(Triggers)
        self.diagnostics = self._fit(Diagnostics)
        self.updates = self._fit(Updates)
        self.lock = self._fit(Lock)
        self.roots = self._fit(Roots)
        self.security = self._fit(Security)
        self.security_log = self._fit(SecurityLog)
        self.display = self._fit(Display)
        self.surroundings = self._fit(Rig)
        self.link = self._fit(Link)
        self.link.url, self.link.ca, self.link.key = url, ca, key

    def start(self, now: datetime) -> None:
        self._input(now, self.power.run)

    def connected(self, now: datetime) -> None:
        self._input(now, self.link.opened)

    def disconnected(self, now: datetime) -> None:
        """The peer or the network ended the connection, or the attempt to make it failed."""
        self._input(now, self.link.lost)

    def received(self, text: str, now: datetime) -> None:
        self._input(now, lambda: self.dispatcher.receive(text) if self.link.up else None)

    def upload_finished(self, succeeded: bool, now: datetime) -> None:
        sender = self.security_log if self.running and self.security_log.is_sending else self.diagnostics
        self._input(now, lambda: sender.finished(succeeded) if self.running else None)

    def download_finished(self, content: bytes | None, now: datetime) -> None:
        """`content` is None if it failed."""
        self._input(now, lambda: self.updates.downloaded(content) if self.running else None)

    def rig(self, method: str, path: str, fields: Mapping[str, Any] | None, now: datetime) -> RigReply:
        """`fields` are those of the query and the JSON body together."""
        return self._input(now, lambda: self.surroundings.serve(method, path, fields or {}))

    def advance(self, now: datetime) -> None:
        while due := self.timers.take_due(now):
            moment, action = due
            self._move_to(moment)
            action()
            self._settle()
        self._move_to(now)

    @property
    def wake_at(self) -> datetime | None:
        return self.timers.earliest

    def take_effects(self) -> list[Effect]:
        effects, self.effects = self.effects, []
        return effects

    def _input(self, now: datetime, handle: Callable[[], T]) -> T:
        self.advance(now)
        result = handle()
        self._settle()
        return result

    def _move_to(self, moment: datetime) -> None:
        if moment > self.now:
            self.meter.run(moment - self.now)
            self.now = moment

    def _settle(self) -> None:
        """Draws the consequences of whatever just happened, as a firmware's main loop does."""
        if not self.running:
            return
        for connector in self.connectors.values():
            self.surroundings.settle(connector)
            self.reservations.settle(connector)
            self.transactions.settle(connector)
        self.output.settle()
        self.statuses.settle()
        self.outbox.pump()

    def _fit(self, base: type[P]) -> P:
        patches: tuple[Any, ...] = tuple(dict.fromkeys(patch for patch in self._patches if issubclass(patch, base)))
        part: P = (_combine(patches) if patches else base)(self)
        self.parts[base] = part
        return part


@cache
def _combine(patches: tuple[type, ...]) -> Any:
    """A patch that another refines is part of that one already."""
    bases = tuple(each for each in patches if not any(each in other.__mro__[1:] for other in patches))
    return type(patches[0].__name__, bases, {})
