"""The limits of the smart-charging cases, in the unit that the charger takes: A per phase, or W in all."""

from dataclasses import dataclass
from decimal import ROUND_DOWN, Decimal

from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.terms import Features, LabSettings
from ocpp_gateway.plans.steps.keys import known_key
from ocpp_gateway.protocol import payloads

AC_VOLTS = 230
DISABLED = Decimal(0)


@dataclass(frozen=True)
class Rates:
    unit: str
    features: Features
    settings: LabSettings

    @classmethod
    def of(cls, bench: Bench) -> "Rates":
        listed = payloads.comma_list(known_key(bench, "ChargingScheduleAllowedChargingRateUnit"))
        allowed = {unit for each in listed if (unit := _UNITS.get(each.casefold()))}
        usual = "W" if bench.features.dc else "A"
        return cls(allowed.pop() if len(allowed) == 1 else usual, bench.features, bench.settings)

    @property
    def low(self) -> Decimal:
        return self._level(self.settings.low_amps, self.settings.dc_low_watts)

    @property
    def medium(self) -> Decimal:
        return self._level(self.settings.medium_amps, self.settings.dc_medium_watts)

    @property
    def high(self) -> Decimal:
        return self._level(self.settings.high_amps, self.settings.dc_high_watts)

    def limit_of_watts(self, watts: int) -> Decimal:
        """Or the low limit, where the charger cannot deliver so little."""
        if watts <= self.features.lowest_output_watts:
            return self.low
        return _rounded_down(self.from_watts(Decimal(watts)))

    def from_amps(self, amps: Decimal, volts: Decimal | None = None) -> Decimal:
        return amps if self.unit == "A" else amps * self._watts_per_amp(volts)

    def from_watts(self, watts: Decimal, volts: Decimal | None = None) -> Decimal:
        return watts if self.unit == "W" else watts / self._watts_per_amp(volts)

    def highest(self, limit: Decimal, *, drawn: bool = False) -> Decimal:
        """A draw has twice the room, since the mains need not be at its nominal voltage."""
        return limit + max(self._share(limit) * (2 if drawn else 1), self.from_amps(Decimal("0.5")))

    def lowest(self, limit: Decimal) -> Decimal:
        """Many chargers offer whole amperes only, and rightly round down."""
        return max(limit - max(self._share(limit), self.from_amps(Decimal(1))), DISABLED)

    def shown(self, value: Decimal) -> str:
        return f"{plain(value)} {self.unit}"

    def _level(self, amps: int, dc_watts: int) -> Decimal:
        if self.features.dc:
            return _rounded_down(self.from_watts(Decimal(self.features.lowest_output_watts + dc_watts)))
        return self.from_amps(Decimal(amps))

    def _share(self, limit: Decimal) -> Decimal:
        return limit * self.settings.reading_percent / 100

    def _watts_per_amp(self, volts: Decimal | None) -> Decimal:
        if self.features.dc:
            return volts if volts and volts >= 1 else Decimal(self.settings.dc_volts)
        return Decimal(AC_VOLTS * self.features.phases)


_UNITS = {"current": "A", "a": "A", "power": "W", "w": "W"}


def plain(value: Decimal) -> str:
    return f"{value:.1f}".removesuffix(".0")[:30]


def _rounded_down(value: Decimal) -> Decimal:
    return value.quantize(Decimal("0.1"), ROUND_DOWN)
