import io
from decimal import Decimal

from openpyxl import load_workbook

from certification.pages.spreadsheets import workbook_download
from certification.text import _


def test_text_stays_text_and_numbers_stay_numbers():
    row = ["=1+1", "#N/A", "007", "a\x00\uffff\ud800", _("Pass"), 0, Decimal("94.9"), None]
    content = workbook_download({"Sheet": [["Head"] * len(row), row]}, "a.xlsx").getvalue()
    cells = load_workbook(io.BytesIO(content))["Sheet"][2]
    assert [cell.value for cell in cells] == ["=1+1", "#N/A", "007", "a\ufffd\ufffd\ufffd", "Pass", 0, 94.9, None]
    assert "".join(cell.data_type for cell in cells) == "sssssnnn"
