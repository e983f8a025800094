"""When a sniffer lost packets, as closely as its capture says."""

from collections import Counter

import numpy as np

from routeb.judging.captures.packets import MINUTE, Packets, Statistics


class Drops:
    def __init__(self) -> None:
        self._periods: Counter[tuple[int, int]] = Counter()
        self._placed: Counter[int] = Counter()  # By interface, as the next two are.
        self._last_packet: dict[int, int] = {}
        self._last_statistics: dict[int, int] = {}
        self._minutes: tuple[int, int] | None = None  # Of the file's first packet, and of its last so far.

    def add(self, packets: Packets) -> None:
        minutes = packets.times // MINUTE
        ends = (int(minutes.min()), int(minutes.max()), *(self._minutes or ()))
        self._minutes = min(ends), max(ends)
        if packets.dropped is not None:
            before = np.append(self._last_packet.get(packets.interface, self._minutes[0]), minutes[:-1])
            for one, other, count in np.stack([before, minutes, packets.dropped], 1)[packets.dropped > 0].tolist():
                self._place(packets.interface, min(one, other), max(one, other), count)
        self._last_packet[packets.interface] = int(minutes[-1])

    def add_statistics(self, statistics: Statistics) -> None:
        """A total does not say when, so all of the file since the total before it is in doubt."""
        if self._minutes is None:
            return
        (first, last), interface = self._minutes, statistics.interface
        if (count := statistics.dropped - self._placed[interface]) > 0:
            self._place(interface, self._last_statistics.get(interface, first), last, count)
        self._last_statistics[interface] = last

    def periods(self) -> tuple[tuple[int, ...], ...]:
        """The first minute, the last, and the packets lost."""
        return tuple((*period, count) for period, count in sorted(self._periods.items()))

    def _place(self, interface: int, first: int, last: int, count: int) -> None:
        self._periods[first, last] += count
        self._placed[interface] += count
