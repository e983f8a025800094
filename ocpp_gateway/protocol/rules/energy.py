"""Whether a register's rise agrees roughly with power × time."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

# Power is sampled at instants and registers are coarse, so only a gross difference over enough energy counts.
_FACTOR = 3
_ENOUGH_WH = 50
_COARSEST_WH = Decimal(2000)  # A register that counts whole kWh may stand still, or jump, by up to half of this.


@dataclass(slots=True)
class Balance:
    """The estimates are floats, unlike the readings that they are compared with."""

    at: datetime | None = None
    power: float = 0
    opening: Decimal = Decimal(0)  # The register when the comparison began.
    least: float = 0  # The Wh since then, had power always been the lower of two neighbouring samples.
    most: float = 0
    due: float = _ENOUGH_WH

    def add(self, at: datetime, register: Decimal, power: float) -> tuple[Decimal, int] | None:
        """The rise and the expected rise, in Wh, if they disagree."""
        since, before = self.at, self.power
        self.at, self.power = at, power if 0 < power < 1e12 else 0
        if since is None or at < since or not before or not self.power:
            self._begin(register)
            return None
        hours = (at - since).total_seconds() / 3600
        self.least += (before if before < power else power) * hours
        self.most += (power if before < power else before) * hours
        rise = register - self.opening
        return self._compare(register, rise) if self.least >= self.due or rise > _COARSEST_WH else None

    def _compare(self, register: Decimal, rise: Decimal) -> tuple[Decimal, int] | None:
        least, most, coarsest = self.least, self.most, float(_COARSEST_WH)
        too_little = least >= (_ENOUGH_WH if rise else coarsest) and float(rise) * _FACTOR < least
        disagrees = too_little or float(rise) > most * _FACTOR + coarsest
        if disagrees or least >= coarsest:
            self._begin(register)
        else:
            self.due = min(2 * max(least, _ENOUGH_WH), coarsest)
        return (rise, round((least + most) / 2)) if disagrees else None

    def _begin(self, register: Decimal) -> None:
        self.opening, self.least, self.most, self.due = register, 0, 0, _ENOUGH_WH
