"""What may spoil a check without the case having asked for it, and telling that from a restart that it did ask for."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from enum import StrEnum

from certification.checks import Check
from certification.text import Text, _
from ocpp_gateway.bench.expectations import seconds

AFTERMATH = 30  # Seconds after a restart or a fault in which some firmware reconnects or restarts once more.
LONG_STALL = 3  # Seconds. A shorter one matters only to a check that then does not pass.


class What(StrEnum):
    LINK = "link"
    BOOT = "boot"
    SLOW_LINK = "slow-link"
    # Ours.
    GATEWAY = "gateway"
    STALL = "stall"
    CLOCK = "clock"
    LATE_ANSWER = "late-answer"
    PLATFORM = "platform"


_REASONS = {
    What.LINK: _("The connection ended."),
    What.BOOT: _("The charger restarted."),
    What.SLOW_LINK: _("The network may have held a message up."),
    What.GATEWAY: _("The gateway stopped."),
    What.STALL: _("The lab's server stood still for {time}."),
    What.CLOCK: _("The lab's clock was changed by {time}."),
    What.LATE_ANSWER: _("The gateway took {time} to answer, which may have delayed the charger."),
}


@dataclass(frozen=True)
class Disturbance:
    what: What
    position: int  # Where we learnt of it.
    since: int  # The charger's last frame that it cannot have touched.
    seconds: float = 0
    while_unregistered: bool = False  # Pending or Rejected, a charger may hang up, and must boot again.
    told: Text | None = None  # Its reason, where its kind has many.
    is_slight: bool = False  # It matters only to a check that then does not pass.
    lasts: bool = False  # It may touch any later check of the try.

    @property
    def is_ours(self) -> bool:
        return self.what not in (What.LINK, What.BOOT, What.SLOW_LINK)

    @property
    def reason(self) -> Text:
        if self.told:
            return self.told
        return _REASONS[self.what].of(time=seconds(self.seconds)) if self.seconds else _REASONS[self.what]

    def touches(self, check: Check) -> bool:
        if not check.evidence:
            return False
        return (self.lasts or check.evidence[0] < self.position) and check.evidence[-1] > self.since


class Disturbed(Exception):
    """Ends a try. It is no `Blocked`, so that no step catches it."""

    def __init__(self, disturbance: Disturbance, *, may_be_habit: bool = False) -> None:
        self.disturbance, self.may_be_habit = disturbance, may_be_habit


@dataclass
class Lookout:
    """Sorts each lost link and boot into asked for, perhaps a habit, and unasked."""

    seen_until: int = 0  # The position of the last disturbance that was sorted.
    is_alert: bool = False  # Whether one ends the try.
    is_settled: bool = True  # False from then until the charger is back, and has said all that it had to.
    clock_was_set: bool = False
    bears_habits: bool = False  # An earlier try has met what may be one.
    doubts: list[Disturbance] = field(default_factory=list)  # The try went on through these.
    overdue: list[tuple[int, Callable[[], object]]] = field(default_factory=list)  # Where we gave up, and on what.
    _asked: set[What] = field(default_factory=set)
    _lenient_until: datetime | None = None

    def expect(self, *asked: What, until: datetime) -> None:
        self._asked = set(asked)
        self.be_lenient(until)

    def be_lenient(self, until: datetime) -> None:
        self._lenient_until = max(until, self._lenient_until or until) if self._asked else until

    def sort(self, found: Disturbance, now: datetime, reboot_wait: float, *, is_provoked: bool) -> None:
        """Raises Disturbed. `is_provoked` says that the bench keeps up something that can make a charger restart."""
        self.seen_until = found.position
        is_lenient = is_provoked or found.while_unregistered or now < (self._lenient_until or now)
        if found.what in self._asked and is_lenient:
            self._asked.discard(found.what)
            if found.what is What.BOOT:
                self.expect(until=now + timedelta(seconds=AFTERMATH))
            self.doubts.append(found)
            return
        if found.what is What.BOOT and found.while_unregistered:
            return
        may_be_habit = is_lenient and not found.is_ours
        is_slight = found.is_slight or (found.what is What.STALL and found.seconds < LONG_STALL)
        if (may_be_habit and self.bears_habits) or is_slight:
            if found.what is What.LINK:  # It may be the start of a restart.
                self.expect(What.BOOT, until=now + timedelta(seconds=reboot_wait))
            self.doubts.append(found)
            return
        self.clock_was_set |= found.what is What.CLOCK
        was_settled, self.is_settled = self.is_settled, False
        if self.is_alert and was_settled:
            raise Disturbed(found, may_be_habit=may_be_habit)
