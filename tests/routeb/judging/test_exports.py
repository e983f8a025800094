"""The utility's own exports give the reference that the plain file gives."""

import io
from dataclasses import replace
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from openpyxl import Workbook

from routeb.forms.exports import sample_table
from routeb.judging.exports import ColumnMapping, convert, read_sheets
from routeb.judging.findings import UnusableFile
from routeb.judging.reference import Reference, failed_read_notes, read_reference
from routeb.scores.references import read_any

ZONE = ZoneInfo("Asia/Taipei")
PLAIN = b"""20260302_12:00;07100000;3257.584;0.004;368.04
20260302_12:15;07100000;3258.0000001;2.094;368.5
20260303_00:00;07100001;1.5;0;12
"""
WIDE = ColumnMapping("Meter", "Read at", ("kWh_delivered", "kWh_received", "kVARh"))
LONG = ColumnMapping("電錶號", "時間", ("kWh+", "kWh-", "kvarh"), date="日期", channel="通道", value="讀值", unit="Wh")
WIDE_TEXT = """Register report, 5" display
Read at,Owner,kVARh,kWh_received,kWh_delivered,Meter

2026-03-02 12:00,"Lab,
a;b;c;d",368.04,0.004,"3,257.584",07100000
2026-03-02 12:15,停電，補讀，估算，待查,368.5,2.094,3258.0000001,07100000
Read at,Owner,kVARh,kWh_received,kWh_delivered,Meter
2026-03-02 24:00,,12,0,1.5,7100001
Total,,,,6517.084,
"""
LONG_ROWS = [
    ("07100000", "115/03/02", "11:45", "3,257,584", "4", "368040"),
    ("07100000", "民國115年3月2日", "12:00", "3258000.0001", "2,094", "368500"),
    ("07100001", "1150302", "23:45", "1500", "0", "12000"),
]


def long_text(rows=LONG_ROWS):
    channels = (*LONG.registers, "V")
    lines = [
        f"{meter}\t{day}\t{time}\t{channel}\t{(*values, '-110')[number]}"
        for number, channel in enumerate(channels)
        for meter, day, time, *values in rows
    ]
    return "\r\n".join(["電錶號\t日期\t時間\t通道\t讀值", *lines])


def converted(content, mapping):
    return convert(read_sheets(content, "export"), mapping, "export", ZONE)


def assert_is_the_plain_one(readings):
    plain = read_reference(PLAIN, "plain", ZONE)
    expected, found = (Reference.of([("file", each)], ["07100000", "07100001"]) for each in (plain, readings))
    assert (expected.holds(found), found.holds(expected), len(readings)) == (True, True, 3)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp950"])
def test_any_names_in_any_order_between_titles_and_totals(encoding):
    assert_is_the_plain_one(converted(WIDE_TEXT.encode(encoding), WIDE).readings)


@pytest.mark.parametrize("encoding", ["utf-8", "cp950"])
def test_a_row_for_each_channel_in_wh_with_minguo_years_stamped_at_the_start(encoding):
    conversion = converted(long_text().encode(encoding), replace(LONG, minutes_later=15))
    assert_is_the_plain_one(conversion.readings)
    assert [row[-2:] for row in conversion.sources[2]] == [["kWh+", "1500"], ["kWh-", "0"], ["kvarh", "12000"]]


def test_a_workbook_with_real_dates_and_merged_cells():
    book, content = Workbook(), io.BytesIO()
    sheet = book.active
    sheet.append(["Readings"])
    sheet.merge_cells("A1:D1")
    sheet.append(["Meter", "Read\nat", "Channel", "Value"])
    for line in PLAIN.decode().splitlines():
        stamp, meter, *values = line.split(";")
        moment = datetime.strptime(stamp, "%Y%m%d_%H:%M") - timedelta(milliseconds=2)  # noqa: DTZ007
        for channel, value in enumerate(values, 1):
            sheet.append([meter, moment, channel, float(value)])
        for column in "AB":
            sheet.merge_cells(f"{column}{sheet.max_row - 2}:{column}{sheet.max_row}")
    book.save(content)
    mapping = ColumnMapping("Meter", "Read at", ("1", "2", "3"), channel="Channel", value="Value")
    assert_is_the_plain_one(converted(content.getvalue(), mapping).readings)


def test_a_reading_that_lacks_a_channel_is_left_out_with_a_note():
    readings = converted(long_text().replace("\t368500", "\tN/A").encode(), LONG).readings
    assert (len(readings), "left out: 1, the first on line 3" in str(failed_read_notes("x", readings)[0])) == (2, True)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("\t368500", "\t-1", "line 9: kvarh is negative"),
        ("1150302", "03/02/2026", "line 4: “03/02/2026 23:45” is not a date"),
        ("07100001\t", "\t", "line 4: The row names no meter"),
        ("\tV\t-110", "\tkvarh\t1", "line 11: Line 2 begins a reading of the same meter and minute"),
        ("\tkvarh\t", "\tkVAh\t", "The reading lacks one of"),
        ("\tk", "\tM", "The reading lacks one of"),
        ("\t11:45", "\tstray\t11:45", "line 2: The row has 6 columns"),
    ],
)
def test_a_doubtful_row_refuses_the_file(old, new, cause):
    with pytest.raises(UnusableFile, match=cause):
        converted(long_text().replace(old, new).encode(), LONG)


def test_a_mapping_fits_only_a_header_that_names_each_column_once():
    texts = (WIDE_TEXT, WIDE_TEXT.replace("Owner", "Meter"), PLAIN.decode())
    assert [WIDE.fits(read_sheets(text.encode(), "export")) for text in texts] == [True, False, False]


def test_a_comma_in_a_value_between_commas_is_not_guessed():
    with pytest.raises(UnusableFile, match="ambiguous"):
        converted(WIDE_TEXT.replace("3,257.584", "3,257").encode(), WIDE)


def test_a_long_file_whose_first_column_begins_as_a_zip_does_is_read_whole():
    rows = "".join(f"{n},A,2026-03-02 12:{n:02},1,2,3\n" for n in range(60))
    content = f"PK,Meter,Read at,kWh_delivered,kWh_received,kVARh\n{rows}".encode()
    assert len(read_any(content, "export", [WIDE], ZONE).readings) == 60


@pytest.mark.parametrize("header", [",meter,time,a,b,c", "meter,time,a,status,b,status"])
def test_a_samples_header_may_have_blank_or_repeated_names(header):
    content = f"Report\n{header}\n0,1,2,3,4,5\n6,7,8,9,10,11\n".encode()
    assert sample_table(read_sheets(content, "export"))[0] == header.split(",")
