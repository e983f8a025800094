from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from routeb.judging.rows.careful import read_carefully
from routeb.judging.rows.fast import read_quickly
from tests.routeb.judging.test_rows import CLEAN, HEADER, SPELLINGS, as_bytes
from tests.routeb.judging.weeks import TAIPEI


def contents(readings):
    return readings.meters, readings.table.tolist(), readings.findings, readings.tails


def assert_paths_agree(files, zone=TAIPEI):
    for data, quick in zip(files, read_quickly(files, zone), strict=True):
        assert quick is None or contents(quick) == contents(read_carefully(data, zone))


@pytest.mark.parametrize("bom", ["", "\ufeff"])
@pytest.mark.parametrize("header", ["", HEADER, "時間;表號;售電;購電;kVARh\n", "ACME export\n"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_a_header_a_bom_and_crlf_stay_on_the_fast_path(bom, header, line_end):
    data = (bom + header + CLEAN).replace("\n", line_end).encode()
    assert contents(read_quickly([data], TAIPEI)[0]) == contents(read_carefully(data, TAIPEI))


def test_odd_files_do_not_disturb_their_neighbours():
    files = [data for content, _rule in SPELLINGS.values() for data in (as_bytes(content), CLEAN.encode(), b"")]
    assert_paths_agree(files)
    assert None not in read_quickly(files, TAIPEI)[1::3]


values = st.sampled_from(["0", "7", "0.5", "12.345", "999999999999.999999", "100", "3257.584"])
rows = st.builds(
    "{}_{}:{};{};{}{};{};{}".format,
    st.sampled_from(["20260302", "20260308", "20261101", "20261004"]),
    st.sampled_from(["00", "01", "02", "23"]),
    st.sampled_from(["00", "29", "59"]),
    st.sampled_from(["007", "008", "A-7", "b-7"]),
    st.sampled_from(["", " "]),
    values,
    values,
    values,
)


@st.composite
def nearly_clean_files(draw):
    data = (draw(st.sampled_from(["", HEADER, "\ufeff"])) + "\n".join(draw(st.lists(rows, max_size=4)))).encode()
    if draw(st.booleans()):
        position = draw(st.integers(0, len(data)))
        change = draw(st.sampled_from([b"", b"0", b"4", b"9", b";", b".", b"\r", b"\n", b" ", b"a", b"\0", b"\xff"]))
        data = data[:position] + change + data[position + draw(st.integers(0, 1)) :]
    return data


@given(
    st.lists(nearly_clean_files(), min_size=1, max_size=4),
    st.sampled_from([TAIPEI, ZoneInfo("America/New_York"), ZoneInfo("Australia/Lord_Howe")]),
)
def test_whatever_the_fast_path_reads_the_careful_path_reads_alike(files, zone):
    assert_paths_agree(files, zone)
