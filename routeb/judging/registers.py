"""The three registers of many readings, as exact decimals that numpy can compare.

A value is a whole number of millionths plus a tail: its further digits as text, without trailing zeros. Tails sort as
the digits do, so they settle ties exactly. Nearly every file has none.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Integers: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

NAMES = ("kwh_sell", "kwh_buy", "kvarh")
PLACES = 6
WHOLE_DIGITS = 12
LONGEST_NUMBER = 80
# No meter counts this far, but a garbled read may. Its digits all go into the tail, and it is simply wrong.
OFF_SCALE = 10 ** (WHOLE_DIGITS + PLACES)


def split_number(whole: str, fraction: str) -> tuple[int, str]:
    """Millionths and tail, from the digits on either side of the decimal mark."""
    millionths = int(whole + fraction[:PLACES].ljust(PLACES, "0"))
    if millionths >= OFF_SCALE:
        return OFF_SCALE, whole.zfill(LONGEST_NUMBER) + fraction.rstrip("0")
    return millionths, fraction[PLACES:].rstrip("0")


def millionths_of(value: Decimal) -> int:
    return int(value.scaleb(PLACES))


def spell(millionths: int, tail: str = "") -> str:
    if millionths == OFF_SCALE:
        whole, fraction = tail[:LONGEST_NUMBER].lstrip("0"), tail[LONGEST_NUMBER:]
    else:
        digits = str(millionths).zfill(PLACES + 1)
        whole, fraction = digits[:-PLACES], (digits[-PLACES:] + tail).rstrip("0")
    return f"{whole}.{fraction}" if fraction else whole


@dataclass(frozen=True, eq=False)
class Registers:
    millionths: Integers  # One row for each register, one column for each reading.
    tails: NDArray[np.bytes_] | None = None

    def take(self, readings: NDArray[Any]) -> "Registers":
        tails = None if self.tails is None else self.tails.take(readings, axis=1)
        return Registers(self.millionths.take(readings, axis=1), tails)

    def above(self, other: "Registers", margin: int = 0) -> Mask:
        """For each reading: does any register exceed the other's by more than `margin` millionths?"""
        excess = self.millionths - other.millionths
        beyond = excess > margin
        if self.tails is not None:
            beyond |= (excess == margin) & (self.tails > other._tails_or_blank())
        return beyond[0] | beyond[1] | beyond[2]

    def differs(self, other: "Registers") -> Mask:
        unequal = self.millionths != other.millionths
        if self.tails is not None or other.tails is not None:
            unequal |= self._tails_or_blank() != other._tails_or_blank()
        return unequal[0] | unequal[1] | unequal[2]

    def spelled(self, reading: int) -> list[str]:
        return list(self.take(np.array([reading])).all_spelled()[0])

    def all_spelled(self) -> list[tuple[str, ...]]:
        registers = zip(self.millionths.tolist(), self._tails_or_blank().astype(str).tolist(), strict=True)
        return list(zip(*(map(spell, values, tails) for values, tails in registers), strict=True))

    def _tails_or_blank(self) -> NDArray[np.bytes_]:
        return np.zeros(self.millionths.shape, "S1") if self.tails is None else self.tails


def join_tails(parts: Sequence[tuple[NDArray[np.bytes_] | None, int]]) -> NDArray[np.bytes_] | None:
    """The tails of several sets of readings end to end, given each set's tails and length."""
    if all(tails is None for tails, _length in parts):
        return None
    filled = [np.zeros((len(NAMES), length), "S1") if tails is None else tails for tails, length in parts]
    return np.concatenate(filled, axis=1)
