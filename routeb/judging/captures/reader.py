"""Reads a capture of any size and supported kind as a stream."""

import gzip
import hashlib
import io
import zlib
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import tzinfo
from typing import IO, Any

import numpy as np

from certification.text import _
from routeb.judging.captures.client import Client
from routeb.judging.captures.containers import CHUNK, NANOSECONDS, PCAP_MAGICS, PCAPNG_MAGIC, Pcap, Pcapng
from routeb.judging.captures.counts import REPLIES, SENT, SLIDING, PacketCounts, read_count_pairs, tabulate
from routeb.judging.captures.frames import directions, link_of
from routeb.judging.captures.undeclared import Undeclared
from routeb.judging.findings import Unreadable, UnusableFile, excerpt
from routeb.judging.registers import Integers

LARGEST_COUNTS_FILE = 64 * 2**20
# Times are sorted in lots of this many. Only the sliding peak depends on it, and only in a file far out of order.
HELD_PACKETS = 2**20


def read_capture(file: IO[bytes], name: str, han_client: Iterable[str], zone: tzinfo) -> PacketCounts:
    """pcap, pcapng or `time;count`, gzipped or not, whatever its name says. Raises UnusableFile."""
    source = _Hashed(file)
    buffered = io.BufferedReader(source)
    read = gzip.GzipFile(fileobj=buffered).read if buffered.peek(2).startswith(b"\x1f\x8b") else buffered.read
    try:
        counts = _read(read, name, Client.of(han_client), zone)
    except Unreadable as problem:
        raise UnusableFile(name, problem.cause) from None
    except (gzip.BadGzipFile, zlib.error, EOFError) as error:
        raise UnusableFile(name, _("The gzip file is damaged ({error}).").of(error=excerpt(str(error)))) from None
    if not counts.packets:
        counts = replace(counts, notes=(*counts.notes, _("The capture holds no packet from the client's addresses.")))
    return replace(counts, sha256=source.digest.hexdigest())


def _read(read: Callable[[int], bytes], name: str, client: Client, zone: tzinfo) -> PacketCounts:
    start = read(max(CHUNK, 64))
    if start[:4] in PCAP_MAGICS or start[:4] == PCAPNG_MAGIC:
        return _count_packets((Pcapng if start[:4] == PCAPNG_MAGIC else Pcap)(read, start), name, client)
    data = start + read(LARGEST_COUNTS_FILE)
    if len(data) > LARGEST_COUNTS_FILE:
        cause = _("This is neither pcap nor pcapng, and a file of counts may have at most {limit} MiB.")
        raise UnusableFile(name, cause.of(limit=LARGEST_COUNTS_FILE // 2**20))
    return PacketCounts(name, tabulate({SENT: read_count_pairs(data, name, zone)}))


def _count_packets(container: Pcap | Pcapng, name: str, client: Client) -> PacketCounts:
    tally, undeclared = _Tally(), Undeclared(client)
    knows_replies, unrecognisable = True, False
    for packets in container:
        sent, received = directions(packets, client)
        tally.add(packets.times[sent], packets.times[received])
        undeclared.add(packets, sent, received)
        link = link_of(packets)
        knows_replies &= client.has_ip or link.destination is not None
        unrecognisable |= not client.has_ip and link.source is None
    container.notes += undeclared.notes()
    if unrecognisable:
        container.notes.append(_("Raw IP packets carry no MAC address: declare the client's IP address to count them."))
    return PacketCounts(name, tally.finish(), knows_replies, knows_sliding=True, notes=tuple(container.notes))


class _Tally:
    def __init__(self) -> None:
        self._pairs: dict[int, list[Integers]] = {row: [np.zeros((2, 0), np.int64)] for row in (SENT, REPLIES, SLIDING)}
        self._held: list[Integers] = []
        self._held_count = 0
        self._last_second = np.zeros(0, np.int64)  # The times that a sliding second in the next lot reaches back to.

    def add(self, sent: Integers, replies: Integers) -> None:
        self._count(SENT, sent)
        self._count(REPLIES, replies)
        self._held.append(sent)
        self._held_count += len(sent)
        if self._held_count >= HELD_PACKETS:
            self._slide()

    def finish(self) -> Integers:
        self._slide()
        return tabulate({row: np.concatenate(pairs, axis=1) for row, pairs in self._pairs.items()})

    def _count(self, row: int, times: Integers) -> None:
        self._pairs[row].append(np.stack(np.unique(times // NANOSECONDS, return_counts=True)))

    def _slide(self) -> None:
        if not self._held_count:
            return
        times = np.sort(np.concatenate([self._last_second, *self._held]), kind="stable")
        within = np.arange(1, len(times) + 1) - times.searchsorted(times - NANOSECONDS, side="right")
        seconds, firsts = np.unique(times // NANOSECONDS, return_index=True)
        self._pairs[SLIDING].append(np.stack([seconds, np.maximum.reduceat(within, firsts)]))
        self._last_second, self._held, self._held_count = times[-within[-1] :], [], 0


class _Hashed(io.RawIOBase):
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.digest = hashlib.sha256()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._file.read(len(buffer))
        self.digest.update(data)
        buffer[: len(data)] = data
        return len(data)
