"""A lot of packets, and their fields read all at once."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from routeb.judging.registers import Integers, Mask

NANOSECONDS = 10**9
MINUTE = 60 * NANOSECONDS
_FINGERPRINT_WORDS = 8
_LOW_BYTES = np.array([2 ** (8 * count) - 1 for count in range(9)], np.uint64)
_MIXER = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True)
class Packets:
    """Packets of one interface, as places in a chunk of the file."""

    link_type: int
    chunk: NDArray[np.uint8]
    starts: Integers
    ends: Integers
    times: Integers  # Nanoseconds since 1970.
    interface: int = 0  # Its number among all of the file's.
    dropped: Integers | None = None  # How many the sniffer lost just before each.

    def take(self, chosen: Mask) -> "Packets":
        return replace(self, starts=self.starts[chosen], ends=self.ends[chosen], times=self.times[chosen], dropped=None)

    def byte(self, positions: Integers) -> Integers:
        # What lies beyond a short packet may be read here, but `holds` never lets it match.
        return self.chunk.take(positions, mode="clip").astype(np.int64)

    def short(self, positions: Integers) -> Integers:
        return self.byte(positions) << 8 | self.byte(positions + 1)

    def holds(self, positions: Integers, addresses: Iterable[bytes]) -> Mask:
        found = np.zeros(len(positions), bool)
        for address in addresses:
            size = len(address)
            if len(self.chunk) >= size:
                at_each_byte = np.ndarray((len(self.chunk) - size + 1,), f"S{size}", self.chunk.data, strides=(1,))
                fits = positions + size <= self.ends
                found |= fits & (at_each_byte[positions * fits] == address)
        return found

    def fingerprints(self, starts: Integers, ends: Integers, ignored: Iterable[Integers] = ()) -> Integers:
        """A hash of the first 64 bytes of each stretch. `ignored` has the bits to leave out of its first words."""
        padded = np.concatenate([self.chunk, np.zeros(8, np.uint8)])
        at_each_byte = np.ndarray((len(self.chunk) + 1,), "<u8", padded.data, strides=(1,))
        ends, masks, hashes = np.minimum(ends, self.ends), list(ignored), np.zeros(len(starts), np.uint64)
        for word in range(_FINGERPRINT_WORDS):
            at = np.minimum(starts + 8 * word, ends)
            values = at_each_byte[at] & _LOW_BYTES[np.minimum(ends - at, 8)]
            hashes = (hashes ^ (values & ~masks[word].view(np.uint64) if word < len(masks) else values)) * _MIXER
            hashes ^= hashes >> np.uint64(32)
        return hashes.view(np.int64)


@dataclass(frozen=True)
class Statistics:
    """What a sniffer says of an interface, usually as it stops."""

    link_type: int
    interface: int
    dropped: int  # Since the capture began.
