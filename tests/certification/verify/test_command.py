import json
import os
import subprocess
import sys

import pytest
from cryptography.hazmat.primitives.serialization import Encoding

from certification.console import UnusableInput
from certification.verify.certificates import as_pem, fingerprint, read_certificates
from certification.verify.command import run
from tests.certification.verify.bundles import JUDGES, LAB, STRANGER, contents, genuine, members_of, signed
from tests.support.command import gridcert

PEM = as_pem(LAB.certificate)


@pytest.fixture
def verify(tmp_path, capsys):
    def run_on(content, *options, trust=PEM):
        (tmp_path / "file").write_bytes(content)
        (tmp_path / "lab.pem").write_text(trust)
        code = run([str(tmp_path / "file"), "--trust", str(tmp_path / "lab.pem"), *options], JUDGES)
        printed = capsys.readouterr().out
        return code, json.loads(printed) if options else printed

    return run_on


@pytest.mark.parametrize(
    ("make", "answer"),
    [
        (genuine, (0, True, True, "fail")),
        (lambda: members_of(genuine())["report.pdf"], (0, True, None, "fail")),
        (lambda: signed(contents(), verdict="pass"), (1, True, False, "pass")),
        (lambda: signed(contents(), STRANGER), (1, False, False, None)),
        (lambda: genuine()[:-100], (1, False, False, None)),
        (lambda: b"", (1, False, False, None)),
    ],
)
def test_it_exits_0_only_for_what_holds_whatever_the_verdict_inside(verify, make, answer):
    code, printed = verify(make(), "--json")
    assert (code, printed["authentic"], printed["reproduced"], printed["verdict"]) == answer


def test_the_table_gives_both_answers_and_keeps_escapes_from_the_terminal(verify):
    _code, printed = verify(signed(contents(), customer="[red]A\x1b[2J\nB", purpose="demonstration"))
    expected = [
        "Authentic    yes",
        "Reproduced   yes",
        "[red]A\\x1b[2J\\nB",
        fingerprint(LAB.certificate),
        "certifies nothing",
    ]
    assert [words for words in expected if words not in printed] == []


def test_a_trust_file_without_a_certificate_is_unusable(verify):
    with pytest.raises(UnusableInput, match=r"lab\.pem: holds no certificate"):
        verify(genuine(), trust="a letter")


@pytest.mark.parametrize(
    "saved",
    [
        LAB.certificate.public_bytes(Encoding.DER),
        PEM.replace("\n", "\r\n").encode("utf-8-sig"),
        PEM.encode("utf-16"),
        ("The lab's certificate:\n\n" + PEM.replace("\n", " \n\n  ")).encode(),
    ],
    ids=["der", "windows", "utf-16", "pasted"],
)
def test_a_certificate_is_read_however_it_was_saved(saved):
    assert read_certificates(saved) == [LAB.certificate]


def test_a_missing_file_gives_one_line_and_exit_2(tmp_path):
    (tmp_path / "lab.pem").write_text(PEM)
    done = gridcert("verify", "absent.zip", "--trust", "lab.pem", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (2, "gridcert verify: absent.zip: No such file or directory\n")


def test_it_loads_no_django_and_leaves_nothing_behind(tmp_path):
    (tmp_path / "bundle.zip").write_bytes(genuine())
    (tmp_path / "lab.pem").write_text(PEM)
    script = (
        "import sys; from portal import cli, schemes; "
        f"schemes.JUDGES.update({JUDGES}); code = cli.main(); sys.exit(code or 'django' in sys.modules)"
    )
    arguments = ["verify", tmp_path / "bundle.zip", "--trust", tmp_path / "lab.pem"]
    environment = os.environ | {"GRIDCERT_HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", script, *arguments], env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bundle.zip", "lab.pem"]
