"""Fuzzes the Route B readers with atheris, which is no dependency of the project:

    pip install atheris
    python -m tests.fuzz.routeb_readers -max_total_time=600 -max_len=2048

The first byte of an input chooses the reader. Only UnusableFile may escape one, and the two row readers must agree.
"""

import io
import json
import struct
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from zoneinfo import ZoneInfo

ZONE = ZoneInfo("Asia/Taipei")
ROWS = b"20260302_12:00;007; 1234.5;5.123;70\n20260302_12:01;007;1234.75;5.123;70.01\n"
FRAME = bytes.fromhex("020000000099 020000000001 8100 0007 0800 4500001400000000 40000000 c0000201 c0000209")
TERMS = {
    "monday": "2026-03-02",
    "meters": ["007"],
    "han_client": ["192.0.2.1"],
    "outage": {"off": "2026-03-06T13:00:00+08:00", "on": "2026-03-06T13:05:00+08:00"},
    "exclusions": [{"from": "2026-03-03T13:00:00Z", "to": "2026-03-03T14:00:00Z", "meters": ["7"]}],
    "tolerances": {"007": "0.1"},
    "policy": {"late_rows": "miss", "pass_percent": 90},
}


def rows(data):
    from routeb.judging.rows.careful import read_carefully
    from routeb.judging.rows.fast import read_quickly
    from routeb.judging.rows.readings import Readings

    def contents(readings):
        tails = None if readings.tails is None else readings.tails.tolist()
        return readings.meters, readings.table.tolist(), readings.findings, tails

    careful, (before, quick, after) = read_carefully(data, ZONE), read_quickly([ROWS, data, ROWS], ZONE)
    assert quick is None or contents(quick) == contents(careful)
    assert contents(before) == contents(after)
    assert contents(Readings.load(careful.dump())) == contents(careful)


def week(data):
    """The same bytes as an upload and as the reference, through scoring."""
    from datetime import date, datetime

    from routeb.judging.reference import Reference, read_reference
    from routeb.judging.rows.reader import read_upload
    from routeb.judging.score import score_week
    from routeb.judging.terms import WeekTerms
    from routeb.judging.week import Upload, WeekEvidence

    terms, upload = WeekTerms(date(2026, 3, 2), ("007",)), read_upload(data, ZONE)
    source = ROWS if upload.unreadable or data.startswith(b"PK") else data
    reference = Reference.of([("reference", read_reference(source, "reference", ZONE))], terms.meters)
    uploads = [Upload("upload", datetime(2026, 3, 3, tzinfo=ZONE), upload)]
    json.dumps(score_week(WeekEvidence(terms, uploads, reference)).dump())


def capture(data):
    from routeb.judging.captures.reader import read_capture
    from routeb.judging.findings import UnusableFile

    counts = read_capture(io.BytesIO(data), "capture", ["02:00:00:00:00:01", "192.0.2.1", "2001:db8::1"], ZONE)
    assert (counts.table[0, 1:] > counts.table[0, :-1]).all()
    if counts.knows_sliding:
        try:
            assert read_capture(io.BytesIO(counts.as_csv()), "export", [], ZONE).packets == counts.packets
        except UnusableFile as unusable:
            raise AssertionError("the export cannot be read back") from unusable


def arrivals(data):
    from routeb.judging.folder.arrivals import read_arrivals

    read_arrivals(data, ZONE, ["a.csv"])


def terms(data):
    from routeb.judging.folder.week_json import parse_json, read_terms

    loaded = read_terms(parse_json(data))
    assert read_terms(loaded.dump()).dump() == loaded.dump()


def block(kind, body):
    return struct.pack("<II", kind, len(body) + 12) + body + struct.pack("<I", len(body) + 12)


def pcap(link_type, frame):
    header = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, link_type)
    return header + (struct.pack("<4I", 1772424000, 5, len(frame), len(frame)) + frame) * 2


ROW_SEEDS = [
    ROWS,
    b"\xef\xbb\xbftime;MeterID;kwh_sell;kwh_buy;kvarh\r\n" + ROWS.replace(b"\n", b"\r\n"),
    'Title\nmeter,date,time,buy,sell,kvarh\n7,2026/3/2,下午 1:00,"1,234.5",<2>,+.3\n'.encode("big5"),
    "2026-03-02T24:00:00+08:00\t007\t1.234,5\t2,0000000001\t3；\n".encode("utf-16"),
]
SEEDS = {
    rows: ROW_SEEDS,
    week: ROW_SEEDS,
    capture: [
        *(pcap(1, FRAME), pcap(101, FRAME[18:]), pcap(113, bytes(2) + FRAME), pcap(276, FRAME[16:18] + FRAME)),
        block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1))
        + block(1, struct.pack("<HHIHHB3xHHq", 1, 0, 0, 9, 1, 9, 14, 8, 0))
        + block(6, struct.pack("<5I", 0, 412674611, 0, len(FRAME), len(FRAME)) + FRAME + bytes(2)),
        b"time;count\n1772424000;3\n2026-03-02T12:00:01+08:00;4\n",
    ],
    arrivals: [b"path;received_at;name\na.csv;2026-03-02T13:01:08+08:00;%:a%20b\n"],
    terms: [json.dumps(TERMS).encode()],
}
READERS = list(SEEDS)


def seed_inputs():
    return [bytes([number]) + seed for number, reader in enumerate(READERS) for seed in SEEDS[reader]]


def exercise(data):
    from routeb.judging.findings import UnusableFile

    with suppress(UnusableFile):
        READERS[data[0] % len(READERS) if data else 0](data[1:])


def main():
    import atheris

    with atheris.instrument_imports(include=["routeb"]):
        for data in seed_inputs():
            exercise(data)
    with tempfile.TemporaryDirectory() as corpus:
        for number, data in enumerate(seed_inputs()):
            Path(corpus, str(number)).write_bytes(data)
        atheris.Setup([*sys.argv, corpus], exercise)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
