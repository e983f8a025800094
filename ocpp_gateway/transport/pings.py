"""When the gateway pings. Chargers time their heartbeats and pings from the last traffic, so it seldom does."""

import math
import random

from ocpp_gateway.transport.limits import Waits


class Pings:
    """One ping rides along with an answer, to learn whether the charger pongs. Others follow only a long silence."""

    __slots__ = ("_probe_from", "_waits", "heard_at", "pong_due_at")

    def __init__(self, waits: Waits, opened_at: float) -> None:
        self._waits = waits
        self._probe_from = opened_at + waits.patience * random.uniform(1, 2)  # Not a whole fleet at once.
        self.heard_at = opened_at
        self.pong_due_at = math.inf

    @property
    def wake_at(self) -> float:
        return min(self.pong_due_at, self.heard_at + self._waits.silence)

    def is_ping_due(self, now: float, has_answered: bool) -> bool:
        return (has_answered and now >= self._probe_from) or now >= self.heard_at + self._waits.silence

    def is_pong_overdue(self, now: float) -> bool:
        """True once for each ping."""
        if now < self.pong_due_at:
            return False
        self.pong_due_at = math.inf
        return True

    def postpone(self, now: float) -> None:
        """While a run holds the charger, its cases measure periods on a quiet link."""
        self._probe_from, self.heard_at = max(self._probe_from, now + self._waits.patience), now

    def sent(self, now: float) -> None:
        self._probe_from, self.heard_at = math.inf, now
        self.pong_due_at = min(self.pong_due_at, now + self._waits.patience)
