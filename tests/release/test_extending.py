"""The examples of docs/extending.md, applied to a copy of the source and run there."""

import json
import os
import re
import subprocess
import sys
import zipfile

import pytest

from portal.schemes import SCHEMES
from tests.release.later import copy_source
from tests.support.outside import CHECKOUT

BLOCKS = re.findall(r"^```(\w+)\n(.*?)^```", (CHECKOUT / "docs/extending.md").read_text(encoding="utf-8"), re.M | re.S)
SESSIONS = [text for language, text in BLOCKS if language == "pycon"]
# Every other block is an edit, and begins with its file's path.
EDITS = [
    (language, *re.fullmatch(r"\{?# ([\w/.]+)[^\n]*\n(.*)", text, re.S).groups())
    for language, text in BLOCKS
    if language != "pycon"
]


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    source = copy_source(tmp_path_factory.mktemp("source"))
    for language, name, text in EDITS:
        (path := source / name).parent.mkdir(parents=True, exist_ok=True)
        content = path.read_text(encoding="utf-8") if path.exists() else ""
        path.write_text(patched(content, text) if language == "diff" else content + text, encoding="utf-8")
    return source


def patched(content, diff):
    old, new = ("".join(line[1:] for line in diff.splitlines(True) if line[0] != sign) for sign in "+-")
    assert content.count(f"\n{old}") == 1, f"the source no longer has:\n{old}"
    return content.replace(f"\n{old}", f"\n{new}")


def python(source, *arguments):
    """The copy, as the working folder, comes before the checkout, which gives only the tests."""
    environment = {**os.environ, "PYTHONPATH": str(CHECKOUT), "DJANGO_SETTINGS_MODULE": "tests.settings"}
    environment.pop("TEST_DATABASE", None)
    result = subprocess.run([sys.executable, *arguments], cwd=source, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def test_the_case_and_the_rule_do_what_the_page_shows(source):
    (source / "sessions.txt").write_text("\n".join(SESSIONS))
    examples = "".join(SESSIONS).count(">>> ")
    assert examples > 10
    assert f"\n{examples} passed" in python(source, "-m", "doctest", "-v", "sessions.txt")


def test_a_third_scheme_goes_from_application_to_verified_bundle_with_no_edit_to_certification(source):
    assert [name for _language, name, _text in EDITS if name.startswith("certification")] == []
    python(source, "-m", "tests.release.kettle_journey")
    found = json.loads(python(source, "-m", "portal", "verify", "bundle.zip", "--trust", "lab.pem", "--json"))
    assert (found["authentic"], found["reproduced"]) == (True, True)
    assert (found["record"]["plan"], found["judged"]["verdict"]) == ("kettles", "pass")
    with zipfile.ZipFile(source / "bundle.zip") as bundle:
        assert bundle.read("evidence/times.txt") == b"200\n170\n"
        attempts = json.loads(bundle.read("results.json"))["attempts"]
    assert [attempt["outcome"]["verdict"] for attempt in attempts] == ["fail", "pass"]


def test_the_examples_import_only_promised_names():
    promised = (CHECKOUT / "tests/release/surface.txt").read_text(encoding="utf-8").splitlines()
    code = "".join(text for language, _name, text in EDITS if language == "python")
    imports = re.findall(r"^from ((?:certification|ocpp_gateway)[\w.]*) import (.*)", code, re.M)
    used = {f"python {module}.{name}" for module, names in imports for name in names.split(", ")}
    assert len(used) > 20
    assert used - set(promised) == set()


def test_certification_names_no_scheme():
    """import-linter sees only imports. This also sees plan ids, addresses, templates and migrations."""
    names = re.compile("|".join([*SCHEMES, "ocpp", "routeb", "chargers:", "INT-HAN", r"PEA-\d"]), re.IGNORECASE)
    files = [path for path in (CHECKOUT / "certification").rglob("*.*") if path.suffix != ".pyc" and path.is_file()]
    assert len(files) > 100
    assert [path for path in files if names.search(path.read_text(encoding="utf-8", errors="replace"))] == []
