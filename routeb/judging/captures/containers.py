"""Walks pcap and pcapng files a chunk at a time. Python only finds where records start; numpy reads them.

docs/performance.md says why no library does this.
"""

import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from certification.text import Text, _
from routeb.judging.captures.packets import NANOSECONDS, Packets, Statistics
from routeb.judging.findings import Unreadable
from routeb.judging.registers import Integers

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
_SECTION, _INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _STATISTICS, _PACKET = 0x0A0D0D0A, 1, 2, 3, 5, 6
_DESCRIBING = (_SECTION, _INTERFACE, _STATISTICS)
_RESOLUTION_OPTION, _OFFSET_OPTION = 9, 14
_DROPPED_OPTIONS = (5, 7)  # In statistics: by the interface, and by the operating system.
_DROPPED_BEFORE_OPTION = 4
_MOST_PACKET_OPTIONS = 64
_LAST_SECOND = 2**32


@dataclass(frozen=True)
class _Interface:
    number: int  # In the whole file. Each section counts its own from 0.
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
    described = 0

    def __iter__(self) -> Iterator[Packets | Statistics]:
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
                yield from self._take_in(position, position + length - 4)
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
            if kind in _DESCRIBING:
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
        """The length of a block that describes the packets; 0 if more of the file is needed."""
        if position + 12 > len(self.buffer):
            return 0
        if self.buffer.startswith(PCAPNG_MAGIC, position):
            if not (order := _PCAPNG_ORDERS.get(self.buffer[position + 8 : position + 12])):
                raise self.damaged(position)
            self.order, self.interfaces = order, []
        kind, length = struct.unpack_from(self.order + "II", self.buffer, position)
        if kind not in _DESCRIBING:
            return 0
        if length % 4 or not 20 <= length <= LARGEST_RECORD:
            raise self.damaged(position)
        return int(length) if position + length <= len(self.buffer) else 0

    def _take_in(self, start: int, end: int) -> Iterator[Statistics]:
        kind, _length, number = struct.unpack_from(self.order + "III", self.buffer, start)
        if kind == _INTERFACE:
            self.interfaces.append(self._interface(start, end))
        elif kind == _STATISTICS:
            if number >= len(self.interfaces):
                raise self.damaged(start)
            options, interface = self._options(start + 20, end), self.interfaces[number]
            # All ones, which is -1 here, means that the number is not known.
            dropped = sum(max(self._long(options, code), 0) for code in _DROPPED_OPTIONS)
            yield Statistics(interface.link_type, interface.number, dropped)

    def _interface(self, start: int, end: int) -> _Interface:
        options = self._options(start + 16, end)
        power = resolution[0] if len(resolution := options.get(_RESOLUTION_OPTION, b"")) == 1 else 6
        ticks, offset = 2 ** (power & 0x7F) if power & 0x80 else 10**power, self._long(options, _OFFSET_OPTION)
        if ticks >= 2**63 or abs(offset) > _LAST_SECOND:
            raise self.damaged(start)
        self.described += 1
        link_type = struct.unpack_from(self.order + "H", self.buffer, start + 8)[0]
        return _Interface(self.described, link_type, ticks, offset)

    def _options(self, position: int, end: int) -> dict[int, bytes]:
        options = {}
        while position + 4 <= end:
            code, length = struct.unpack_from(self.order + "HH", self.buffer, position)
            if position + 4 + length > end:
                raise self.damaged(position)
            options[code] = self.buffer[position + 4 : position + 4 + length]
            position += 4 + length + -length % 4
        return options

    def _long(self, options: dict[int, bytes], code: int) -> int:
        return struct.unpack(self.order + "q", options[code])[0] if len(options.get(code, b"")) == 8 else 0

    def _dropped_before(self, options: Integers, ends: Integers) -> Integers:
        """Walks the options of all these packets in step."""
        dropped, which = np.zeros(len(options), np.int64), np.arange(len(options))
        for _option in range(_MOST_PACKET_OPTIONS):
            fits = options + 12 <= ends[which]
            options, which = options[fits], which[fits]
            if not len(which):
                break
            code, length = (self.words(options + offset, self.order, 2) for offset in (0, 2))
            found = (code == _DROPPED_BEFORE_OPTION) & (length == 8)
            dropped[which[found]] = self.words(options[found] + 4, self.order, 8)
            options = options + 4 + length + -length % 4
        return dropped

    def _packets(self, blocks: Integers) -> Iterator[Packets]:
        kind, size, number, high, low, length = (self.words(blocks + 4 * word, self.order) for word in range(6))
        number = np.where(kind == _OLD_PACKET, self.words(blocks + 8, self.order, 2), number)
        broken = (number >= len(self.interfaces)) | (length > size - 32) | (size % 4 != 0)
        broken |= self.words(blocks + size - 4, self.order) != size
        if broken.any():
            raise self.damaged(blocks[broken.argmax()])
        dropped = self._dropped_before(blocks + 28 + length + -length % 4, blocks + size - 4)
        dropped = np.where(kind == _OLD_PACKET, self.words(blocks + 10, self.order, 2) % 0xFFFF, dropped)
        stamps = (high.astype(np.uint64) << np.uint64(32)) | low.astype(np.uint64)
        for each in np.flatnonzero(np.bincount(number)):
            interface, mine = self.interfaces[each], number == each
            seconds, fraction = np.divmod(stamps[mine], np.uint64(interface.ticks))
            if (impossible := (seconds > _LAST_SECOND) | (seconds < max(-interface.offset, 0))).any():
                raise self.damaged(blocks[mine][impossible.argmax()])
            nanoseconds = np.minimum(fraction * (NANOSECONDS / interface.ticks), NANOSECONDS - 1).astype(np.int64)
            times = (seconds.astype(np.int64) + interface.offset) * NANOSECONDS + nanoseconds
            chunk, starts = np.frombuffer(self.buffer, np.uint8), blocks[mine] + 28
            ends = starts + length[mine]
            yield Packets(interface.link_type, chunk, starts, ends, times, interface.number, dropped[mine])
