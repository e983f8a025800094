"""A meter under a varying load. Times are minutes since Monday 00:00, and values are Wh or varh."""

import zlib
from datetime import date

import numpy as np
from numpy.typing import NDArray

HOUR, DAY = 60, 24 * 60
WEEK = 7 * DAY
_MOST_IN_A_WEEK = np.array([[700_000], [60_000], [250_000]])
_FIRST_MONDAY = date(2024, 1, 1)


def dice(seed: int, *names: object) -> np.random.Generator:
    """Each purpose has its own stream, so that one meter or fault never changes another's numbers."""
    return np.random.default_rng([seed, *(zlib.crc32(str(name).encode()) for name in names)])


def registers(meter: str, monday: date, seed: int, has_load: bool, dark: range) -> NDArray[np.int64]:
    """Sell, buy and kvarh at the start of each minute. They begin above wherever an earlier week ended."""
    weeks = max((monday - _FIRST_MONDAY).days // 7, 0)
    start = dice(seed, meter).integers([[900_000], [1000], [100_000]], [[9_000_000], [9000], [600_000]])
    chance = dice(seed, meter, monday)
    daily = 1 + 0.25 * np.sin(2 * np.pi * np.arange(WEEK) / DAY + chance.uniform(0, 2 * np.pi))
    sold = chance.uniform(28, 36) * daily * chance.uniform(0.5, 1.5, WEEK)
    energy = np.stack([sold, chance.uniform(0, 1.2, WEEK), sold * chance.uniform(0.1, 0.3, WEEK)]) * has_load
    energy[:, dark.start : dark.stop] = 0
    return start + weeks * _MOST_IN_A_WEEK + (energy.cumsum(axis=1) - energy).astype(np.int64)
