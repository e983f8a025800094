"""Whether a register's rise agrees roughly with power × time."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal

# Power is sampled at instants and registers are coarse, so only a gross difference over enough energy counts.
_FACTOR = 3
_ENOUGH_WH = 50
_COARSEST_WH = 2000  # A register that counts whole kWh may stand still, or jump, by up to half of this.
_MILLISECOND = timedelta(milliseconds=1)
_ZERO = Decimal(0)


@dataclass(slots=True)
class Balance:
    at: datetime | None = None
    power: Decimal = _ZERO
    opening: Decimal = _ZERO  # The register when the comparison began.
    least: Decimal = _ZERO  # The energy since then, had power always been the lower of two neighbouring samples.
    most: Decimal = _ZERO

    def add(self, at: datetime, register: Decimal, power: Decimal) -> tuple[Decimal, Decimal] | None:
        """The rise and the expected rise, in Wh, if they disagree."""
        since, before = self.at, self.power
        self.at, self.power = at, power
        if since is None or at < since or before <= 0 or power <= 0:
            self._begin(register)
            return None
        hours = Decimal((at - since) // _MILLISECOND) / 3_600_000
        low, high = (before, power) if before < power else (power, before)
        self.least += low * hours
        self.most += high * hours
        rise, least, most = register - self.opening, self.least, self.most
        too_little = least >= (_ENOUGH_WH if rise else _COARSEST_WH) and rise * _FACTOR < least
        too_much = rise > most * _FACTOR + _COARSEST_WH
        if too_little or too_much or least >= _COARSEST_WH:
            self._begin(register)
        return (rise, (least + most) / 2) if too_little or too_much else None

    def _begin(self, register: Decimal) -> None:
        self.opening, self.least, self.most = register, _ZERO, _ZERO
