import json
import os
import signal
import subprocess
import sys
import urllib.request
import zipfile

import pytest

from portal.launcher.services import forget_the_real_installation
from tests.portal.processes import children_of, processes
from tests.support.command import GRIDCERT, gridcert
from tests.support.outside import CHECKOUT


@pytest.mark.acceptance
@pytest.mark.needs("ps")
def test_the_demo_serves_pages_on_data_of_its_own_and_leaves_nothing_when_stopped(tmp_path):
    elsewhere = {"DATABASE_URL": "postgres://127.0.0.1:1/real", "GRIDCERT_PUBLIC_URL": "https://lab.example.test"}
    environment = {**os.environ, "GRIDCERT_HOME": str(tmp_path), **elsewhere}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*GRIDCERT, "demo"], env=environment, **pipes) as demo:
        try:
            with urllib.request.urlopen(demo.stdout.readline().split()[-1]) as page:
                assert b"Sign in" in page.read()
            assert demo.stderr.readline().startswith("[1/")
            children = children_of(demo).keys()
        finally:
            demo.send_signal(signal.SIGTERM)
        assert "Traceback" not in demo.stderr.read()
    assert children
    assert not children & processes().keys()
    assert [path.name for path in tmp_path.rglob("*")] == ["demo"]


def test_a_temporary_installation_inherits_nothing_that_leads_to_the_real_one(monkeypatch):
    real = ("DATABASE_URL", "REDIS_URL", "EMAIL_URL", "GRIDCERT_S3_URL", "GRIDCERT_PUBLIC_URL", "GRIDCERT_VAULT_KEY")
    harmless = {"GRIDCERT_LOG_LEVEL": "INFO", "PATH": "/bin"}
    with monkeypatch.context() as patch:
        patch.setattr(os, "environ", environment := dict.fromkeys(real, "real") | harmless)
        forget_the_real_installation()
    assert environment == harmless


def test_a_folder_that_cannot_be_written_is_named_before_anything_starts():
    result = gridcert("demo", "--exit", "--out", "/dev/null/out")
    assert (result.returncode, result.stderr) == (2, "gridcert demo: cannot write to /dev/null/out: Not a directory\n")


@pytest.mark.acceptance
@pytest.mark.needs("git", "openssl", "pdfsig")
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_writes_records_that_others_accept(tmp_path, source):
    def run(*command, cwd=tmp_path):
        environment = {**os.environ, "GRIDCERT_HOME": str(cwd / "home")}
        result = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
        assert result.returncode == 0, result.stdout + result.stderr
        return result

    package = f"git+{CHECKOUT.as_uri()}"
    if source == "wheel":
        run(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, CHECKOUT)
        package = next(tmp_path.glob("*.whl"))
    run(sys.executable, "-m", "venv", "empty")
    run("empty/bin/pip", "install", "--quiet", package)
    complaints = run("empty/bin/gridcert", "demo", "--exit", "--out", "out").stderr
    assert [line for line in complaints.splitlines() if not line.startswith("[")] == []

    index = json.loads((tmp_path / "out" / "demo.json").read_text())
    assert {account["role"] for account in index["accounts"]} == {"vendor", "staff", "manager", "auditor"}
    verdicts = [(record["plan"], record["verdict"]) for record in index["records"]]
    assert verdicts == [
        ("pea-volta", "pass"),
        ("pea-volta", "fail"),
        *((plan, "pass") for plan in ("wallbox", "route-b", "ocpp16")),
    ]
    for record in index["records"]:
        report, bundle, trusted = (tmp_path / "out" / record[name] for name in ("report", "bundle", "certificate"))
        signature = run("pdfsig", report).stdout
        assert "Signature is Valid" in signature
        assert "Total document signed" in signature

        (elsewhere := tmp_path / bundle.stem).mkdir()
        checked = run(tmp_path / "empty/bin/gridcert", "verify", bundle, "--trust", trusted, "--json", cwd=elsewhere)
        assert [json.loads(checked.stdout)[answer] for answer in ("authentic", "reproduced")] == [True, True]
        assert list(elsewhere.iterdir()) == []

        with zipfile.ZipFile(bundle) as archive:
            signed = [archive.extract(name, elsewhere) for name in ("manifest.p7s", "manifest.json")]
        cms = ["openssl", "cms", "-verify", "-binary", "-inform", "DER", "-CAfile", trusted]
        assert "successful" in run(*cms, "-in", signed[0], "-content", signed[1]).stderr
