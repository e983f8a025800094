"""What the client reads from one meter, and the files that it makes of that."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from routeb.simulator.meter import DAY, HOUR, WEEK, dice

if TYPE_CHECKING:
    from routeb.simulator.simulation import Simulation

REJOIN_MINUTES = 3
_HEADER = "time;MeterID;kwh_sell;kwh_buy;kvarh\n"


@dataclass(frozen=True)
class File:
    name: str  # With its folder.
    data: bytes
    sent: datetime


def row(stamp: str, meter: str, sell: int, buy: int, reactive: int) -> str:
    # Three places of a whole number of Wh below 10**15 survive a float, and this is the simulator's hottest line.
    return f"{stamp};{meter}; {sell / 1000:.3f};{buy / 1000:.3f};{reactive / 1000:.3f}\n"


class Module:
    def __init__(self, simulation: "Simulation", meter: str) -> None:
        self.simulation, self.meter = simulation, meter
        self.faults = simulation.faults_of(meter)
        self.values = self._values(simulation.registers(meter))
        self.is_read = self._reads()
        self.is_garbled = self._sometimes("garbled", 0.01)
        self.clock = 20 * ("clock-ahead" in self.faults) - simulation.utc_offset * ("clock-utc" in self.faults)

    def files(self, since: int, until: datetime) -> Iterator[File]:
        """One for each hour, and after the power cut one for each quarter of an hour."""
        simulation, chance = self.simulation, dice(self.simulation.seed, self.meter, "uploads")
        delays, serials = (
            chance.integers(20, 240, WEEK // 15).tolist(),
            chance.integers(2**48, size=WEEK // 15).tolist(),
        )
        for start, end in simulation.batches(since):
            is_late = "late" in self.faults and end - start == HOUR
            sent = simulation.moment(end + 40 * is_late, delays[start // 15])
            minutes = start + np.flatnonzero(self.is_read[start:end])
            if not len(minutes) or sent > until:
                continue
            name = self._name(start, serials[start // 15])
            if "corrected" in self.faults:
                yield File(name, self._content(minutes, self.values[:, minutes] // 2), simulation.moment(end, 10))
            yield File(name, self._content(minutes, self.values[:, minutes]), sent)

    def _name(self, minute: int, serial: int) -> str:
        stamp = self.simulation.stamps[minute + self.clock]
        folder = "incoming" if "wrong-folder" in self.faults else f"{self.simulation.company_id}_{stamp[:8]}"
        return f"{folder}/{stamp[:8]}{stamp[9:11]}_{self.meter}_{serial:012x}.csv"

    def _content(self, minutes: NDArray[np.int64], values: NDArray[np.int64]) -> bytes:
        stamps, meter = self.simulation.stamps, self.meter.lstrip("0") if "lost-zeros" in self.faults else self.meter
        readings = zip((minutes + self.clock).tolist(), *values.tolist(), strict=True)
        rows = [row(stamps[minute], meter, sell, buy, reactive) for minute, sell, buy, reactive in readings]
        for position in np.flatnonzero(self.is_garbled[minutes]):
            rows[position] = rows[position].rpartition(";")[0] + ";\n"
        if "decimal-comma" in self.faults:
            rows = [
                head + space + numbers.replace(".", ",") for head, space, numbers in (r.rpartition(" ") for r in rows)
            ]
        if "windows" in self.faults:
            return (_HEADER + "".join(rows)).replace("\n", "\r\n").encode("utf-8-sig")
        return "".join(rows).encode()

    def _reads(self) -> NDArray[np.bool_]:
        off, on = self.simulation.cut.start, self.simulation.cut.stop
        is_read = ~(self._sometimes("gaps", 0.08) | self._sometimes("few-gaps", 0.02))
        is_read[off : WEEK if "no-rejoin" in self.faults else on + REJOIN_MINUTES] = False
        if "dropout" in self.faults:
            is_read[2 * DAY + 9 * HOUR : 2 * DAY + 16 * HOUR] = False
        return is_read & ("silent" not in self.faults)

    def _values(self, true: NDArray[np.int64]) -> NDArray[np.int64]:
        minutes = np.arange(WEEK)
        values = true[:, self._read_at(minutes)]
        if "interpolated" in self.faults:
            values = np.array([np.interp(minutes, minutes[::15], each[::15]) for each in values]).astype(np.int64)
        if "backwards" in self.faults:
            values[0, 7::300] = values[0, 6::300] - 2
        if "differences" in self.faults:
            values = np.diff(values, prepend=values[:, :1])
        if "swapped" in self.faults:
            values = values[[1, 0, 2]]
        if "coarse" in self.faults:
            values = values // 1000 * 1000
        return values * 1000 if "watt-hours" in self.faults else values

    def _read_at(self, minutes: NDArray[np.int64]) -> NDArray[np.int64]:
        """For each stamp, the minute at which its values were really read."""
        is_repeat = self._sometimes("filled", 0.05) | (("cached" in self.faults) & (minutes % 15 > 0))
        if "stuck" in self.faults:
            is_repeat[DAY + 8 * HOUR : DAY + 18 * HOUR] = True
        if "cached-after-cut" in self.faults:
            is_repeat[self.simulation.cut.start :] = True
        return np.maximum.accumulate(np.where(is_repeat, 0, minutes))

    def _sometimes(self, fault: str, share: float) -> NDArray[np.bool_]:
        if fault not in self.faults:
            return np.zeros(WEEK, bool)
        return dice(self.simulation.seed, self.meter, fault).random(WEEK) < share
