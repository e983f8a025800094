"""One week of a simulated bench. The same arguments always give the same bytes, whenever they are asked for."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from functools import cached_property
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from routeb.simulator import traffic
from routeb.simulator.faults import FAULTS
from routeb.simulator.meter import DAY, HOUR, WEEK, dice, registers

INSTALLATION, START, END, CUT = 9 * HOUR, 12 * HOUR, 4 * DAY + 12 * HOUR, 4 * DAY + 13 * HOUR
LAST_READ = CUT + 105  # The last quarter of an hour whose file arrives within two hours of the restoration.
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


def numbered_meters(count: int) -> tuple[str, ...]:
    return tuple(f"{7_100_000 + number:08}" for number in range(count))


@dataclass(frozen=True)
class Simulation:
    monday: date
    meters: Sequence[str]
    company_id: str = "SIM"
    seed: int = 0
    faults: Mapping[str, Collection[str]] = field(default_factory=dict)  # The meters that have each; none means all.
    timezone: str = "Asia/Taipei"

    han_client = (traffic.CLIENT_MAC, traffic.CLIENT_IP)

    def __post_init__(self) -> None:
        if self.monday.weekday() != 0:
            raise ValueError(f"{self.monday} is not a Monday")
        if not self.meters or len(set(self.meters)) < len(self.meters):
            raise ValueError("give at least one meter, and each only once")
        for name in (self.company_id, *self.meters):
            if not name or not name.isprintable() or set(name) & set('/\\;"'):
                raise ValueError(f"{name!r} cannot be part of a file's name and of a row")
        for fault, meters in self.faults.items():
            if fault not in FAULTS:
                raise ValueError(f"there is no fault {fault!r}")
            if strangers := set(meters) - set(self.meters):
                raise ValueError(f"the fault {fault} names a meter that is not on the bench: {min(strangers)!r}")

    def files(self, until: datetime | None = None, trial: bool = False) -> list[File]:
        """What the client has sent by `until`, in order. With `trial` it starts during the installation."""
        since, until = INSTALLATION if trial else START, until or self.moment(WEEK)
        files = [file for meter in self.meters for file in Module(self, meter).files(since, until)]
        return sorted(files, key=lambda file: file.sent)

    def lab_files(self) -> Iterator[File]:
        """What the lab's sniffer and head-end send, each quarter of an hour."""
        for end in range(START, CUT + 3 * HOUR + 1, 15):
            since, until, name = self.moment(end - 15), self.moment(end), f"{self.moment(end):%Y%m%d%H%M}"
            yield File(f"captures/{name}.pcap", self.capture(until, since=since), self.moment(end, 5))
            readings = self.reference_csv(until, since=None if end == START else self.moment(end - 14))
            yield File(f"reference/{name}.csv", readings, self.moment(end, 50))

    def reference_csv(self, until: datetime | None = None, since: datetime | None = None) -> bytes:
        """The lab's readings, every 15 minutes."""
        rows, first = [], self._minutes_by(since, WEEK) if since else 0
        for meter in self.meters:
            step = 2 * HOUR if "sparse-reference" in self.faults_of(meter) else 15
            read = range(8 * HOUR, self._minutes_by(until, CUT + 3 * HOUR) + 1, step)
            minutes = [minute for minute in read if minute >= first and minute not in self.cut]
            values = self.registers(meter)[:, minutes].T.tolist()
            rows += [row(self.stamps[minute], meter, *each) for minute, each in zip(minutes, values, strict=True)]
        return "".join(rows).encode()

    def capture(self, until: datetime | None = None, as_counts: bool = False, since: datetime | None = None) -> bytes:
        """A pcap file, or `time;count`."""
        last = self.cut.stop + 10 if "capture-stops" in self.faults else LAST_READ
        minutes = range(max(START, self._minutes_by(since, WEEK) if since else 0), self._minutes_by(until, last))
        times = traffic.request_times(len(self.meters), minutes, self.cut, self.faults)
        requests = times + int(self.moment(0).timestamp()) * traffic.SECOND
        if as_counts:
            return traffic.as_counts(requests)
        return traffic.as_pcap(requests, "no-replies" not in self.faults, "bridged" in self.faults)

    @property
    def outage(self) -> tuple[datetime, datetime]:
        return self.moment(self.cut.start), self.moment(self.cut.stop)

    @property
    def cut(self) -> range:
        return range(CUT, CUT + (3 if "short-cut" in self.faults else 5))

    @cached_property
    def stamps(self) -> dict[int, str]:
        days = {start: f"{self.moment(start):%Y%m%d}_" for start in range(-DAY, 6 * DAY, DAY)}
        clock = [f"{minute // HOUR:02}:{minute % HOUR:02}" for minute in range(DAY)]
        return {start + minute: day + clock[minute] for start, day in days.items() for minute in range(DAY)}

    @property
    def utc_offset(self) -> int:
        return (self.moment(0).utcoffset() or timedelta()) // timedelta(minutes=1)

    def moment(self, minute: int, seconds: int = 0) -> datetime:
        return datetime.combine(self.monday, time(), ZoneInfo(self.timezone)) + timedelta(0, minute * 60 + seconds)

    def faults_of(self, meter: str) -> set[str]:
        return {fault for fault, meters in self.faults.items() if not meters or meter in meters}

    def registers(self, meter: str) -> NDArray[np.int64]:
        """What the meter really shows, in Wh, at each minute since Monday 00:00."""
        return registers(meter, self.monday, self.seed, "no-load" not in self.faults_of(meter), self.cut)

    def batches(self, since: int) -> list[tuple[int, int]]:
        """The first minute of each file, and the minute after its last."""
        return [*pairwise(range(since, END + 1, HOUR)), *pairwise(range(CUT, LAST_READ + 1, 15))]

    def _minutes_by(self, until: datetime | None, most: int) -> int:
        return most if until is None else min((until - self.moment(0)) // timedelta(minutes=1), most)


class Module:
    """What the client reads from one meter, and the files that it makes of that."""

    def __init__(self, simulation: Simulation, meter: str) -> None:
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
