"""A bench as plain values: its meters and FAN modules, and which sits in which."""

import re
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple


class Combination(NamedTuple):
    meter_model: str
    fan_brand: str
    fan_model: str

    @property
    def fan(self) -> str:
        return f"{self.fan_brand} {self.fan_model}"

    def __str__(self) -> str:
        return f"{self.meter_model} × {self.fan}"


@dataclass(frozen=True)
class BenchMeter:
    id: str
    model: str
    panel: str
    position: int
    tolerance: str = "0.01"


@dataclass(frozen=True)
class BenchFan:
    serial: str
    brand: str
    model: str


@dataclass(frozen=True)
class Fitting:
    """One FAN module in one meter, for one week."""

    meter: BenchMeter
    fan: BenchFan

    @property
    def combination(self) -> Combination:
        return Combination(self.meter.model, self.fan.brand, self.fan.model)

    def dump(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def load(cls, stored: dict[str, Any]) -> "Fitting":
        return cls(BenchMeter(**stored["meter"]), BenchFan(**stored["fan"]))


@dataclass(frozen=True)
class Bench:
    """The models are listed apart from the hardware, so that one with no meter or module is missed aloud."""

    meter_models: tuple[str, ...] = ()
    fan_models: tuple[tuple[str, str], ...] = ()  # Brand and model.
    meters: tuple[BenchMeter, ...] = ()
    fans: tuple[BenchFan, ...] = ()

    @property
    def brands(self) -> list[str]:
        return list(dict.fromkeys(brand for brand, _model in self.fan_models))

    @property
    def combinations(self) -> list[Combination]:
        return [Combination(meter, *fan) for meter in self.meter_models for fan in self.fan_models]

    def dump(self) -> dict[str, Any]:
        return {
            "meter_models": list(self.meter_models),
            "fan_models": [list(model) for model in self.fan_models],
            "meters": [asdict(meter) for meter in self.meters],
            "fans": [asdict(fan) for fan in self.fans],
        }

    @classmethod
    def load(cls, stored: dict[str, Any]) -> "Bench":
        return cls(
            tuple(stored["meter_models"]),
            tuple((brand, model) for brand, model in stored["fan_models"]),
            tuple(BenchMeter(**meter) for meter in stored["meters"]),
            tuple(BenchFan(**fan) for fan in stored["fans"]),
        )


def brands_of(fittings: Iterable[Fitting]) -> list[str]:
    return sorted({fitting.fan.brand for fitting in fittings}, key=natural_order)


def natural_order(name: str) -> list[tuple[int, int, str]]:
    """Puts FAN-2 before FAN-10."""
    return [(0, int(part), "") if part.isdecimal() else (1, 0, part) for part in re.split(r"(\d+)", name.casefold())]
