import gzip
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from routeb.judging.reference import read_reference
from routeb.judging.rows.careful import MOST_LISTED
from routeb.judging.rows.reader import LARGEST_FILE, read_upload
from routeb.judging.rows.readings import LINE, METER, MINUTE, Readings
from routeb.judging.rows.stamps import moment_at
from tests.routeb.judging.weeks import TAIPEI

CLEAN = "20260302_23:59;007; 1234.5;5.123;70\n20260303_00:00;007; 1234.75;5.123;70.01\n"
MEANING = [
    ("2026-03-02 23:59", "007", "1234.5", "5.123", "70"),
    ("2026-03-03 00:00", "007", "1234.75", "5.123", "70.01"),
]
HEADER = "time;MeterID;kwh_sell;kwh_buy;kvarh\n"


def each_row(change, header=""):
    rows = (line.replace(" ", "").split(";") for line in CLEAN.splitlines())
    return header + "".join(change(*fields) + "\n" for fields in rows)


def stamped(first, second):
    return CLEAN.replace("20260302_23:59", first).replace("20260303_00:00", second)


def buy_first(*header):
    return each_row(lambda t, m, s, b, k: f"{t};{m};{b};{s};{k}", "".join(f"{line}\n" for line in header))


BUY_FIRST = "time;MeterID;kwh_buy;kwh_sell;kvarh"
SPELLINGS = {
    "BOM": (CLEAN.encode("utf-8-sig"), "bom"),
    "BOMs of appended files": (CLEAN.replace("\n2", "\n\ufeff2").encode("utf-8-sig"), "bom"),
    "UTF-16": (CLEAN.encode("utf-16"), "utf-16"),
    "UTF-16 big-endian": (("\ufeff" + CLEAN).encode("utf-16-be"), "utf-16"),
    "UTF-16 without a mark": (CLEAN.encode("utf-16-le"), "utf-16"),
    "UTF-32": (CLEAN.encode("utf-32"), "utf-16"),
    "Big5": (("讀表功能測試\n時間;電表編號;售電;購電;無效電力\n" + CLEAN).encode("big5"), "legacy-encoding"),
    "Big5 separators": (CLEAN.replace(";", "；").encode("big5"), "separator"),
    "CRLF": (CLEAN.replace("\n", "\r\n"), "line-ends"),
    "CR": (CLEAN.replace("\n", "\r"), "line-ends"),
    "CR CR LF": (CLEAN.replace("\n", "\r\r\n"), "line-ends"),
    "title": ("ACME readings of 2026-03-02 23:00\n" + CLEAN, "title"),
    "title and header": ("sep=;\nExport;2026-03-02;;;\n\n" + HEADER + CLEAN, "header"),
    "title of labelled values": ("Meter: M7;Date: 2026-03-02;Time zone: Taipei;Vendor: ACME;kWh\n" + CLEAN, "title"),
    "title of labels beside values": ("Meter;M7;Date;2026-03-02;Unit;kWh\n" + CLEAN, "title"),
    "title with commas": ("Route B export, meter 07100000, date 2026-03-02, ACME Co., Ltd.\n" + CLEAN, "title"),
    "title with a lone quotation mark": ('ACME 7" gateway\n' + CLEAN, "title"),
    "header": (HEADER + CLEAN, "header"),
    "the format's own header": ("YYYYMMDD_HH:MM;MeterID; <kwh_sell>;<kwh_buy>;<kvarh>\n" + CLEAN, "header"),
    "header of unknown names": ("a;b;c;d;e\n" + CLEAN, "title"),
    "repeated header": (each_row(lambda *fields: HEADER + ";".join(fields)), "header"),
    "another order": (
        each_row(lambda t, m, s, b, k: f"{m};{k};{b};{t};{s}", "Meter ID;kVARh;Buy (kWh);Timestamp;Sell (kWh)\n"),
        "column-order",
    ),
    "buy before sell": (
        each_row(lambda t, m, s, b, k: f"{t};{m};{b};{s};{k}", "時間;表號;kWh購電;kWh售電;kVARh\n"),
        "column-order",
    ),
    "units under the header": (buy_first(BUY_FIRST, "YYYYMMDD_HH:MM;;kWh;kWh;kvarh"), "column-order"),
    "header in two languages": (buy_first(BUY_FIRST, "時間;電表;度數;度數;乏時"), "column-order"),
    "header in two tiers": (buy_first(";;Buy;Sell;Reactive", "Time;Meter;kWh;kWh;kvarh"), "column-order"),
    "whole header under another": (buy_first(HEADER.strip() + ";status", BUY_FIRST), "column-order"),
    "appended files with headers of their own": (
        "\n".join([*buy_first(BUY_FIRST).splitlines()[:2], "time;meter;kWh;kWh;kvarh", CLEAN.splitlines()[1]]),
        "column-order",
    ),
    "second time after the prescribed columns": (
        each_row(lambda *fields: ";".join([*fields, "20260303_01:00"]), "read time;meter;sell;buy;kvarh;sent time\n"),
        "column-order",
    ),
    "extra column that a header explains": (
        each_row(lambda t, m, s, b, k: f"{t};{m};-70;{s};{b};{k};ok", "time;meter;rssi;sell;buy;kvarh;status\n"),
        "column-order",
    ),
    "date and time apart": (
        each_row(lambda t, *rest: ";".join([*t.split("_"), *rest]), "Date;Time;Meter;Sell;Buy;kvarh\n"),
        "column-order",
    ),
    "blank rows": ("\n" + CLEAN.replace("\n", "\n \n;;;;\n"), "blank-row"),
    "spaces": (each_row(lambda *fields: " " + " ;\u00a0".join(fields) + "\t"), "spaces"),
    "NUL padding": (CLEAN + "\0" * 5000, "blank-row"),
    "trailing separator": (CLEAN.replace("\n", ";\n"), "trailing-separator"),
    "quotes": (each_row(lambda *fields: ";".join(f'"{field}"' for field in fields)), "quotes"),
    "quoted rows": (each_row(lambda *fields: '"' + ";".join(fields) + '"'), "quotes"),
    "id kept as text": (CLEAN.replace(";007", ';="007"'), "quotes"),
    "commas": (CLEAN.replace(";", ","), "separator"),
    "tabs": (CLEAN.replace(";", "\t"), "separator"),
    "full-width semicolons": (CLEAN.replace(";", "；"), "separator"),
    "full-width commas": (CLEAN.replace(";", "，"), "separator"),
    "full-width everything": ("".join(chr(ord(c) + 0xFEE0) if c > " " else c for c in CLEAN), "full-width"),
    "decimal commas": (CLEAN.replace(".", ","), "decimal-comma"),
    "decimal commas between tabs": (CLEAN.replace(".", ",").replace(";", "\t"), "decimal-comma"),
    "thousands commas": (CLEAN.replace("1234.", "1,234."), "thousands-mark"),
    "thousands points": (CLEAN.replace("1234.", "1.234,"), "thousands-mark"),
    "thousands spaces": (CLEAN.replace("1234.", "1\u202f234,"), "thousands-mark"),
    "thousands commas between commas": (
        each_row(lambda t, m, s, b, k: f'{t},{m},"1,{s[1:]}",{b},{k}'),
        "thousands-mark",
    ),
    "zero padding": (CLEAN.replace("1234.5", "001234.500"), "zero-padding"),
    "plus signs": (CLEAN.replace(" ", "+"), "number-spelling"),
    "angle brackets": (each_row(lambda t, m, s, b, k: f"{t};{m}; <{s}>;<{b}>;<{k}>"), "angle-brackets"),
    "seconds": (stamped("20260302_23:59:59", "20260303_00:00:30.5"), "stamp-seconds"),
    "dashes": (stamped("2026-03-02 23:59", "2026-03-03_00:00"), "stamp-spelling"),
    "slashes": (stamped("2026/3/2 23:59", "2026/3/3 0:00"), "stamp-spelling"),
    "digits alone": (stamped("202603022359", "20260303000000"), "stamp-spelling"),
    "twelve-hour clock": (stamped("2026/3/2 下午 11:59:00", "2026-03-03 12:00 AM"), "stamp-spelling"),
    "Chinese date": (stamped("2026年3月2日 23:59", "2026年03月03日00時00分"), "stamp-spelling"),
    "ISO with the lab's zone": (stamped("2026-03-02T23:59:00+08:00", "20260303T0000+0800"), "stamp-zone"),
    "ISO with other zones": (stamped("2026-03-02T15:59:00.000Z", "2026-03-02T11:00-05:00"), "stamp-zone"),
    "ISO with zones in hours": (stamped("2026-03-02T10:59-05", "2026-03-02T21:45:00+05:45"), "stamp-zone"),
    "24:00": (stamped("20260302_23:59", "20260302_24:00"), "stamp-24"),
    "24:00 with seconds": (stamped("20260302_23:59:17", "20260302_24:00:17"), "stamp-24"),
    "any order": ("".join(reversed(CLEAN.splitlines(keepends=True))), "row-order"),
}


def as_bytes(content):
    return content if isinstance(content, bytes) else content.encode()


def read(content):
    return read_upload(as_bytes(content), TAIPEI)


def meaning(readings):
    return sorted(
        (f"{moment_at(minute, TAIPEI):%Y-%m-%d %H:%M}", readings.meters[meter], *readings.registers.spelled(row))
        for row, (minute, meter) in enumerate(readings.table[[MINUTE, METER]].T.tolist())
    )


@pytest.mark.parametrize("content", [CLEAN, CLEAN.replace(" ", ""), CLEAN.rstrip(), CLEAN.replace(".5", ".5000000000")])
def test_the_prescribed_format_has_no_finding(content):
    assert (meaning(read(content)), read(content).findings) == (MEANING, ())


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_spelling_reads_as_the_clean_file_with_a_format_finding(spelling):
    content, rule = SPELLINGS[spelling]
    readings = read(content)
    assert meaning(readings) == MEANING
    assert rule in [finding.rule for finding in readings.findings]
    assert readings.unreadable == 0


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_spelling_of_the_reference_reads_as_the_clean_file(spelling):
    assert meaning(read_reference(as_bytes(SPELLINGS[spelling][0]), "reference.csv", TAIPEI)) == MEANING


BAD_ROWS = [
    ("20260302_12:00;007;-1.5;2;3", "negative-value"),
    ("20260302_12:00;007;1;;3", "empty-value"),
    ("20260302_12:00;007;1;2;", "empty-value"),
    ("20260302_12:00;007;;;", "empty-value"),
    ("20260302_12:00;007;1.2e3;2;3", "exponent"),
    ("20260302_12:00;007;1;2;3;4", "extra-column"),
    ("20260302_12:00,007,5,123,2,3", "extra-column"),
    ("20260302_12:00;007;1;2", "missing-column"),
    ("20260302_12:00;00", "missing-column"),
    ('20260302_12:00,007,"5,123",2,3', "ambiguous-value"),
    ("20260302_12:00;007;1,234,567;2;3", "ambiguous-value"),
    ("20260302_12:00;007;12,34.5;2;3", "bad-value"),
    ("20260302_12:00;007;1.234.5;2;3", "bad-value"),
    ("20260302_12:00;007;NaN;2;3", "empty-value"),
    ("20260302_12:00;007;1;#N/A;-", "empty-value"),
    ("20260302_12:00;007;1_000;2;3", "bad-value"),
    ("20260302_12:00;007;1²;2;3", "bad-value"),
    ("20260302_12:00;007;.;2;3", "bad-value"),
    ("20260302_12:00;007;" + "1" * 81 + ";2;3", "bad-value"),
    ("20260302_12:00;;1;2;3", "bad-meter"),
    ("20260302_12:00;meter;timeout;no sale;no buy", "bad-value"),
    ('20260302_12:00;007;"1;2;3', "open-quote"),
    ("03/02/2026 12:00;007;1;2;3", "bad-stamp"),
    ("03/02/2026 12:00;M7;;;", "bad-stamp"),
    ("115/03/02 12:00;007;1;2;3", "bad-stamp"),
    ("20260230_12:00;007;1;2;3", "bad-stamp"),
    ("20260302_24:01;007;1;2;3", "bad-stamp"),
    ("20260302_12:60;007;1;2;3", "bad-stamp"),
    ("20260302;007;1;2;3", "bad-stamp"),
    ("2026-03-02 12:00;007;ERR;ERR;ERR", "bad-value"),
    ("2026-03-02 12:00;007", "missing-column"),
    ("x" * 5000, "line-too-long"),
]


@pytest.mark.parametrize("line", [1, 2])
@pytest.mark.parametrize(("bad", "rule"), BAD_ROWS, ids=lambda text: text[:40])
def test_an_unreadable_row_costs_itself_alone_and_names_line_and_cause(bad, rule, line):
    lines = CLEAN.splitlines()
    lines.insert(line - 1, bad)
    readings = read("\n".join(lines))
    assert meaning(readings) == MEANING
    assert [(finding.rule, finding.line, finding.unreadable) for finding in readings.findings] == [(rule, line, True)]


def test_a_damaged_byte_costs_one_row():
    readings = read(CLEAN.encode() + b"20260303_00:01;007;12\xff4;5;70\n")
    assert (meaning(readings), readings.unreadable) == (MEANING, 1)


@pytest.mark.parametrize(
    "header",
    [
        "time;meter;kvarh;a;b",
        "time;meter;sell;sell;kvarh;x",
        "x;time;meter;a;b;c",
        "upload_time;read_time;MeterID;kwh_sell;kwh_buy;kvarh",
        "time;device_id;meter_serial;kwh_sell;kwh_buy;kvarh",
        "time;meter;a;buy;kvarh;sell 1;sell 2",
    ],
)
def test_rows_under_a_header_that_leaves_the_columns_in_doubt_are_not_guessed_at(header):
    readings = read(f"{header}\n20260302_12:00;007;1;2;3\n")
    assert (len(readings), readings.findings[-1].rule) == (0, "ambiguous-header")


def test_lines_are_numbered_as_an_editor_shows_them():
    assert read("Title\r\n\r\n" + HEADER + CLEAN).table[LINE].tolist() == [4, 5]


@pytest.mark.parametrize(
    ("content", "rule"),
    [(gzip.compress(CLEAN.encode()), "not-text"), (b"0" * (LARGEST_FILE + 1), "too-large"), (b"Dear lab,", "no-rows")],
    ids=["gzip", "too large", "prose"],
)
def test_a_file_that_is_no_list_of_rows_is_unreadable_as_a_whole(content, rule):
    assert [finding.rule for finding in read(content).findings if finding.unreadable] == [rule]


def test_a_flood_of_bad_rows_is_counted_in_full_and_listed_in_part():
    readings = read("20260302_12:00;007;x;2;3\n" * (MOST_LISTED + 50) + CLEAN)
    assert (readings.unreadable, len(readings.findings), len(readings)) == (MOST_LISTED + 50, MOST_LISTED + 1, 2)


def test_a_finding_never_carries_control_characters():
    assert "\\x1b[2J" in str(read(CLEAN + "20260302_12:00;007;\x1b[2J;2;3").findings[0].message)


@given(st.integers(0, 10**25), st.integers(0, 10**30), st.integers(1, 50))
def test_a_value_of_any_precision_is_kept_exactly_through_storage(whole, fraction, places):
    value = f"{whole}.{fraction:0{places}}"
    stored = Readings.load(read(f"20260302_12:00;007;1;{value};3").dump())
    assert Decimal(stored.registers.spelled(0)[1]) == Decimal(value)


@pytest.mark.parametrize("content", ["", CLEAN, "Title\n" + CLEAN + "20260302_12:00;007;-1;2;3"])
def test_stored_readings_load_as_they_were(content):
    before = read(content)
    after = Readings.load(memoryview(before.dump()))
    assert (after.meters, after.table.tolist(), after.findings) == (
        before.meters,
        before.table.tolist(),
        before.findings,
    )


@given(st.binary(max_size=200) | st.text(";,.\t\"'<>_:-+ \r\n\0T0123456789e；", max_size=80).map(str.encode))
def test_no_bytes_crash_the_reader_or_disturb_the_rows_before_them(noise):
    assert set(MEANING) <= set(meaning(read(CLEAN.encode() * 10 + noise)))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp950"])
def test_a_damaged_byte_under_a_chinese_header_costs_its_own_row(encoding):
    whole = buy_first("時間;電表;購電;售電;無效電力").encode(encoding)
    damaged = read_upload(whole + b"20260303_00:01;007;5.1\xff3;1235;70.02\n", TAIPEI)
    assert (damaged.table.tolist(), damaged.unreadable) == (read_upload(whole, TAIPEI).table.tolist(), 1)
