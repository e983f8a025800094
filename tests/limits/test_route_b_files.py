"""`gridcert routeb_check` and `routeb_score`."""

import gzip
import json
import struct
from functools import partial

import pytest

from tests.limits.caps import GIB, MIB, linux_only
from tests.limits.edges import Edge, assert_answer, both_sides, tries
from tests.limits.inputs import declaring, repeated, sheet_row, sparse, workbook, written

pytestmark = linux_only

ROW = b"20260302_12:00;07100000; 1.0;2.0;3.0\n"
SHEET_ROW = sheet_row(b"20260302_12:00", b"07100000", b"1.0", b"2.0", b"3.0")
TERMS = {"monday": "2026-03-02", "meters": ["07100000"], "han_client": ["192.0.2.1"]}
PCAP = struct.pack("<IHHIIII", 0xA1B2C3D4, 2, 4, 0, 0, 2**18, 1)
SCORED = (1, '"verdict"')  # These weeks have no uploads, so none passes.


def check(folder, content):
    return "routeb_check", written(folder / "upload.csv", content), "--json"


def upload(folder, size):
    return "routeb_check", sparse(folder / "upload.csv", size, ROW * 200), "--json"


def lines(folder, count):
    return check(folder, ROW + b"\n" * (count - 1))


def long_line(folder, size):
    return check(folder, ROW + ROW.replace(b" ", b" " * (size - len(ROW) + 2)))


def long_value(folder, size):
    return check(folder, ROW + ROW.replace(b"3.0", b"3.".ljust(size, b"0")))


def long_meter_id(folder, size):
    return check(folder, ROW + ROW.replace(b"07100000", b"7" * size))


def unreadable_rows(folder, count):
    return check(folder, ROW + ROW.replace(b"3.0", b"x") * count)


def score(folder, name=None, content=b"", **terms):
    written(folder / "week.json", json.dumps(TERMS | terms).encode())
    if name:
        written(folder / name, content)
    return "routeb_score", folder, "--json"


def padded(name, start, folder, size):
    arguments = score(folder)
    sparse(folder / name, size, start)
    return arguments


def short_lines(name, folder, size):
    return score(folder, name, b"\xa4\xa4\n" * (size // 3))


def terms_file(folder, size):
    return score(folder, "week.json", json.dumps(TERMS).encode().ljust(size))


def terms_of_objects(folder, size):
    return score(folder, "week.json", b"[%b{}]" % (b"{}," * (size // 3 - 2)))


def nested_terms(folder, depth):
    return score(folder, "week.json", b"[" * depth)


def meters(folder, count):
    return score(folder, meters=[f"{number:08}" for number in range(count)])


def record(folder, size):
    return padded("captures/a", PCAP + struct.pack("<IIII", 1772424000, 0, size, size), folder, len(PCAP) + 16 + size)


def gzipped_counts(folder, size):
    return score(folder, "captures/a.gz", gzip.compress(b"1" * MIB) * (size // MIB))


def reference(folder, *rows, **parts):
    return score(folder, "reference.xlsx", workbook([SHEET_ROW, *rows], **parts))


def unpacking_to(folder, size):
    return reference(folder, unpacked=size)


def understated(folder, size):
    return score(folder, "reference.xlsx", declaring({"xl/styles.xml": 99}, workbook([], styles=repeated(b" ", size))))


def wide_row(folder, cells):
    return reference(folder, b"<row>", *repeated(b"<c/>", cells), b"</row>")


def far_row(folder, number):
    return reference(folder, b'<row r="%d"/>' % number)


def many_styles(folder, count):
    return reference(folder, styles=repeated(b"<a/>", count))


def many_strings(folder, count):
    return reference(folder, strings=repeated(b"<si/>", count))


def one_sheet_again(folder, times):
    return reference(folder, *repeated(b" ", 100 * MIB), sheets=times)


def one_string_again(folder, rows):
    cells = repeated(b'<row><c t="s"><v>0</v></c></row>', rows)
    return reference(folder, *cells, strings=[b"<si><t> %b</t></si>" % (b"x" * MIB)])


def many_parts(folder, count):
    others = dict.fromkeys(map(str, range(count - 7)), 0)
    return score(folder, "reference.xlsx", declaring(others, workbook([SHEET_ROW])))


def blank_arrivals(folder, count):
    return score(folder, "arrivals.csv", b"path;received_at" + b"\n" * count)


def failed_reads(folder, count):
    return score(folder, "reference.csv", ROW * 2000 + ROW.replace(b"3.0", b"N/A") * count)


def filled_rows(folder, count):
    return reference(folder, *repeated(b"<row><c><v>1</v></c></row>", count - 1))


def last_column(folder, number):
    """The value in it is one more than the row should have."""
    cells = SHEET_ROW.replace(b"</row>", b"<c/>" * (number - 6) + b"<c><v>1</v></c></row>")
    return reference(folder, cells)


UNPACKED = "A reference workbook, unpacked"
MEMORY, TIME = "Memory to read a workbook", "CPU time to read a workbook"
ALL_READ = (0, '"unreadable": 0')
OVER_64_MIB = (2, "larger than 64 MiB")
OVER_256_MIB = (2, "unpacks to more than 256 MiB")
TOO_COSTLY = (2, "to read. Save it as CSV")  # Whichever cap the machine meets first.
COUNTS = b"time;count\n" + b"".join(b"%d;1\n" % (1772424000 + second) for second in range(400))


@both_sides(
    Edge("An upload", upload, (1, "larger than 16 MiB"), ALL_READ),
    Edge("An upload", upload, (1, "larger than 16 MiB"), far=8 * GIB, short=True),
    Edge("Lines of an upload or a reference", lines, (1, "more than 1000000 lines"), ALL_READ),
    Edge(
        "Lines of an upload or a reference",
        partial(short_lines, "reference.csv"),
        (2, "1000000 lines"),
        far=64 * MIB,
        short=True,
    ),
    Edge("A line of readings", long_line, (1, "longer than 4096 characters"), ALL_READ),
    Edge("A line of readings", long_line, (1, "longer than 4096 characters"), far=15 * MIB),
    Edge("A value", long_value, (1, "80 characters"), ALL_READ),
    Edge("A meter id", long_meter_id, (1, "100 characters"), ALL_READ),
    Edge(
        "Unreadable rows listed for a file", unreadable_rows, (1, "1 more rows from this line on"), (1, '"line": 1001')
    ),
    Edge("`week.json`", terms_file, (2, "larger than 4 MiB"), SCORED),
    Edge("`week.json`", terms_of_objects, (2, "larger than 4 MiB"), far=64 * MIB),
    Edge("`week.json`", nested_terms, (2, "maximum recursion depth"), far=10**6),
    Edge("Meters in a week", meters, (2, "from 1 to 10000 meter ids"), SCORED),
    Edge("`arrivals.csv`", partial(padded, "arrivals.csv", b"path;received_at\n" * 300), OVER_64_MIB, SCORED),
    Edge("A reference", partial(padded, "reference.csv", ROW * 200), OVER_64_MIB, SCORED),
    Edge("Failed reads in a reference", failed_reads, (2, "More than 1000 rows lack a value"), (1, "left out: 1000,")),
    Edge("Lines of an upload or a reference", filled_rows, (2, "more than"), far=10**6 + 1),
    Edge("Columns of a workbook", last_column, SCORED, (2, "The row has 64 columns")),
    Edge("A file of packet counts", partial(padded, "captures/a", COUNTS), (2, "at most 64 MiB"), SCORED),
    Edge("A file of packet counts", gzipped_counts, (2, "at most 64 MiB"), far=8 * GIB),
    Edge("Lines of arrivals or counts", blank_arrivals, (2, "5000000 lines"), SCORED),
    Edge("Lines of arrivals or counts", partial(short_lines, "captures/a"), (2, "5000000 lines"), far=64 * MIB),
    Edge("A packet in a capture", record, (2, "larger than 16 MiB"), SCORED),
    Edge(UNPACKED, unpacking_to, OVER_256_MIB, SCORED),
    Edge(UNPACKED, one_string_again, OVER_256_MIB, far=100_000),
    Edge("Parts of a workbook", many_parts, (2, "more than 10000 parts"), SCORED),
    Edge(MEMORY, wide_row, TOO_COSTLY, far=20 * 10**6),
    Edge(MEMORY, many_styles, TOO_COSTLY, far=20 * 10**6, short=True),
    Edge(TIME, many_strings, TOO_COSTLY, far=20 * 10**6),
    Edge(TIME, one_sheet_again, TOO_COSTLY, far=1000),
)
def test_a_file_is_held_to_its_limit(command, tmp_path, attempt, size, expected):
    assert_answer(command(*attempt(tmp_path, size)), expected)


@pytest.mark.acceptance
@tries(MEMORY)
def test_a_workbook_that_understates_its_size_meets_the_cap_on_memory(command, tmp_path, limit):
    assert_answer(command(*understated(tmp_path, limit)), (2, f"more than {limit // MIB} MiB to read"))


@pytest.mark.acceptance
@tries(TIME)
def test_an_endless_workbook_meets_the_cap_on_time(command, tmp_path, limit):
    assert_answer(command(*far_row(tmp_path, 10**12)), (2, f"more than {limit} s to read"))


@pytest.mark.acceptance
def test_a_capture_larger_than_the_memory_is_read_as_a_stream(command, tmp_path):
    head, size = struct.pack("<IIII", 1772424000, 0, 4 * MIB, 4 * MIB), 16 + 4 * MIB
    arguments = padded("captures/a", PCAP, tmp_path, len(PCAP) + 300 * size)
    with (tmp_path / "captures/a").open("r+b") as file:
        for number in range(300):
            file.seek(len(PCAP) + number * size)
            file.write(head)
    assert_answer(command(*arguments), (1, "The capture holds no packet from the client"))


@pytest.mark.acceptance
def test_an_oversized_upload_costs_a_week_only_that_file(command, tmp_path):
    arguments = padded("uploads/SIM_20260302/huge.csv", ROW, tmp_path, 8 * GIB)
    written(tmp_path / "uploads/SIM_20260302/sound.csv", ROW)
    code, printed = command(*arguments)
    lost = [(each["rule"], each["file"]) for each in json.loads(printed)["findings"] if each["unreadable"]]
    assert (code, lost) == (1, [("too-large", "SIM_20260302/huge.csv")])
