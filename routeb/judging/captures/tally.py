"""Packets in each second, where one that was seen on several interfaces counts once."""

import numpy as np

from routeb.judging.captures.packets import NANOSECONDS
from routeb.judging.registers import Integers, Mask

# Packets are sorted in lots of this many. That matters only in a file which is further out of order.
HELD_PACKETS = 2**19
COPY_WITHIN = NANOSECONDS // 20  # Two radio sniffers on one machine can stamp a frame tens of milliseconds apart.
ECHO_WITHIN = NANOSECONDS // 10_000  # What a bridge takes, where the capture does not name its interfaces.
TIME, FINGERPRINT, INTERFACE, IS_HIDDEN = range(4)


class Tally:
    def __init__(self) -> None:
        self._held = [np.zeros((4, 0), np.int64)]
        self._held_count = 0
        self._counts, self._peaks = [np.zeros((2, 0), np.int64)], [np.zeros((2, 0), np.int64)]
        self._last_second = np.zeros(0, np.int64)  # The times that a sliding second in the next lot reaches back to.
        self.span: tuple[int, int] | None = None  # The times of the first packet and of the last.
        self.copies = 0
        self.echoes = 0  # Taken for copies, on the strength of their times alone.

    def add(self, times: Integers, fingerprints: Integers, interfaces: Integers, is_hidden: bool) -> None:
        self._held.append(np.stack([times, fingerprints, interfaces, np.full(len(times), is_hidden)]))
        self._held_count += len(times)
        if self._held_count >= HELD_PACKETS:
            self._settle(is_last=False)

    def finish(self) -> tuple[Integers, Integers]:
        """Pairs of each second and its count; and of each second and the most in a sliding second that ends in it."""
        self._settle(is_last=True)
        return np.concatenate(self._counts, axis=1), np.concatenate(self._peaks, axis=1)

    def _settle(self, is_last: bool) -> None:
        lot = np.concatenate(self._held, axis=1)
        self._held, self._held_count = [lot[:, :0].copy()], 0
        if lot[IS_HIDDEN].any() or (lot[INTERFACE] != lot[INTERFACE, :1]).any():
            lot = self._without_copies(lot[:, np.lexsort((lot[TIME], lot[FINGERPRINT]))], is_last)
        if lot.size:
            self._count(np.sort(lot[TIME], kind="stable"))

    def _without_copies(self, lot: Integers, is_last: bool) -> Integers:
        """Of a run of equal packets, those on the interface that saw most count. So one that is sent again adds up."""
        is_first = (np.diff(lot[TIME], prepend=0) > COPY_WITHIN) | _changes(lot[FINGERPRINT])
        runs = is_first.cumsum()
        # The copies of the latest packets may be in the next lot, since a sniffer writes each interface in batches.
        is_open = np.isin(runs, runs[lot[TIME] > lot[TIME].max() - NANOSECONDS])
        if not is_last and is_open.sum() < HELD_PACKETS:
            self._held.append(lot[:, is_open])
            lot, runs = lot[:, ~is_open], runs[~is_open]
        order = np.lexsort((lot[INTERFACE], runs))
        lot, runs = lot[:, order], runs[order]
        is_first = _changes(runs) | _changes(lot[INTERFACE])
        is_echo = ~is_first & (lot[IS_HIDDEN] == 1) & (np.diff(lot[TIME], prepend=0) <= ECHO_WITHIN)
        lot, runs, is_first = lot[:, ~is_echo], runs[~is_echo], is_first[~is_echo]
        sightings, run_of = is_first.cumsum() - 1, runs[is_first]  # A sighting is one interface's share of a run.
        by_size = np.lexsort((-np.bincount(sightings), run_of))
        counted = np.isin(sightings, by_size[_changes(run_of[by_size])])
        self.echoes += int(is_echo.sum())
        self.copies += int((~counted).sum())
        return lot[:, counted]

    def _count(self, times: Integers) -> None:
        ends = (int(times[0]), int(times[-1]), *(self.span or ()))
        self.span = min(ends), max(ends)
        self._counts.append(np.stack(np.unique(times // NANOSECONDS, return_counts=True)))
        times = np.sort(np.concatenate([self._last_second, times]), kind="stable")
        within = np.arange(1, len(times) + 1) - times.searchsorted(times - NANOSECONDS, side="right")
        seconds, firsts = np.unique(times // NANOSECONDS, return_index=True)
        self._peaks.append(np.stack([seconds, np.maximum.reduceat(within, firsts)]))
        self._last_second = times[times > times[-1] - 2 * NANOSECONDS]


def _changes(values: Integers) -> Mask:
    """Where each run of equal values begins."""
    return np.diff(values, prepend=values[:1] - 1) != 0
