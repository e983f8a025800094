"""Which of a file's packets count: copies on other interfaces, uploads, unknown interfaces and lost packets."""

import struct

import dpkt
import pytest

from routeb.judging.captures import containers, reader, tally
from routeb.judging.captures.counts import REPLIES, SLIDING, PacketCounts
from tests.routeb.judging.test_captures import (
    BY_IP,
    BY_MAC,
    MAC,
    NOON,
    OTHER_MAC,
    REPLY_FRAME,
    SENT_FRAME,
    block,
    by_second,
    ethernet,
    interface,
    ip,
    packet,
    read,
    section,
    written,
)

FIRST_MINUTE = NOON // 60


def tcp(source, target, number=0, mac=MAC, **fields):
    datagram = ip(source, target)
    datagram.data, datagram.p, datagram.nxt = dpkt.tcp.TCP(seq=number), 6, 6
    for name, value in fields.items():
        setattr(datagram, name, value)
    return ethernet(mac, 0x0800 if "." in source else 0x86DD, bytes(datagram))


def request(number=0, **fields):
    return tcp("192.0.2.1", "192.0.2.9", number, **fields)


def on_interfaces(*packets, link_types=(1, 1)):
    """Each packet is its interface, its time, its frame and perhaps its options."""
    blocks = (
        packet(number, round((NOON + time) * 10**6), frame, options=b"".join(options))
        for number, time, frame, *options in packets
    )
    return b"".join([section(), *map(interface, link_types), *blocks])


def option(code, number):
    return struct.pack("<HHq", code, 8, number)


def statistics(*options, number=0):
    return block(5, struct.pack("<3I", number, 0, 0) + b"".join(options))


def cooked(frame, index):
    return bytes(dpkt.sll2.SLL2(intindex=index, hlen=6, hdr=MAC + b"\0\0", ethtype=0x0800, data=frame[14:]))


def notes_of(counts):
    return [str(note) for note in counts.notes]


def test_six_packets_across_a_bridge_are_six():
    seen = [(side, number / 10 + side / 10**5, request(number)) for number in range(6) for side in (0, 1)]
    by_any = written([(time, cooked(frame, side)) for side, time, frame in seen], linktype=276)
    for counts in (read(on_interfaces(*seen)), read(on_interfaces(*sorted(seen))), read(by_any)):
        assert (by_second(counts), by_second(counts, SLIDING)) == ({0: 6}, {0: 6})
        assert notes_of(counts) == ["Copies of a packet on another interface, which are left out: 6."]


@pytest.mark.parametrize(
    ("packets", "expected"),
    [
        pytest.param([(0, 0, request(1)), (1, 0, request(2))], 2, id="different packets"),
        pytest.param([(0, 0, request()), (0, 0, request()), (1, 0.5, request(2))], 3, id="sent again"),
        pytest.param([(side, n / 1000, request()) for n in range(11) for side in (0, 1)], 11, id="a bridged flood"),
        pytest.param([(0, 0, request()), (1, 0.2, request())], 2, id="too far apart"),
        pytest.param([(0, 0.99999, request()), (1, 1.00001, request())], 1, id="across a second's end"),
        pytest.param([(0, 0, request()), (1, 0, request(ttl=9, mac=OTHER_MAC) + b"pad")], 1, id="routed and padded"),
        pytest.param([(0, 0, request()), (1, 0, ethernet(MAC, 0x0800, request()[14:], [0x8100]))], 1, id="tagged"),
        pytest.param([(n, 0, tcp("2001:db8::1", "2001:db8::9", hlim=9 - n)) for n in (0, 1)], 1, id="routed IPv6"),
    ],
)
def test_only_the_same_packet_on_another_interface_is_a_copy(packets, expected):
    assert read(on_interfaces(*packets), BY_IP).packets == expected


def test_replies_are_not_counted_twice_either():
    assert by_second(read(on_interfaces((0, 0, REPLY_FRAME), (1, 0, REPLY_FRAME))), REPLIES) == {0: 1}


def test_copies_are_found_across_lots(monkeypatch):
    data = on_interfaces(*[(side, number / 3, request(number)) for number in range(90) for side in (0, 1)])
    for module, name, value in ((containers, "CHUNK", 250), (reader, "CHUNK", 250), (tally, "HELD_PACKETS", 21)):
        monkeypatch.setattr(module, name, value)
    assert by_second(read(data)) == dict.fromkeys(range(30), 3)


@pytest.mark.parametrize(
    ("kind", "later", "count", "note"), [(4, 0.01, 1, "Copies"), (0, 0.00002, 1, "Equal"), (0, 0.001, 2, None)]
)
def test_a_cooked_capture_without_interfaces_goes_by_direction_and_time(kind, later, count, note):
    def frame(direction):
        return bytes(dpkt.sll.SLL(type=direction, hlen=6, hdr=MAC + b"\0\0", ethtype=0x0800, data=request()[14:]))

    counts = read(written([(0, frame(0)), (later, frame(kind))], linktype=113))
    assert (counts.packets, next((each.split()[0] for each in notes_of(counts)), None)) == (count, note)


@pytest.mark.parametrize("client", [BY_MAC, BY_IP])
@pytest.mark.parametrize(("own", "inbox"), [("192.0.2.1", "192.0.2.10"), ("2001:db8::1", "2001:db8::10")])
def test_uploads_are_left_out_and_counted(client, own, inbox):
    others = [request(), ethernet(MAC, 0x0800, bytes(ip("192.0.2.1", "192.0.2.10")))]
    frames = [*[tcp(own, inbox)] * 40, tcp(inbox, own, mac=OTHER_MAC), *others]
    counts = read(written((0, frame) for frame in frames), client, ["192.0.2.10", "2001:db8::10"])
    assert (counts.packets, by_second(counts, REPLIES)) == (2, {})
    assert notes_of(counts) == ["Packets to the lab's inbox, which are left out: 40."]


def test_an_interface_of_an_unknown_type_is_left_out_with_a_note():
    data = on_interfaces((0, 0, SENT_FRAME), (1, 9000, SENT_FRAME), link_types=(1, 220))
    counts = read(data + statistics(option(5, 3), number=1))
    assert (counts.packets, counts.watched, counts.dropped) == (1, ((FIRST_MINUTE, FIRST_MINUTE),), ())
    assert notes_of(counts) == ["An interface of link type 220 is not supported, and is left out."]


def test_dropped_packets_are_placed_as_closely_as_the_file_says_and_counted_once():
    def at(minute, *options):
        return packet(0, (NOON + minute * 60) * 10**6, SENT_FRAME, options=b"".join(options))

    comment = struct.pack("<HH", 1, 5) + b"hello\0\0\0"
    data = section() + interface(1) + at(0) + at(1) + at(3, comment, option(4, 7)) + at(5, option(4, 0))
    data += statistics(option(4, 99), option(5, 7), option(7, -1)) + at(9) + statistics(option(5, 8), option(7, 2))
    counts = PacketCounts.load(read(data).dump())
    assert [(a - FIRST_MINUTE, b - FIRST_MINUTE, lost) for a, b, lost in counts.dropped] == [(1, 3, 7), (5, 9, 3)]
    assert notes_of(counts) == ["Packets that the sniffer dropped: 10."]


def test_an_undeclared_mac_address_is_found_whichever_of_its_packets_come_first(monkeypatch):
    for module in (containers, reader):
        monkeypatch.setattr(module, "CHUNK", 70)
    counts = read(written([*[(0, ethernet(MAC, 0x88CC, bytes(200)))] * 2, (1, request())]), BY_IP)
    assert MAC.hex(":") in notes_of(counts)[0]
