import html
import io
import re
from decimal import Decimal

import openpyxl
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from certification.refusal import Refused
from routeb.bench.importing import COLUMNS, Preview, import_bench_file
from routeb.bench.inventory import bench_of
from routeb.bench.spreadsheet import read_spreadsheet
from routeb.models import FanModel, Meter, MeterModel
from tests.routeb.portal.lab import bench_csv
from tests.support.cast import client_of

HEADER = "meter_id,meter_model,panel,position,tolerance\n"
CLEAN = HEADER + "007,甲型,single-phase,1,0.05\n008,M2,three-phase,1,0.01\n"


def meters_in(lab, content):
    preview = Preview(lab, read_spreadsheet(content, COLUMNS).rows)
    assert [str(line.problem) for line in preview.problems] == []
    return [(m.number, m.model.name, m.panel, m.position, m.model.tolerance) for m in preview.meters]


def workbook(*rows):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cell in book.active["A"]:
        cell.number_format = "000"
    book.save(content)
    return content.getvalue()


def test_a_file_as_people_save_it_gives_the_clean_files_bench(cast):
    header = HEADER.strip().split(",")
    spellings = [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp950"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace(",", ";").replace("0.0", "0,0").encode(),
        CLEAN.replace(",", "\t").encode(),
        CLEAN.replace(",", "；").encode("cp950"),
        CLEAN.replace("tolerance", "ＴＯＬＥＲＡＮＣＥ,notes; others").encode(),
        CLEAN.replace("M2", "M2\0\0").encode() + b"\x1a",
        CLEAN.replace(",", " , ").replace("\n", ",\n\n").encode(),
        ("Our bench, 2026\n\n" + CLEAN.replace("meter_id,meter_model", "Meter ID,Meter model")).encode(),
        CLEAN.replace("0.05", "5E-02").replace("008", "００８").replace("0.01", "０．０１").encode(),
        CLEAN.replace("007", '="007"').replace("008", "'008").encode(),
        "位置,電表編號,電表型號,表盤,容差\n1,007,甲型,單相,0.05\n1,008,M2,三相,0.010\n".encode(),
        workbook(["Our bench"], header, [7, "甲型", 1, 1.0, 0.05], ["008", "M2", 3, 1, 0.01]),
    ]
    expected = [("007", "甲型", "single-phase", 1, Decimal("0.05")), ("008", "M2", "three-phase", 1, Decimal("0.01"))]
    for content in [CLEAN.encode(), *spellings]:
        assert meters_in(cast.lab, content) == expected, content


def test_the_preview_names_each_bad_row_and_none_of_the_good_ones(cast):
    import_bench_file(cast.lab, CLEAN.encode(), actor=cast.staff)
    rows = {
        "100,M3,1,2,0.01": None,
        "100,M3,1,3,0.01": "100 is given twice. See: Row 2.",
        "101,M3,1,1,": "Position 1 of that panel holds meter 007.",
        "102,M3,1,x,": "The position “x” is not a whole number.",
        "103,M3,1,4,0.1": "The column tolerance of model M3 contradicts: Row 2.",
        "104,M4,2,5,": "The panel “2” is neither single-phase nor three-phase.",
        "105,M5,1,6,0.001": "tolerance: Ensure this value is greater than or equal to 0.01.",
        "106,M6,,7,": "The row lacks: panel.",
        "7,M3,1,8,": "7 differs from meter 007 only in leading zeros. Format the column as text.",
        "7.1E+6,M3,1,9": "A spreadsheet seems to have turned the id 7.1E+6 into a number. Format the column as text.",
        "=1+1,M3,1,10,": "meter id: A meter id begins with a letter or digit, and has no spaces or separators.",
        "107,M3,1,11,0,01": "“01” stands beyond the header's last column.",
        "108,M2,1,12,": "The meters of model M2 sit on the other panel.",
        "109,M3,,13,": None,
    }
    content = (HEADER + "\n".join(rows)).encode()
    lines = Preview(cast.lab, read_spreadsheet(content, COLUMNS).rows).lines
    assert [(line.row.line, line.problem and str(line.problem)) for line in lines] == list(enumerate(rows.values(), 2))
    with pytest.raises(Refused, match="Row 3: 100 is given twice"):
        import_bench_file(cast.lab, content, actor=cast.staff)
    assert Meter.objects.count() == 2


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"1,2,3\n", "Found no rows under a header"),
        (b"%PDF-1.7", "packed or binary"),
        (b"PK\x03\x04 broken", "not a readable xlsx"),
        (b"meter_id,meter,position\n1,2,3", "names a column twice"),
        (HEADER.encode() + b"1\n" * 5001, "more than 5000 rows"),
        (b" " * (2**21 + 1), "larger than 2 MiB"),
    ],
    ids=range(6),
)
def test_a_file_that_is_no_table_is_refused_with_its_cause(content, cause):
    with pytest.raises(Refused, match=cause):
        read_spreadsheet(content, COLUMNS)


def test_nothing_is_stored_until_the_preview_is_confirmed(cast):
    staff, path = client_of(cast.staff), reverse("routeb:bench_import")
    preview = staff.post(path, {"file": SimpleUploadedFile("bench.csv", bench_csv())}).text
    assert "Meters: 2. FAN modules: 4." in preview
    assert not MeterModel.objects.exists()
    rows = html.unescape(re.search(r'name="rows" value="([^"]+)"', preview)[1])
    assert staff.post(path, {"rows": rows + "x"}).status_code == 403
    assert "a rotation takes 2 weeks" in staff.post(path, {"rows": rows}, follow=True).text


@pytest.mark.parametrize(("position", "shown"), [("1", "<td>Row 2</td>"), ("x", "<strong>Row 2</strong>")])
def test_the_page_gives_the_number_of_each_row(cast, position, shown):
    file = SimpleUploadedFile("bench.csv", f"meter_id,meter_model,panel,position\n1,M,1,{position}".encode())
    assert shown in client_of(cast.staff).post(reverse("routeb:bench_import"), {"file": file}).text


def test_the_export_imports_as_the_same_bench_and_holds_no_formula(cast):
    import_bench_file(cast.lab, CLEAN.encode() + b"fan_serial,fan_brand,fan_model\n=A1,=cmd(),+F\n", actor=cast.staff)
    before = bench_of(cast.lab)
    exported = client_of(cast.auditor).get(reverse("routeb:bench_export")).getvalue()
    cells = [cell for sheet in openpyxl.load_workbook(io.BytesIO(exported)) for row in sheet for cell in row]
    assert [cell.data_type for cell in cells if cell.value == "=cmd()"] == ["s"]
    import_bench_file(cast.lab, exported, actor=cast.staff)
    assert bench_of(cast.lab) == before


def test_two_meters_can_change_places_in_one_import(cast):
    import_bench_file(cast.lab, (HEADER + "1,M,1,1\n2,M,1,2").encode(), actor=cast.staff)
    import_bench_file(cast.lab, (HEADER + "1,M,1,2\n2,M,1,1").encode(), actor=cast.staff)
    assert [meter.id for meter in bench_of(cast.lab).meters] == ["2", "1"]


def test_staff_edit_the_bench_in_pages(cast):
    staff = client_of(cast.staff)

    def add(kind, **fields):
        return staff.post(reverse("routeb:bench_add", args=[kind]), fields)

    add("meter-model", name="M1", panel="three-phase", tolerance="０.１")
    model = MeterModel.objects.get()
    add("meter", number="001", model=model.pk, position=1)
    assert "Position 1 of that panel holds meter 001." in add("meter", number="002", model=model.pk, position=1).text
    add("fan-model", brand="Acme", name="RF")
    add("fan-model", brand="ACME", name="PLC")
    add("fan-module", serial="S1", model=FanModel.objects.first().pk)
    bench = bench_of(cast.lab)
    assert (bench.brands, bench.meters[0].panel, bench.meters[0].tolerance) == (["Acme"], "three-phase", "0.1")
    assert "FAN modules of model Acme RF: 1 missing" in staff.get(reverse("routeb:bench")).text

    remove = reverse("routeb:bench_remove", args=["meter-model", model.pk])
    assert "meters first" in staff.post(remove).text
    assert [client_of(each).post(remove).status_code for each in (cast.auditor, cast.other_lab)] == [403, 404]
    foreign = client_of(cast.other_lab).post(reverse("routeb:bench_add", args=["meter"]), {"model": model.pk})
    assert "Select a valid choice" in foreign.text
    staff.post(reverse("routeb:bench_remove", args=["meter", Meter.objects.get().pk]))
    staff.post(remove)
    assert not MeterModel.objects.exists()


def test_merged_cells_hold_for_every_row_that_they_span_and_a_meter_is_spelled_either_way(cast):
    book, content = openpyxl.Workbook(), io.BytesIO()
    header = ["電錶編號", "電錶型號", "錶盤", "位置"]
    for row in (["位置"], header, ["007", "M1", "單相錶盤", 1], ["008", None, None, 2], ["009", "M2", None, 3]):
        book.active.append(row)
    for cells in ("A1:D1", "B3:B4", "C3:C5"):
        book.active.merge_cells(cells)
    book.save(content)
    assert [each[:4] for each in meters_in(cast.lab, content.getvalue())] == [
        ("007", "M1", "single-phase", 1),
        ("008", "M1", "single-phase", 2),
        ("009", "M2", "single-phase", 3),
    ]
