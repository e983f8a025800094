"""Reads a capture of any size and supported kind as a stream."""

import gzip
import hashlib
import io
import zlib
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import tzinfo
from typing import IO, Any

from certification.text import _
from routeb.judging.captures.client import Client
from routeb.judging.captures.containers import CHUNK, PCAP_MAGICS, PCAPNG_MAGIC, Pcap, Pcapng
from routeb.judging.captures.counting import count_packets
from routeb.judging.captures.counts import SENT, PacketCounts, read_count_pairs, tabulate
from routeb.judging.findings import Unreadable, UnusableFile, excerpt

GZIP_MAGIC = b"\x1f\x8b"
LARGEST_COUNTS_FILE = 64 * 2**20


def read_capture(
    file: IO[bytes], name: str, han_client: Iterable[str], zone: tzinfo, inbox: Iterable[str] = ()
) -> PacketCounts:
    """pcap, pcapng or `time;count`, gzipped or not, whatever its name says. Raises UnusableFile."""
    source = _Hashed(file)
    buffered = io.BufferedReader(source)
    read = gzip.GzipFile(fileobj=buffered).read if buffered.peek(2).startswith(GZIP_MAGIC) else buffered.read
    try:
        counts = _read(read, name, Client.of(han_client, inbox), zone)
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
        return count_packets((Pcapng if start[:4] == PCAPNG_MAGIC else Pcap)(read, start), name, client)
    data = start + read(LARGEST_COUNTS_FILE)
    if len(data) > LARGEST_COUNTS_FILE:
        cause = _("This is neither pcap nor pcapng, and a file of counts may have at most {limit} MiB.")
        raise UnusableFile(name, cause.of(limit=LARGEST_COUNTS_FILE // 2**20))
    return PacketCounts(name, tabulate({SENT: read_count_pairs(data, name, zone)}))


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
