"""Walks pcap and pcapng files a chunk at a time. Python only finds where records start; numpy reads them."""

import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from certification.text import Text, _
from routeb.judging.findings import Unreadable
from routeb.judging.registers import Integers

NANOSECONDS = 10**9
CHUNK = 4 * 2**20
LARGEST_RECORD = 16 * 2**20
PCAPNG_MAGIC = b"\x0a\x0d\x0d\x0a"
# The byte order, and the ticks in a second.
PCAP_MAGICS = {
    b"\xd4\xc3\xb2\xa1": ("<", 10**6),
    b"\xa1\xb2\xc3\xd4": (">", 10**6),
    b"\x4d\x3c\xb2\xa1": ("<", NANOSECONDS),
    b"\xa1\xb2\x3c\x4d": (">", NANOSECONDS),
}
_PCAPNG_ORDERS = {b"\x4d\x3c\x2b\x1a": "<", b"\x1a\x2b\x3c\x4d": ">"}
_SECTION, _INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _PACKET = 0x0A0D0D0A, 1, 2, 3, 6
_RESOLUTION_OPTION, _OFFSET_OPTION = 9, 14
_LAST_SECOND = 2**32


@dataclass(frozen=True)
class Packets:
    """Packets of one link type, as places in a chunk of the file."""

    link_type: int
    chunk: NDArray[np.uint8]
    starts: Integers
    ends: Integers
    times: Integers  # Nanoseconds since 1970.


@dataclass(frozen=True)
class _Interface:
    link_type: int
    ticks: int
    offset: int


class Container:
    def __init__(self, read: Callable[[int], bytes], start: bytes) -> None:
        self._read = read
        self.buffer = start
        self.passed = 0  # Bytes of the file before the buffer.
        self.notes: list[Text] = []

    def refill(self, used: int) -> bool:
        """False at the end of the file. A capture that was stopped abruptly ends within a record."""
        more = self._read(CHUNK)
        self.buffer, self.passed = self.buffer[used:] + more, self.passed + used
        if self.buffer and not more:
            self.notes.append(
                _("The capture breaks off at byte {byte}; the packets before count.").of(byte=self.passed)
            )
        return bool(more)

    def damaged(self, position: int) -> Unreadable:
        return Unreadable("damaged", _("The capture is damaged at byte {byte}.").of(byte=self.passed + int(position)))

    def oversized(self, position: int) -> Unreadable:
        cause = _("The capture is damaged at byte {byte}, or has a packet there that is larger than {limit} MiB.")
        return Unreadable("damaged", cause.of(byte=self.passed + int(position), limit=LARGEST_RECORD // 2**20))

    def words(self, positions: Integers, order: str, size: int = 4) -> Integers:
        unaligned = np.ndarray((len(self.buffer) - size + 1,), f"{order}u{size}", self.buffer, strides=(1,))
        return unaligned[positions].astype(np.int64)


class Pcap(Container):
    def __iter__(self) -> Iterator[Packets]:
        if len(self.buffer) < 24:
            raise self.damaged(len(self.buffer))
        order, ticks = PCAP_MAGICS[self.buffer[:4]]
        word_at = struct.Struct(order + "I").unpack_from
        link_type = word_at(self.buffer, 20)[0] & 0xFFFF  # The upper bits describe a checksum.
        position = 24
        while True:
            buffer, size, found = self.buffer, len(self.buffer), []
            while position + 16 <= size:
                length = word_at(buffer, position + 8)[0]
                if length > LARGEST_RECORD:
                    raise self.oversized(position)
                if position + 16 + length > size:
                    break
                found.append(position)
                position += 16 + length
            if found:
                yield self._packets(np.array(found), order, ticks, link_type)
            if not self.refill(position):
                return
            position = 0

    def _packets(self, records: Integers, order: str, ticks: int, link_type: int) -> Packets:
        seconds, fraction, length = (self.words(records + offset, order) for offset in (0, 4, 8))
        if (fraction > ticks).any():
            raise self.damaged(records[(fraction > ticks).argmax()])
        times = seconds * NANOSECONDS + fraction * (NANOSECONDS // ticks)
        return Packets(link_type, np.frombuffer(self.buffer, np.uint8), records + 16, records + 16 + length, times)


class Pcapng(Container):
    order = "<"
    interfaces: list[_Interface]

    def __iter__(self) -> Iterator[Packets]:
        self.interfaces = []
        if len(self.buffer) < 28:
            raise self.damaged(len(self.buffer))
        while True:
            position = 0
            while True:
                blocks, position = self._packet_blocks_from(position)
                if blocks:
                    yield from self._packets(np.array(blocks))
                if not (length := self._other_block_at(position)):
                    break
                position += length
            if not self.refill(position):
                return

    def _packet_blocks_from(self, position: int) -> tuple[list[int], int]:
        """Stops at the end of the buffer, or at a block that changes how packets are read."""
        buffer, size, found = self.buffer, len(self.buffer), []
        head_at = struct.Struct(self.order + "II").unpack_from
        while position + 12 <= size:
            kind, length = head_at(buffer, position)
            if kind == _PACKET and 32 <= length <= size - position:  # Nearly every block; numpy checks the rest of it.
                found.append(position)
                position += length
                continue
            if kind in (_SECTION, _INTERFACE):
                break
            is_packet = kind in (_PACKET, _OLD_PACKET)
            if length % 4 or not (32 if is_packet else 12) <= length <= LARGEST_RECORD:
                raise self.oversized(position) if length > LARGEST_RECORD else self.damaged(position)
            if position + length > size:
                break
            if is_packet:
                found.append(position)
            elif kind == _SIMPLE_PACKET:
                raise Unreadable("no-times", _("The capture has packets without times, which cannot be counted."))
            position += length
        return found, position

    def _other_block_at(self, position: int) -> int:
        """Takes in a section or an interface, and gives its length; 0 if more of the file is needed."""
        if position + 12 > len(self.buffer):
            return 0
        if self.buffer.startswith(PCAPNG_MAGIC, position):
            if not (order := _PCAPNG_ORDERS.get(self.buffer[position + 8 : position + 12])):
                raise self.damaged(position)
            self.order, self.interfaces = order, []
        kind, length = struct.unpack_from(self.order + "II", self.buffer, position)
        if kind not in (_SECTION, _INTERFACE):
            return 0
        if length % 4 or not 20 <= length <= LARGEST_RECORD:
            raise self.damaged(position)
        if position + length > len(self.buffer):
            return 0
        if kind == _INTERFACE:
            self.interfaces.append(self._interface(position, position + length - 4))
        return int(length)

    def _interface(self, start: int, end: int) -> _Interface:
        ticks, offset, position = 10**6, 0, start + 16
        while position + 4 <= end:
            code, length = struct.unpack_from(self.order + "HH", self.buffer, position)
            if position + 4 + length > end:
                raise self.damaged(position)
            if code == _RESOLUTION_OPTION and length == 1:
                power = self.buffer[position + 4]
                ticks = 2 ** (power & 0x7F) if power & 0x80 else 10**power
            elif code == _OFFSET_OPTION and length == 8:
                offset = struct.unpack_from(self.order + "q", self.buffer, position + 4)[0]
            position += 4 + length + -length % 4
        if ticks >= 2**63 or abs(offset) > _LAST_SECOND:
            raise self.damaged(start)
        return _Interface(struct.unpack_from(self.order + "H", self.buffer, start + 8)[0], ticks, offset)

    def _packets(self, blocks: Integers) -> Iterator[Packets]:
        kind, size, number, high, low, length = (self.words(blocks + 4 * word, self.order) for word in range(6))
        number = np.where(kind == _OLD_PACKET, self.words(blocks + 8, self.order, 2), number)
        broken = (number >= len(self.interfaces)) | (length > size - 32) | (size % 4 != 0)
        broken |= self.words(blocks + size - 4, self.order) != size
        if broken.any():
            raise self.damaged(blocks[broken.argmax()])
        stamps = (high.astype(np.uint64) << np.uint64(32)) | low.astype(np.uint64)
        for each in np.flatnonzero(np.bincount(number)):
            interface, mine = self.interfaces[each], number == each
            seconds, fraction = np.divmod(stamps[mine], np.uint64(interface.ticks))
            if (impossible := (seconds > _LAST_SECOND) | (seconds < max(-interface.offset, 0))).any():
                raise self.damaged(blocks[mine][impossible.argmax()])
            nanoseconds = np.minimum(fraction * (NANOSECONDS / interface.ticks), NANOSECONDS - 1).astype(np.int64)
            times = (seconds.astype(np.int64) + interface.offset) * NANOSECONDS + nanoseconds
            starts = blocks[mine] + 28
            yield Packets(
                interface.link_type, np.frombuffer(self.buffer, np.uint8), starts, starts + length[mine], times
            )
