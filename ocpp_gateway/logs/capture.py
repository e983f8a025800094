"""The websocket messages in a pcap or pcapng file."""

import re
import struct
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from ipaddress import ip_address
from typing import IO, Any
from urllib.parse import unquote

import dpkt
from websockets.exceptions import WebSocketException
from websockets.extensions.permessage_deflate import PerMessageDeflate
from websockets.frames import DATA_OPCODES, Frame
from websockets.streams import StreamReader

from certification.text import _
from ocpp_gateway.logs.sightings import LONGEST_NAME, Break, Clock, Loss, Seen, Sighting, UnusableLog
from ocpp_gateway.protocol.decoding import MAX_FRAME_BYTES
from ocpp_gateway.protocol.frames import Unusable, parse_frame
from ocpp_gateway.protocol.journal import IN, OUT, whole_milliseconds
from ocpp_gateway.protocol.memory import remember
from ocpp_gateway.protocol.rules.fields import LAST_UNSET_YEAR

_LINKS = {
    0: dpkt.loopback.Loopback,
    1: dpkt.ethernet.Ethernet,
    108: dpkt.loopback.Loopback,
    113: dpkt.sll.SLL,
    276: dpkt.sll2.SLL2,
}
_RAW_IP = (12, 14, 101, 228, 229)
_MOST_CONNECTIONS = 10_000
_MOST_EARLY = 1000  # Segments that wait for one before them.
_LARGEST = 2 * MAX_FRAME_BYTES
_LONGEST_HEAD = 1 << 16
_REQUEST = re.compile(rb"GET (\S+) HTTP/1")  # Its headers may come in later segments.
# dpkt lets a damaged header through as any of these.
_DAMAGE = (dpkt.Error, ValueError, struct.error, IndexError, AttributeError, OverflowError, RecursionError)


@dataclass
class _Stream:
    """One direction of a connection."""

    is_chargers: bool
    expected: int | None = None  # The next sequence number.
    early: dict[int, bytes] = field(default_factory=dict)
    reader: StreamReader = field(default_factory=StreamReader)
    parser: Generator[None, None, None] | None = None  # None until a message is seen to begin.
    messages: list[bytes] = field(default_factory=list)
    is_whole: bool = True  # Nothing has been missed, so compressed messages can be read.

    def add(self, sequence: int, data: bytes) -> None:
        if len(data) > len(self.early.get(sequence, b"")):
            self.early[sequence] = data
            self.expected = sequence if self.expected is None else self.expected

    def in_order(self) -> Iterator[bytes]:
        while self.expected is not None and (due := [each for each in self.early if _ahead(each, self.expected) <= 0]):
            for each in due:
                if new := self.early.pop(each)[-_ahead(each, self.expected) :]:
                    self.expected = (self.expected + len(new)) % 2**32
                    yield new

    def feed(self, data: bytes) -> bool:
        """Whether it could be read."""
        if self.parser is None:
            has_head = self.is_whole and data.startswith((b"GET ", b"HTTP"))
            if not has_head and _masked_opening(data) is not self.is_chargers:
                return data[0] in (0x88, 0x89, 0x8A)  # A close, a ping or a pong.
            self.reader = StreamReader()
            self.parser = self._parse(has_head)
        self.reader.feed_data(data)
        try:
            next(self.parser)
        except (WebSocketException, RuntimeError, ValueError):
            self.parser, self.is_whole = None, False
        return self.parser is not None

    def skip(self) -> None:
        """Over what is missing, to the first segment after it."""
        missing = self.expected or 0
        self.expected = min(self.early, key=lambda each: _ahead(each, missing), default=None)
        self.parser, self.is_whole = None, False

    def _parse(self, has_head: bool) -> Generator[None, None, None]:
        while has_head and (yield from self.reader.read_line(_LONGEST_HEAD)).strip():
            pass
        # The widest window reads whatever was agreed.
        extensions = [PerMessageDeflate(False, False, 15, 15)] if has_head else []
        message = b""
        while True:
            frame = yield from Frame.parse(
                self.reader.read_exact, mask=self.is_chargers, max_size=_LARGEST - len(message), extensions=extensions
            )
            if frame.opcode in DATA_OPCODES:
                message += frame.data
                if frame.fin:
                    self.messages.append(message)
                    message = b""


@dataclass
class _Connection:
    charger: str
    is_ocpp: bool  # Or not yet known to be: other websockets may be in the capture.
    streams: dict[tuple[bytes, int], _Stream]  # By their source.


class _Bounded:
    """dpkt asks for as many bytes as a record claims to have, and does not mind getting fewer."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def read(self, size: int) -> bytes:
        if not 0 <= size <= 16 << 20:
            raise ValueError("no packet has this size")
        data = self._file.read(size)
        if 0 < len(data) < size:
            raise ValueError("the file breaks off")
        return data


def read_capture(file: IO[bytes], name: str, *, is_pcapng: bool) -> Iterator[Seen]:
    connections: dict[frozenset[tuple[bytes, int]], _Connection] = {}
    for number, at, ip in _packets(file, name, is_pcapng):
        if ip is None:
            yield Sighting(number, b"", Unusable(None, None, ()), is_damaged=True)
            return
        tcp = ip.data
        source, target = (ip.src, tcp.sport), (ip.dst, tcp.dport)
        key = frozenset((source, target))
        if tcp.flags & dpkt.tcp.TH_SYN:
            connections.pop(key, None)
        if key not in connections:
            if source == target or (begun := _begin(tcp.data, source, target)) is None:
                continue
            remember(connections, key, begun, _MOST_CONNECTIONS)
            yield Break(number, Loss.LINK, begun.charger)
        connection = connections[key]
        stream, other = connection.streams[source], connection.streams[target]
        # What was acknowledged did arrive, so it is the capture that lacks it. A FIN counts as one byte.
        if tcp.flags & dpkt.tcp.TH_ACK and other.expected is not None and _ahead(tcp.ack, other.expected) > 1:
            yield from _after_loss(number, at, connection, other)
        if len(stream.early) > _MOST_EARLY:
            yield from _after_loss(number, at, connection, stream)
        stream.add(tcp.seq, tcp.data)
        yield from _read(number, at, connection, stream)
        if tcp.flags & (dpkt.tcp.TH_FIN | dpkt.tcp.TH_RST) and connection.is_ocpp:
            yield Break(number, Loss.LINK, connection.charger)


def _read(number: int, at: datetime, connection: _Connection, stream: _Stream) -> Iterator[Sighting]:
    for data in stream.in_order():
        is_read = stream.feed(data)
        yield from _messages(number, at, connection, stream)
        if not is_read:
            yield from _missed(number, connection, stream)


def _after_loss(number: int, at: datetime, connection: _Connection, stream: _Stream) -> Iterator[Sighting]:
    stream.skip()
    yield from _missed(number, connection, stream)
    yield from _read(number, at, connection, stream)


def _messages(number: int, at: datetime, connection: _Connection, stream: _Stream) -> Iterator[Sighting]:
    for data in stream.messages:
        frame = parse_frame(data)
        connection.is_ocpp = connection.is_ocpp or not frame.deviations
        if connection.is_ocpp:
            found = Sighting(number, data, frame, charger=connection.charger, kind=IN if stream.is_chargers else OUT)
            if at.year > LAST_UNSET_YEAR:
                found.at, found.clock = at, Clock.ZONED
            yield found
    stream.messages.clear()


def _missed(number: int, connection: _Connection, stream: _Stream) -> Iterator[Sighting]:
    if connection.is_ocpp:
        kind = IN if stream.is_chargers else OUT
        yield Sighting(number, b"", Unusable(None, None, ()), charger=connection.charger, kind=kind, is_damaged=True)


def _begin(data: bytes, source: tuple[bytes, int], target: tuple[bytes, int]) -> _Connection | None:
    """At a handshake, or else at a message. Only a client masks its frames, and without a handshake it has no name."""
    if request := _REQUEST.match(data):
        path = request[1].decode(errors="replace").partition("?")[0]
        charger = unquote(path.rstrip("/").rpartition("/")[2])[:LONGEST_NAME] or str(ip_address(source[0]))
        is_ocpp = bool(re.search(rb"(?i)\nsec-websocket-protocol:[^\n]{0,200}ocpp", data))
        return _Connection(charger, is_ocpp, {source: _Stream(True), target: _Stream(False)})
    if (is_masked := _masked_opening(data)) is None:
        return None
    address, port = source if is_masked else target
    streams = {source: _Stream(is_masked, is_whole=False), target: _Stream(not is_masked, is_whole=False)}
    return _Connection(f"{ip_address(address)}:{port}", False, streams)


def _masked_opening(data: bytes) -> bool | None:
    """Whether the text frame with an array that begins here is masked. None if none begins here."""
    if len(data) < 2 or data[0] not in (0x01, 0x81):
        return None
    is_masked, start = data[1] >= 0x80, 2 + {126: 2, 127: 8}.get(data[1] & 0x7F, 0)
    if len(data) <= start + 4 * is_masked:
        return None
    return is_masked if (data[start] ^ data[start + 4] if is_masked else data[start]) == ord("[") else None


def _ahead(sequence: int, of: int) -> int:
    return (sequence - of + 2**31) % 2**32 - 2**31


def _packets(file: IO[bytes], name: str, is_pcapng: bool) -> Iterator[tuple[int, datetime, Any]]:
    """Those of TCP, numbered as Wireshark does. The last has no packet if the file breaks off."""
    number, at = 0, datetime.fromtimestamp(0, UTC)
    try:
        reader = (dpkt.pcapng.Reader if is_pcapng else dpkt.pcap.Reader)(_Bounded(file))
        link = reader.datalink()
        if link not in _LINKS and link not in _RAW_IP:
            raise UnusableLog(name, _("The capture's link type is {type}, which cannot be read.").of(type=link))
        for number, (seconds, data) in enumerate(reader, 1):
            at = whole_milliseconds(datetime.fromtimestamp(min(max(float(seconds), 0), 2**32), UTC))
            if isinstance(getattr(ip := _ip(link, data), "data", None), dpkt.tcp.TCP):
                yield number, at, ip
    except _DAMAGE:
        yield number + 1, at, None


def _ip(link: int, data: bytes) -> Any:
    try:
        if link in _RAW_IP:
            return (dpkt.ip.IP if data[0] >> 4 == 4 else dpkt.ip6.IP6)(data)
        ip = _LINKS[link](data).data
    except _DAMAGE:
        return None
    return ip if isinstance(ip, dpkt.ip.IP | dpkt.ip6.IP6) else None
