import pytest

from routeb.judging.check import check_uploads
from routeb.judging.rows.reader import read_upload
from routeb.judging.week import Upload, version_path
from tests.routeb.judging.weeks import METER, START, TAIPEI, row

ROW = row("Mon 12:59")
GOOD = "ACME_20260302/2026030212_007_a1.csv"


@pytest.mark.parametrize(
    ("name", "content", "rules"),
    [
        (GOOD, ROW, []),
        ("/" + GOOD, ROW, []),
        ("ACME_20260303/2026030212_007_a1.csv", ROW, ["folder"]),
        ("OTHER_20260302/2026030212_007_a1.csv", ROW, ["folder"]),
        ("ACME_20260302/2026030212_007_a1.txt", ROW, ["extension"]),
        ("ACME_20260302/readings.csv", ROW, ["file-name"]),
        ("ACME_20260302/2026030213_007_a1.csv", ROW, ["name-hour"]),
        ("ACME_20260302/2026030212_008_a1.csv", ROW, ["name-meter"]),
        (GOOD, ROW + row("Mon 13:00"), ["several-hours"]),
        (GOOD, ROW + row("Mon 13:00") + ROW, ["several-hours", "row-order"]),
        (GOOD, ROW + row("Mon 12:59", meter="008"), ["several-meters"]),
        (GOOD, row("Mon 12:59", meter="7"), ["meter-zeros"]),
        (GOOD, "", ["no-rows"]),
        ("ACME_20260302/.DS_Store", "\0\0\0\1Bud1", []),
    ],
)
def test_a_wrong_name_is_a_format_finding_and_costs_no_row(name, content, rules):
    upload = Upload("stored", START, read_upload(content.encode(), TAIPEI), name)
    (check,) = check_uploads([upload], TAIPEI, "ACME", [METER, "008"])
    assert [(finding.file, finding.rule) for finding in check.findings] == [("stored", rule) for rule in rules]
    assert (check.rows, check.unreadable) == (content.count("\n"), 0)


@pytest.mark.parametrize(
    ("name", "path"),
    [(GOOD, "ACME_20260302/000007_2026030212_007_a1.csv"), ("../../.x;\n", "__/000007__x__"), ("", "000007_upload")],
)
def test_a_version_path_is_safe_whatever_the_vendor_called_the_file(name, path):
    assert version_path(7, name) == path
