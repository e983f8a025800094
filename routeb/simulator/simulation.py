"""One week of a simulated bench. The same arguments always give the same bytes, whenever they are asked for."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from functools import cached_property
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from routeb.simulator import traffic
from routeb.simulator.client import File, Module, row
from routeb.simulator.faults import FAULTS
from routeb.simulator.meter import DAY, HOUR, WEEK, registers

INSTALLATION, START, END, CUT = 9 * HOUR, 12 * HOUR, 4 * DAY + 12 * HOUR, 4 * DAY + 13 * HOUR
LAST_READ = CUT + 105  # The last quarter of an hour whose file arrives within two hours of the restoration.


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

    def reference_csv(self, until: datetime | None = None) -> bytes:
        """The lab's readings, every 15 minutes."""
        rows = []
        for meter in self.meters:
            step = 2 * HOUR if "sparse-reference" in self.faults_of(meter) else 15
            minutes = [
                m for m in range(8 * HOUR, self._minutes_by(until, CUT + 3 * HOUR) + 1, step) if m not in self.cut
            ]
            values = self.registers(meter)[:, minutes].T.tolist()
            rows += [row(self.stamps[minute], meter, *each) for minute, each in zip(minutes, values, strict=True)]
        return "".join(rows).encode()

    def capture(self, until: datetime | None = None, as_counts: bool = False) -> bytes:
        """A pcap file, or `time;count`."""
        requests = traffic.request_times(self, START, self._minutes_by(until, LAST_READ))
        return traffic.as_counts(requests) if as_counts else traffic.as_pcap(requests, "no-replies" not in self.faults)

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
