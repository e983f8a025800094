"""Which judge is run on a bundle, within what limits, and what is said where none can be."""

import json
import subprocess
import sys

import pytest

from certification.verify import judge_files, judge_process
from certification.verify.judge_files import JudgeFiles, installed_judge, released_digests
from certification.verify.output import as_json, as_lines
from portal.judges import present_digests
from portal.schemes import JUDGES
from tests.certification.verify.bundles import (
    JUDGE,
    STRANGER,
    contents,
    genuine,
    members_of,
    said,
    signed,
    verified,
    zipped,
)
from tests.release.later import copy_source

MODULE = "tests/support/plug_judge.py"
STRICTER = "replace(found, outcomes=(judge_pins(4, 2),), earlier={})"


def altered(code):
    return JudgeFiles({**JUDGE.files, MODULE: JUDGE.files[MODULE] + f"\n{code}\n".encode()})


@pytest.fixture
def release(monkeypatch, tmp_path):
    def put_on_the_list(judge):
        (tmp_path / "list").write_text(f"0.0.1 {judge.digest}\n")
        monkeypatch.setattr(judge_files, "RELEASED", tmp_path / "list")
        return judge

    return put_on_the_list


@pytest.fixture
def marking(tmp_path):
    """A judge that leaves a mark as soon as it is imported, and the mark."""
    return altered(f"open({str(tmp_path / 'mark')!r}, 'w').close()"), tmp_path / "mark"


def printed(found):
    return "\n".join(as_lines(found))


def test_the_present_judges_are_on_the_list():
    assert set(present_digests()) <= released_digests(), "run: python -m portal.judges"


def test_a_judge_holds_its_schemas_and_imports_no_django():
    charger, meter = (installed_judge(JUDGES[plan]) for plan in ("wallbox", "route-b"))
    assert {"ocpp/v16/schemas/BootNotification.json", "ocpp_gateway/plans/wallbox/limits.py"} <= charger.files.keys()
    assert "routeb/judging/rows/xlsx.py" in meter.files  # It is imported only when a workbook comes.
    assert {"django", "celery", "channels"}.isdisjoint(charger.libraries | meter.libraries)
    assert {"python", "numpy", "tzdata"} <= meter.label().libraries.keys()


def test_a_digest_depends_neither_on_the_install_path_nor_on_line_ends(tmp_path):
    copy_source(tmp_path / "另 一")
    for path in tmp_path.rglob("*.py"):
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    script = "import portal.judges as j; print(j.__file__, *j.present_digests(), sep='\\n')"
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path / "另 一", capture_output=True, check=True)
    source, *digests = done.stdout.decode().splitlines()
    assert (source.startswith(str(tmp_path)), digests) == (True, present_digests())


def test_the_manifest_names_the_judge_its_release_and_its_libraries():
    named = json.loads(members_of(genuine())["manifest.json"])["judge"]
    assert (named["digest"], named["release"]) == (JUDGE.digest, judge_files.present_release())
    assert named["libraries"]["python"] == sys.version.split()[0]


def test_a_released_judge_is_run_from_the_bundle(release, marking):
    judge, mark = marking
    found = verified(signed(contents(), judge=release(judge)))
    assert (found.holds, mark.exists(), found.today.agrees) == (True, True, True)


def test_an_altered_judge_under_the_labs_real_key_is_never_run(marking):
    judge, mark = marking
    found = verified(signed(contents(), judge=judge))
    assert (found.authentic, found.reproduced, found.holds, mark.exists()) == (True, None, False, False)
    assert as_json(found)["cannot_judge"]["code"] == "judge-unknown"
    assert "A newer Gridcert may know" in printed(found)


@pytest.mark.parametrize("path", [MODULE, "__main__.py", "json.py"])
def test_nor_is_one_that_goes_by_a_released_judges_digest(marking, path):
    judge, mark = marking
    files = contents() | {f"judge/{name}": each for name, each in JUDGE.files.items()}
    found = verified(signed(files | {f"judge/{path}": judge.files[MODULE]}))
    assert (found.reproduced, mark.exists()) == (False, False)
    assert said(found) == "The judge in the bundle is not the one that the manifest names."


def test_no_judge_is_run_unless_the_signature_holds(release, marking):
    judge, mark = marking
    members = members_of(signed(contents(), judge=release(judge)))
    changed = members | {"manifest.json": members["manifest.json"].replace(b"TR-1", b"TR-2")}
    for bundle in (signed(contents(), STRANGER, judge=judge), zipped(changed.items())):
        assert (verified(bundle).authentic, mark.exists()) == (False, False)


def test_what_todays_rules_make_of_it_is_information_and_no_finding(later, release):
    release(JUDGE)
    found = verified(genuine(), judges=later(STRICTER))
    assert (found.holds, found.findings) == (True, [])
    assert "PLUG-1 / count: the expected value on record is 3. Today's rules expect 4." in printed(found)
    assert as_json(found)["today"]["judged"]["plan_version"] == "2"


def test_a_plan_that_is_no_longer_offered_is_still_reproduced(release):
    release(JUDGE)
    assert verified(genuine(), judges={}).holds


def test_todays_rules_cannot_save_a_record_that_its_own_judge_contradicts(later, release):
    release(JUDGE)
    files = contents(counts=(4, 3)) | {"evidence/counts.txt": b"4 2"}
    lenient = later("replace(found, verdict=judge_pins(3, 3).verdict, outcomes=(judge_pins(3, 3),))")
    found = verified(signed(files, verdict="pass"), judges=lenient)
    assert (found.reproduced, found.today.agrees) == (False, True)


def test_a_bundle_without_a_judge_is_reproduced_by_todays_rules_if_they_agree(later):
    found = verified(signed(contents(), judge=None), judges=later("found"))
    assert found.holds
    assert "by today's rules (plan version 2)" in printed(found)


def test_where_they_do_not_it_cannot_be_judged_here_and_nothing_speaks_against_it(later):
    found = verified(signed(contents(), judge=None), judges=later(STRICTER))
    assert (found.reproduced, found.holds, found.findings) == (None, False, [])
    text = printed(found)
    assert [words for words in ("cannot be judged here", "Gridcert 0.1.0 (commit 5717dfb)") if words not in text] == []
    assert [words for words in ("NO", "but the evidence gives") if words in text] == []


def test_under_its_own_plan_version_a_false_one_is_still_false():
    files = contents(counts=(4, 3)) | {"evidence/counts.txt": b"4 2"}
    assert verified(signed(files, judge=None, verdict="pass")).reproduced is False


def test_what_needs_no_judge_is_found_without_one(later):
    found = verified(signed(contents(), judge=None, verdict="pass"), judges=later(STRICTER))
    assert (found.reproduced, said(found)) == (False, "results.json disagrees with the manifest.")


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("import time; time.sleep(60)", "stopped after 2 s"),
        pytest.param(
            "hoard = bytearray(600 * 2**20)",
            "ran out of memory",
            marks=pytest.mark.skipif(sys.platform != "linux", reason="only Linux holds a process to this limit"),
        ),
        ("import a_library_that_is_gone", "No module named 'a_library_that_is_gone'"),
        ("import routeb.judging, certification.audit", "No module named 'certification.audit'"),
    ],
)
def test_a_judge_that_passes_its_limits_or_fails_says_nothing_of_the_record(release, monkeypatch, code, words):
    monkeypatch.setattr(judge_process, "MEMORY_LIMIT_MIB", 512)
    monkeypatch.setattr(judge_process, "LEAST_SECONDS", 2 if "sleep" in code else 60)
    found = verified(signed(contents(), judge=release(altered(code))), judges={})
    assert (found.reproduced, found.findings) == (None, [])
    assert words in str(found.cannot_judge.message)


def test_a_refusal_on_other_libraries_may_be_theirs(monkeypatch):
    bundle = signed(contents() | {"evidence/counts.txt": b"many"})
    monkeypatch.setattr(judge_files.platform, "python_version", lambda: "4.0")
    found = verified(bundle)
    assert (found.reproduced, found.findings) == (None, [])
    assert "→ 4.0" in printed(found)
