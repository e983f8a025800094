import json

import pytest

from certification.console import UnusableInput
from routeb.cli.routeb_check import main
from tests.routeb.judging.weeks import row, rows


@pytest.fixture
def file(tmp_path):
    (tmp_path / "ACME_20260302").mkdir()
    path = tmp_path / "ACME_20260302" / "2026030212_007_a1.csv"
    path.write_text(rows("Mon 12:00", 60))
    return path


def checked(capsys, *arguments):
    return main([*map(str, arguments), "--json"]), json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("levels_up", [0, 1, 2])
def test_a_clean_file_has_no_finding_alone_or_in_its_folder(file, levels_up, capsys):
    code, document = checked(capsys, [file, *file.parents][levels_up])
    assert (code, document["rows"], document["findings"]) == (0, 60, [])
    assert document["files"][0]["first_row"]["kwh_sell"] == "1000"


def test_a_format_finding_exits_0_and_an_unreadable_row_exits_1(file, capsys):
    file.write_text(rows("Mon 12:00", 2), encoding="utf-16")
    code, document = checked(capsys, file)
    assert (code, [finding["rule"] for finding in document["findings"]]) == (0, ["utf-16"])
    file.write_text(row("Mon 12:00") + row("Mon 12:01", "-1"))
    assert main([str(file)]) == 1
    assert f"{file}:2: unreadable: kwh_sell is negative" in capsys.readouterr().out


def test_an_empty_file_is_no_success(file):
    file.write_text("")
    assert main([str(file)]) == 1


def test_meters_and_company_are_checked_once_they_are_given(file, capsys):
    code, document = checked(capsys, file.parent, "--meter", "008", "--company-id", "OTHER")
    assert (code, [finding["rule"] for finding in document["findings"]]) == (1, ["folder", "unknown-meter"])


@pytest.mark.parametrize(("values", "code", "verdict"), [(("1002", "5"), 0, "pass"), (("5", "1002"), 1, "fail")])
def test_readings_from_the_meters_run_the_trial(file, tmp_path, values, code, verdict, capsys):
    (tmp_path / "taken.csv").write_text(row("Mon 12:20", *values))
    result, document = checked(capsys, file, "--readings", tmp_path / "taken.csv")
    assert (result, document["trial"]["verdict"]) == (code, verdict)


def test_a_missing_file_and_an_empty_folder_are_refused(tmp_path):
    for path, message in ((tmp_path / "absent.csv", "No such file"), (tmp_path, "holds no files")):
        with pytest.raises(UnusableInput, match=message):
            main([str(path)])
