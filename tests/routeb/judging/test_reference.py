import io
import zipfile
from datetime import date, datetime, time

import openpyxl
import pytest
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, to_excel

from routeb.judging.findings import Unreadable, UnusableFile
from routeb.judging.reference import Reference, read_reference
from routeb.judging.rows.workbook import read_workbook
from tests.routeb.judging.test_rows import CLEAN, MEANING, meaning
from tests.routeb.judging.weeks import METER, TAIPEI, row

LATE, MIDNIGHT = datetime.fromisoformat("2026-03-02 23:59"), datetime.fromisoformat("2026-03-02 23:59:59.999")
CELLS = [[LATE, "007", 1234.5, 5.123, 70], [MIDNIGHT, "007", "1234.75", 5.023 + 0.1, 70.01]]


def merged(*texts, meters=(METER,)):
    files = [(f"{number}.csv", text.encode()) for number, text in enumerate(texts, 1)]
    return Reference.of([(name, read_reference(data, name, TAIPEI)) for name, data in files], meters)


def workbook(*sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet(f"S{len(book.sheetnames)}")
        for cells in rows:
            sheet.append(cells)
    book.save(file)
    return file.getvalue()


def test_files_merge_in_any_order_and_a_repeated_row_is_harmless():
    series = merged(row("Mon 12:30") + row("Mon 12:00"), row("Mon 12:15", meter="7") + row("Mon 12:30", "1003.00"))[
        METER
    ]
    assert [series.registers.spelled(position)[0] for position in range(len(series))] == ["1000", "1001.5", "1003"]


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (row("Mon 12:15", "1001.5000000001"), "2.csv, line 1: Meter 007 reads .* same minute in 1.csv, line 2"),
        (row("Mon 12:30", buy="4.999"), "2.csv, line 1: A register of meter 007 falls .* in 1.csv, line 2"),
        (row("Mon 12:30", "1" + "0" * 12), "2.csv, line 1: .* too large"),
        (row("Mon 12:45") + row("Mon 12:30", "-1"), "2.csv, line 2: kwh_sell is negative"),
        (f"20260302_12:30;{METER};1;2;\n" * 2 + row("Mon 12:45"), "2.csv, line 1: kvarh has no value"),
    ],
)
def test_a_doubtful_reference_is_refused_with_both_places(second, message):
    with pytest.raises(UnusableFile, match=message):
        merged(row("Mon 12:00") + row("Mon 12:15"), second)


def test_meters_that_are_not_on_the_bench_are_left_out_whatever_they_read():
    reference = merged(row("Mon 12:00") + row("Mon 12:00", meter="9") + row("Mon 12:15", "1", meter="9"))
    assert (list(reference.series), reference.other_meters) == ([METER], ("9",))


def test_an_id_that_fits_two_meters_is_refused():
    with pytest.raises(UnusableFile, match=r"line 1: The meter id “7” fits several"):
        merged(row("Mon 12:00", meter="7"), meters=("07", "007"))


@pytest.mark.parametrize(
    "sheets",
    [
        [CELLS],
        [[["Route A export"], [], ["時間", "表號", "售電", "購電", "kVARh"], *CELLS]],
        [[["Notes"]], CELLS[:1], CELLS[1:]],
        [[[line] for line in CLEAN.splitlines()]],
        [[[None, "meter", "time", "kvarh", "buy", "sell"], *([None, m, t, k, b, s] for t, m, s, b, k in CELLS)]],
        [
            [
                ["date", "time", "meter", "sell", "buy", "kvarh"],
                [date(2026, 3, 2), time(23, 59), *CELLS[0][1:]],
                [date(2026, 3, 3), time(0), *CELLS[1][1:]],
            ]
        ],
    ],
    ids=["cells", "title and header", "sheets", "one column", "another order", "date and time apart"],
)
def test_a_workbook_reads_as_the_clean_file(sheets):
    assert meaning(read_reference(workbook(*sheets), "lab.xlsx", TAIPEI)) == MEANING


def in_formats(ids, *rows, epoch=WINDOWS_EPOCH):
    """The first cells of each row are in the built-in formats of these ids, which a workbook does not spell out."""
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.epoch = epoch
    for cells in rows:
        book.active.append(cells)
        for cell, id in zip(book.active[book.active.max_row], ids, strict=False):
            cell.number_format = "General"
            cell._style.numFmtId = id
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    ("ids", "epoch"), [([77], WINDOWS_EPOCH), ([55], WINDOWS_EPOCH), ([31, 33], WINDOWS_EPOCH), ([77], MAC_EPOCH)]
)
def test_dates_in_excels_chinese_and_thai_formats_are_read(ids, epoch):
    rows = [[to_excel(moment, epoch), *rest] for moment, *rest in CELLS]
    if len(ids) == 2:
        header = ["日期", "時間", "表號", "售電", "購電", "kVARh"]
        rows = [header, [46083, 1439 / 1440, *CELLS[0][1:]], [46084, 0, *CELLS[1][1:]]]
    assert meaning(read_reference(in_formats(ids, *rows, epoch=epoch), "lab.xlsx", TAIPEI)) == MEANING


def test_a_bad_cell_is_named_by_sheet_and_row():
    with pytest.raises(UnusableFile, match=r"lab.xlsx \[S1\], line 3: kvarh is negative"):
        read_reference(workbook([*CELLS, [LATE, "007", 1, 2, -3]]), "lab.xlsx", TAIPEI)


def test_the_filled_rows_of_all_sheets_count_towards_the_limit():
    data = workbook([CELLS[0], [], CELLS[1]], CELLS[:1])
    numbers = {title: [number for number, _cells in rows] for title, rows in read_workbook(data, 2**20, 3)}
    assert numbers == {"Sheet": [], "S1": [1, 3], "S2": [1]}
    with pytest.raises(Unreadable, match="too-large"):
        list(read_workbook(data, 2**20, 2))


def test_a_zip_that_is_no_workbook_is_refused():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("reference.csv", CLEAN)
    for data in (file.getvalue(), workbook(CELLS)[:-100]):
        with pytest.raises(UnusableFile, match="not a readable xlsx workbook"):
            read_reference(data, "lab.xlsx", TAIPEI)
