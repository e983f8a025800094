import json
import subprocess
import sys

import pytest

from certification.console import UnusableInput
from ocpp_gateway.cli.ocpp_lint import main
from ocpp_gateway.protocol.trace import trace_line
from tests.ocpp_gateway.protocol.conversation import Conversation
from tests.support.command import gridcert
from tests.support.outside import CHECKOUT


@pytest.fixture
def save(tmp_path):
    def save(talk, before=b"", after=b""):
        path = tmp_path / "trace.jsonl"
        path.write_bytes(before + b"".join(map(trace_line, talk.entries)) + after)
        return str(path)

    return save


def test_json_gives_each_finding_with_the_line_of_the_file(save):
    talk = Conversation()
    talk.boot(chargePointSerialNumber="S" * 26)
    done = gridcert("ocpp_lint", save(talk, before=b"\n\n", after=b'{"t": "2026'), "--json")
    assert (done.returncode, done.stderr.endswith("line 5: skipped, as it is cut off\n")) == (1, True)
    finding = {
        "line": 3,
        "rule": "string-too-long",
        "layer": "schema",
        "severity": "error",
        "action": "BootNotification",
        "path": "chargePointSerialNumber",
        "message": "chargePointSerialNumber has 26 characters, and the limit is 25.",
        "side": "charger",
    }
    counts = {"error": 1, "warning": 0, "note": 0}
    assert json.loads(done.stdout) == {"frames": 2, "cut_off_line": 5, "counts": counts, "findings": [finding]}


def test_warnings_pass_and_a_plans_house_rules_apply_only_when_asked_for(save, capsys):
    talk = Conversation().booted()
    talk.status("Preparing", timestamp="1970-01-01T00:00:00.000Z")
    assert main([save(talk)]) == 0
    assert capsys.readouterr().out.endswith("8 frames: 0 errors, 1 warning, 0 notes\n")
    assert main([save(talk), "--plan", "pea-volta"]) == 1


def test_a_legal_trace_has_an_empty_list_of_findings(save, capsys):
    assert main([save(Conversation().booted()), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["findings"] == []


def test_the_table_groups_repeats_and_shows_a_chargers_text_as_text(save, capsys):
    talk = Conversation().booted()
    for _ in range(3):
        talk.call("Heartbeat", **{"[red]\x1b[2J\x9b\u202e": 1})
    assert main([save(talk)]) == 1
    table = capsys.readouterr().out
    assert table.count("property-unknown") == 1
    assert "8      3  error" in table
    assert r"[red]\u001b[2J\x9b\u202e" in table


@pytest.mark.parametrize("content", [b"", b"\n\n", b'{"hello": 1}\n', b"\x89PNG\r\n\x1a\n", b'{"t": "2026'])
def test_a_file_without_frames_is_no_pass(tmp_path, content):
    (tmp_path / "other").write_bytes(content)
    with pytest.raises(UnusableInput, match="other"):
        main([str(tmp_path / "other")])


def test_an_unusable_trace_prints_one_line_and_no_findings(save, tmp_path):
    talk = Conversation()
    talk.call("Explode")
    for path in (save(talk, after=b"not json\n"), tmp_path / "absent", tmp_path):
        done = gridcert("ocpp_lint", path, "--json")
        assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
        assert str(path) in done.stderr


def test_it_reads_standard_input_without_importing_django(save):
    script = "import sys; from portal.cli import main; code = main(); sys.exit(9 if 'django' in sys.modules else code)"
    trace = b"".join(map(trace_line, Conversation().booted().entries))
    done = subprocess.run([sys.executable, "-c", script, "ocpp_lint", "-"], input=trace, capture_output=True)
    assert (done.returncode, done.stdout) == (0, b"6 frames: 0 errors, 0 warnings, 0 notes\n")


@pytest.mark.acceptance
@pytest.mark.timeout(1800)
def test_a_million_frames_fit_in_300_mb_even_if_each_has_findings():
    done = subprocess.run(
        [sys.executable, CHECKOUT / "benchmarks" / "lint.py", "--json"], capture_output=True, check=True
    )
    clean, faulty = (json.loads(done.stdout)[name] for name in ("clean", "faulty"))
    assert (clean["frames"], clean["findings"], faulty["frames"]) == (1_000_000, 0, 1_000_000)
    assert faulty["findings"] > 1_000_000
    logs = [json.loads(done.stdout)[name] for name in ("steve", "everest", "docker")]
    assert [(log["frames"], log["findings"]) for log in logs] == [(1_000_000, 0)] * 3
    assert max(each["peak_mb"] for each in (clean, faulty, *logs)) < 300
