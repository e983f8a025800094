"""IEEE 802.15.4. The layouts are spelled out here, field by field, from the standard's tables."""

import struct

import pytest

from routeb.judging.captures.client import parse_address
from routeb.judging.captures.counts import REPLIES
from tests.routeb.judging.test_captures import by_second, read, written
from tests.routeb.judging.test_counting import notes_of, on_interfaces

EXTENDED, SHORT = "00:12:4b:00:01:02:03:04", "0x0a01"
# By the letters of a layout: `e` is an extended address and `s` a short one.
CLIENT = {"e": bytes.fromhex("04030201004b1200"), "s": b"\x01\x0a", "-": b""}
METER = {"e": bytes(range(8)), "s": b"\x07\x00", "-": b""}
MODES, PAN = {"-": 0, "s": 2, "e": 3}, b"\xcd\xab"
# The version, PAN compression, and the fields: a PAN or none, the destination, a PAN or none, the source.
LAYOUTS = [
    *((version, 0, fields) for version in (0, 1) for fields in ("PsPs", "PePe", "PsPe", "PePs", " -Ps", " -Pe")),
    *((version, 1, fields) for version in (0, 1) for fields in ("Ps s", "Pe e", "Ps e", "Pe s")),
    *((2, 0, fields) for fields in ("Pe e", "PsPs", "PsPe", "PePs", " -Ps", " -Pe")),
    *((2, 1, fields) for fields in (" e e", "Ps s", "Ps e", "Pe s", " - s", " - e")),
]
TAP = struct.pack("<BBHHHB3x", 0, 0, 12, 0, 1, 1)
WRAPPINGS = {195: lambda frame: frame + b"\xff\xff", 230: bytes, 283: lambda frame: TAP + frame + b"\xff\xff"}


def frame(version=1, compressed=1, fields="Ps s", to=METER, sender=CLIENT, sequence=b"\x2a"):
    control = (
        1 | compressed << 6 | (not sequence) << 8 | MODES[fields[1]] << 10 | version << 12 | MODES[fields[3]] << 14
    )
    addresses = PAN * (fields[0] == "P") + to[fields[1]] + PAN * (fields[2] == "P") + sender[fields[3]]
    return struct.pack("<H", control) + sequence + addresses + b"payload"


def counted(*frames, client=(EXTENDED, SHORT), link_type=230):
    return read(written(enumerate(map(WRAPPINGS[link_type], frames)), linktype=link_type), client)


@pytest.mark.parametrize("link_type", WRAPPINGS)
def test_every_layout_counts_by_its_source(link_type):
    for layout in LAYOUTS:
        for sequence in (b"\x2a", b"") if layout[0] == 2 else (b"\x2a",):
            frames = frame(*layout, sequence=sequence), frame(*layout, CLIENT, METER, sequence)
            counts = counted(*frames, link_type=link_type)
            replies = {} if layout[2][1] == "-" else {1: 1}
            assert (by_second(counts), by_second(counts, REPLIES)) == ({0: 1}, replies), layout


def test_a_broadcast_in_the_format_of_802_15_4e_counts():
    assert counted(frame(2, 0, "Ps e")).packets == 1


def test_a_multipurpose_frame_counts():
    brief = bytes([5 | 2 << 4 | 3 << 6, 42]) + METER["s"] + CLIENT["e"]
    long = struct.pack("<H", 5 | 8 | 2 << 6 | 1 << 8 | 1 << 10) + PAN + CLIENT["s"]
    assert counted(brief, long).packets == 2


def test_an_acknowledgement_or_a_cut_frame_is_nobodys():
    assert counted(b"\x02\x00\x2a", frame()[:8], b"", CLIENT["s"] * 9).packets == 0


@pytest.mark.parametrize(("address", "count"), [("0xABCD/0x0A01", 2), ("0x1111/0x0a01", 0)])
def test_a_short_address_may_name_its_pan(address, count):
    assert counted(frame(), frame(1, 0, " -Ps"), client=[address]).packets == count


def test_two_sniffers_that_hear_one_frame_count_it_once():
    heard = (0, 0, frame() + b"\x01\x02"), (1, 0.02, TAP + frame() + b"\x03\x04"), (1, 0.03, TAP + frame(0) + b"\0\0")
    assert read(on_interfaces(*heard, link_types=(195, 283)), [SHORT]).packets == 2


@pytest.mark.parametrize(
    ("client", "lacking"), [([EXTENDED], ["short"]), ([SHORT], ["extended"]), ([SHORT, EXTENDED], [])]
)
def test_a_kind_of_address_that_is_in_use_must_be_declared(client, lacking):
    assert [note.split()[4] for note in notes_of(counted(frame(), frame(2, 0, "Pe e"), client=client))] == lacking


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        *((text, "extended") for text in (EXTENDED, "00-12-4B-00-01-02-03-04", "00124b0001020304")),
        *((text, "short") for text in ("0x0000", "0xABCD/0x0001")),
        *((text, "ip") for text in ("2001:db8:0:0:0:0:0:1", "192.0.2.1")),
        *((text, None) for text in ("0xffff", "0xFFFE", "0001", "0x1", "2001:0db8:0000:0001", EXTENDED[:-3])),
    ],
)
def test_each_kind_of_address_is_told_from_the_others(text, kind):
    assert (parse_address(text) or [None])[0] == kind
