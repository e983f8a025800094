"""Frames and pcap files are made by dpkt where it can, so that the reader is tested against another's idea of them."""

import gzip
import hashlib
import io
import ipaddress
import struct
from contextlib import suppress
from decimal import Decimal

import dpkt
import pytest
from hypothesis import given
from hypothesis import strategies as st

from routeb.judging.captures import containers, reader, tally
from routeb.judging.captures.counts import REPLIES, SECOND, SENT, SLIDING, PacketCounts
from routeb.judging.captures.reader import read_capture
from routeb.judging.findings import UnusableFile
from tests.routeb.judging.weeks import TAIPEI

NOON = 1772424000  # 2026-03-02T12:00:00+08:00
MAC, OTHER_MAC = bytes.fromhex("020000000001"), bytes.fromhex("020000000099")
BY_MAC, BY_IP = ["02-00-00-00-00-01"], ["192.0.2.1", "2001:db8::1"]


def ip(source, target):
    source, target = ipaddress.ip_address(source).packed, ipaddress.ip_address(target).packed
    return dpkt.ip.IP(src=source, dst=target) if len(source) == 4 else dpkt.ip6.IP6(src=source, dst=target, nxt=59)


def ethernet(mac, protocol, payload, tags=()):
    target = OTHER_MAC if mac == MAC else MAC
    return target + mac + b"".join(struct.pack(">HH", tag, 7) for tag in tags) + struct.pack(">H", protocol) + payload


LINKS = {
    "Ethernet": (1, ethernet),
    "VLAN": (1, lambda *parts: ethernet(*parts, tags=[0x8100])),
    "stacked VLANs": (1, lambda *parts: ethernet(*parts, tags=[0x88A8, 0x8100])),
    "cooked": (
        113,
        lambda mac, protocol, data: bytes(dpkt.sll.SLL(hlen=6, hdr=mac + b"\0\0", ethtype=protocol, data=data)),
    ),
    "cooked 2": (
        276,
        lambda mac, protocol, data: bytes(dpkt.sll2.SLL2(hlen=6, hdr=mac + b"\0\0", ethtype=protocol, data=data)),
    ),
}
PAYLOADS = {
    "IPv4": (0x0800, ip("192.0.2.1", "192.0.2.9"), ip("192.0.2.9", "192.0.2.1")),
    "IPv6": (0x86DD, ip("2001:db8::1", "2001:db8::9"), ip("2001:db8::9", "2001:db8::1")),
    "ARP": (
        0x0806,
        dpkt.arp.ARP(sha=MAC, spa=b"\xc0\0\2\1", tpa=b"\xc0\0\2\x09"),
        dpkt.arp.ARP(sha=OTHER_MAC, spa=b"\xc0\0\2\x09", tha=MAC, tpa=b"\xc0\0\2\1"),
    ),
}
SENT_FRAME = ethernet(MAC, 0x0800, bytes(PAYLOADS["IPv4"][1]))
REPLY_FRAME = ethernet(OTHER_MAC, 0x0800, bytes(PAYLOADS["IPv4"][2]))


def written(packets, writer=dpkt.pcap.Writer, **options):
    file = io.BytesIO()
    capture = writer(file, **options)
    for time, frame in packets:
        capture.writepkt(frame, NOON + time)
    return file.getvalue()


def read(data, client=BY_MAC, inbox=()):
    return read_capture(io.BytesIO(data), "capture", client, TAIPEI, inbox)


def by_second(counts, row=SENT):
    return {second - NOON: count for second, count in counts.table[[SECOND, row]].T.tolist() if count}


def block(kind, body, order="<"):
    body += bytes(-len(body) % 4)
    return struct.pack(f"{order}II", kind, len(body) + 12) + body + struct.pack(f"{order}I", len(body) + 12)


def section(order="<"):
    return block(0x0A0D0D0A, struct.pack(f"{order}IHHq", 0x1A2B3C4D, 1, 0, -1), order)


def interface(link_type, options=b"", order="<"):
    return block(1, struct.pack(f"{order}HHI", link_type, 0, 0) + options, order)


def packet(number, ticks, frame, order="<", options=b""):
    head = struct.pack(f"{order}5I", number, *divmod(ticks, 2**32), len(frame), len(frame))
    return block(6, head + frame + bytes(-len(frame) % 4) + options, order)


@pytest.mark.parametrize("writer", [dpkt.pcap.Writer, dpkt.pcapng.Writer], ids=["pcap", "pcapng"])
@pytest.mark.parametrize("client", [BY_MAC, BY_IP, BY_MAC + BY_IP], ids=["MAC", "IP", "both"])
@pytest.mark.parametrize("payload", PAYLOADS)
@pytest.mark.parametrize("link", LINKS)
def test_only_packets_whose_source_is_the_client_count(link, payload, client, writer):
    (link_type, frame), (protocol, sent, reply) = LINKS[link], PAYLOADS[payload]
    ours, theirs = frame(MAC, protocol, bytes(sent)), frame(OTHER_MAC, protocol, bytes(reply))
    data = written([(0, ours), (0.5, theirs), (0.75, ours), (1, ours), (2, theirs)], writer, linktype=link_type)
    assert by_second(read(data, client)) == {0: 2, 1: 1}


@pytest.mark.parametrize(("link_type", "prefix"), [(101, b""), (12, b""), (0, b"\2\0\0\0")])
def test_raw_ip_counts_by_ip_address_and_says_when_it_has_none(link_type, prefix):
    frames = [prefix + bytes(each) for name in ("IPv4", "IPv6") for each in PAYLOADS[name][1:]]
    data = written([(0, frame) for frame in frames], linktype=link_type)
    assert (by_second(read(data, BY_IP)), by_second(read(data, BY_IP), REPLIES)) == ({0: 2}, {0: 2})
    assert "declare the client's IP address" in str(read(data).notes[0])


def test_a_packet_of_any_protocol_counts_by_its_mac_address():
    assert by_second(read(written([(0, ethernet(MAC, 0x88CC, b"")), (0, ethernet(MAC, 20, bytes(20)))]))) == {0: 2}


def test_an_address_that_ends_in_zeros_is_matched_in_full():
    frames = [ethernet(bytes.fromhex(mac), 0x88CC, b"") for mac in ("020000000000", "020000000020", "020000000100")]
    assert read(written([(0, frame) for frame in frames]), ["02:00:00:00:00:00"]).packets == 1


def test_a_short_packet_does_not_borrow_bytes_from_the_next():
    data = section() + interface(1) + packet(0, NOON * 10**6, bytes(6) + b"\2\0") + packet(0, NOON * 10**6, b"")
    assert read(data, ["02:00:28:00:00:00"]).packets == 0


def test_the_sliding_peak_spans_calendar_seconds_and_stops_short_of_a_whole_one():
    times = ["1.2", "0.5", "0.999999999", "1.0", "1.5", "5"]
    counts = read(written([(Decimal(time), SENT_FRAME) for time in times], nano=True))
    assert (by_second(counts), by_second(counts, SLIDING)) == ({0: 2, 1: 3, 5: 1}, {0: 2, 1: 4, 5: 1})


def test_a_capture_from_a_machine_without_a_clock_still_exports():
    counts = read(written([(5 - NOON, SENT_FRAME), (0, SENT_FRAME)]))
    assert by_second(read(counts.as_csv())) == by_second(counts) == {5 - NOON: 1, 0: 1}


def test_big_endian_pcap_is_read():
    header = struct.pack(">IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1)
    assert by_second(read(header + struct.pack(">4I", NOON, 999_999, 34, 34) + SENT_FRAME)) == {0: 1}


def test_pcapng_follows_each_sections_byte_order_and_each_interfaces_link_and_clock():
    nanoseconds, binary = struct.pack("<HHB3x", 9, 1, 9), struct.pack(">HHB3xHHq", 9, 1, 0x8A, 14, 8, NOON)
    data = section() + interface(1) + packet(0, NOON * 10**6, SENT_FRAME) + interface(101, nanoseconds)
    data += block(5, bytes(12)) + packet(1, (NOON + 2) * 10**9 - 1, SENT_FRAME[14:])
    data += section(">") + interface(1, binary, ">") + packet(0, 3 * 1024 + 1023, SENT_FRAME, ">")
    data += block(2, struct.pack(">HH4I", 0, 9, 0, 4 * 1024, 34, 34) + SENT_FRAME, ">")
    assert by_second(read(data, BY_IP)) == {0: 1, 1: 1, 3: 1, 4: 1}


@pytest.mark.parametrize("writer", [dpkt.pcap.Writer, dpkt.pcapng.Writer])
@pytest.mark.parametrize("chunk", [7, 100, 1000])
def test_the_size_of_the_chunks_changes_nothing(writer, chunk, monkeypatch):
    data = written([(number / 8, REPLY_FRAME if number % 3 == 0 else SENT_FRAME) for number in range(60)], writer)
    whole = read(data)
    for module, name, value in ((containers, "CHUNK", chunk), (reader, "CHUNK", chunk), (tally, "HELD_PACKETS", 4)):
        monkeypatch.setattr(module, name, value)
    assert (read(data).table.tolist(), read(data).notes, whole.packets) == (whole.table.tolist(), (), 40)


@pytest.mark.parametrize("writer", [dpkt.pcap.Writer, dpkt.pcapng.Writer])
def test_a_capture_that_breaks_off_counts_what_it_has_and_says_so(writer):
    counts = read(written([(0, SENT_FRAME), (1, SENT_FRAME)], writer)[:-5])
    assert by_second(counts) == {0: 1}
    assert "breaks off" in str(counts.notes[0])


def test_a_gzipped_capture_is_read_and_hashed_as_it_came_and_survives_storage():
    data = gzip.compress(written([(0, SENT_FRAME), (0.5, REPLY_FRAME)]))
    counts = PacketCounts.load(read(data).dump())
    assert (by_second(counts), by_second(counts, REPLIES)) == ({0: 1}, {0: 1})
    assert (counts.sha256, counts.as_csv()) == (hashlib.sha256(data).hexdigest(), b"time;count\n1772424000;1\n")


@pytest.mark.parametrize(
    "text",
    [
        "time;count\n1772424000;3\n1772424001;4\n",
        "1772424001;4\r\n1772424000;3",
        "\ufeffBench 1\n\ntime,count\n2026-03-02T04:00:00Z,3\n2026-03-02 12:00:01,4\n1772424002,0\n",
        'Count\tTime\n3.0\t"2026-03-02T12:00:00+08:00"\n4\t1772424001\n',
        "1772424000.25;1\n1772424000.75;2\n1772424001;4;\n",
    ],
)
def test_counts_are_read_however_they_are_saved(text):
    assert by_second(read(text.encode())) == by_second(read(text.encode("utf-16"))) == {0: 3, 1: 4}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"time;count\n1772424000;-1\n", "line 2: The count “-1” is not a whole number"),
        (b"1772424000;1,000\n", "line 1: The count"),
        (b"1772424000000;1\n", "line 1: .* neither ISO 8601 nor Unix seconds"),
        (b"1772424000;1\n1772424000;1\n", "line 2: Line 1 has the same time"),
        (b"1772424000;1\n1772424001\n", "line 2: The count"),
        (b"1772424000;1;2\n", "line 1: The row has 3 columns"),
        (b"x1772424000;11\n1772424001;1\n", "line 1: "),
        (b"Dear lab,\nhello\n", "Expected the columns time;count"),
        (written([(0, SENT_FRAME)], linktype=105), "Link type 105 is not supported"),
        (written([(0, SENT_FRAME)]) + b"\xff" * 40, "damaged at byte 74"),
        (written([])[:10], "damaged"),
        (section() + packet(0, 0, SENT_FRAME), "damaged at byte 28"),
        (section() + interface(1) + block(3, bytes(40)), "without times"),
        (gzip.compress(written([(0, SENT_FRAME)]))[:-9], "gzip file is damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unusable_capture_is_refused_with_its_cause(data, message):
    with pytest.raises(UnusableFile, match=f"^capture.*{message}"):
        read(data)


@given(
    st.sampled_from([dpkt.pcap.Writer, dpkt.pcapng.Writer]),
    st.lists(st.tuples(st.integers(0, 139), st.integers(0, 255))),
)
def test_a_damaged_capture_is_refused_or_read_but_never_gains_packets(writer, changes):
    data = bytearray(written([(0, SENT_FRAME)] * 3, writer))
    for position, byte in changes:
        data[position] = byte
    with suppress(UnusableFile):
        assert read(bytes(data), BY_MAC + BY_IP).packets <= 3


@pytest.mark.parametrize("link", LINKS)
def test_other_packets_from_the_mac_behind_a_declared_ip_address_are_named(link):
    number, frame = LINKS[link]
    counted = frame(MAC, 0x0800, bytes(PAYLOADS["IPv4"][1]))
    multicast = bytes(ip("fe80::1", "ff02::fb"))
    hidden, a_strangers = (frame(mac, 0x86DD, multicast) for mac in (MAC, OTHER_MAC))

    def notes(client, *frames):
        return [str(note) for note in read(written(enumerate(frames), linktype=number), client).notes]

    assert ["02:00:00:00:00:01" in note for note in notes(BY_IP, hidden, counted)] == [True]
    assert notes(BY_IP, counted, a_strangers) == notes(BY_IP + BY_MAC, hidden, counted) == []
