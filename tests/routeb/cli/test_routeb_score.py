import json
import os
import subprocess
import sys
import tarfile

import pytest

from routeb.cli import routeb_score, simulate_han
from tests.routeb.judging.oracle import restricted
from tests.routeb.judging.test_folder import LEAST, folder_with
from tests.support.command import gridcert
from tests.support.outside import outside_sample


@pytest.fixture(scope="module")
def clean_week(tmp_path_factory):
    folder = tmp_path_factory.mktemp("week")
    assert simulate_han.main(["--out", str(folder), "--meters", "2", "--monday", "2026-03-02"]) == 0
    return folder


def test_the_sample_week_scores_as_expected_on_a_server_in_another_zone(tmp_path):
    with tarfile.open(outside_sample("routeb-week.tar.gz")) as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            (tmp_path / member.name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / member.name).write_bytes(archive.extractfile(member).read())
    folder = tmp_path / "sample-week"
    result = gridcert("routeb_score", folder, "--json", env=os.environ | {"TZ": "America/Los_Angeles"})
    expected = json.loads((folder / "expected.json").read_text())
    assert (result.returncode, result.stderr) == (1, "")
    assert restricted(json.loads(result.stdout), expected) == expected


def test_a_clean_week_passes_with_a_table_and_no_flag(clean_week, capsys):
    assert routeb_score.main([str(clean_week)]) == 0
    output = capsys.readouterr().out
    assert "07100001 5760 5760 0 0 0 0 100.0 100.0 pass" in " ".join(output.split())
    assert (output.splitlines()[-1], "Flags" in output) == ("Verdict: Pass", False)


def test_a_running_week_shows_what_can_still_be_lost_and_no_verdict(tmp_path, capsys):
    folder_with(tmp_path, {"week.json": json.dumps(LEAST | {"as_of": "2026-03-02T13:30:00+08:00"})})
    assert routeb_score.main([str(tmp_path), "--as-vendor"]) == 1
    output = capsys.readouterr().out
    assert "1.6 1.6 229" in " ".join(output.split())
    assert "Verdict:" not in output


def test_a_vendors_text_cannot_steer_the_terminal(tmp_path, capsys):
    routeb_score.main([str(folder_with(tmp_path, {"uploads/day/a.csv": "20260302_12:00;\x1b[2J;1;2;3"}))])
    output = capsys.readouterr().out
    assert ("\x1b" in output, "day/a.csv:1: unreadable: The meter “\\x1b[2J”" in output) == (False, True)


def test_unusable_input_exits_2_with_one_line(tmp_path):
    result = gridcert("routeb_score", folder_with(tmp_path, {"uploads/b\n.csv": ""}), "--json")
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr == "gridcert routeb_score: uploads/b\\n.csv: arrivals.csv does not list this upload.\n"


def test_the_commands_start_without_django_or_celery():
    commands = "routeb.cli.routeb_score, routeb.cli.routeb_check, routeb.cli.simulate_han"
    code = f"import sys, {commands}, routeb.judging.folder.reader, routeb.judging.score; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"django", "celery", "openpyxl", "rich"} & set(loaded)
