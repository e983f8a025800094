import signal
import socket
from datetime import UTC, datetime
from pathlib import Path
from xml.etree import ElementTree

import pytest

from certification.checks import Check, Outcome
from certification.console import UnusableInput
from certification.text import _
from certification.verdicts import Verdict
from ocpp_gateway.bench.revision import ManualItem, Revision
from ocpp_gateway.bench.sheet import SHORT_VALUES
from ocpp_gateway.plans.registry import PLANS
from ocpp_gateway.plans.revision_file import revision_file
from ocpp_gateway.simulator.hardware import Hardware
from ocpp_gateway.simulator.platform_server import RunningPlatform
from ocpp_gateway.simulator.running import RunningCharger
from portal.launcher.ports import free_addresses
from portal.ocpp_test.junit import junit_xml
from portal.ocpp_test.options import parse
from portal.ocpp_test.results import Results, print_table
from tests.portal.ocpp_test.invoking import ocpp_test, verdicts


def processes_using(folder):
    def uses(process):
        try:
            return str(folder).encode() in (process / "environ").read_bytes()
        except OSError:
            return False

    return [process.name for process in Path("/proc").glob("[0-9]*") if uses(process)]


def test_it_tests_the_first_charger_to_connect_and_leaves_nothing_behind(tmp_path):
    port, junit, own = free_addresses().ports["ws"], tmp_path / "junit.xml", tmp_path / "own"
    with RunningCharger(
        f"ws://127.0.0.1:{port}/ocpp/my%20box", password="any key", hardware=Hardware(connectors=2)
    ) as charger:
        arguments = [
            "--plan",
            "pea-volta",
            "--case",
            "pea-06",
            "--case",
            "PEA-12,PEA-21,PEA-22",
            "--listen",
            f"127.0.0.1:{port}",
        ]
        arguments += [
            "--rig",
            charger.rig_url,
            "--unattended",
            "--json",
            "--junit",
            junit,
            "--html",
            tmp_path / "page.html",
        ]
        elsewhere = {"GRIDCERT_HOME": str(own), "DATABASE_URL": f"sqlite:///{own}/own.sqlite3"}
        with ocpp_test(tmp_path, *arguments, **elsewhere) as invocation:
            results = invocation.results()
    assert (results["plan"], results["timings"], results["charger"]) == ("pea-volta", "rehearsal", "my box")
    assert verdicts(results) == dict.fromkeys(["PEA-06", "PEA-12", "PEA-21", "PEA-22"], "pass")
    assert results["terms"]["features"]["connectors"] == 2
    assert (results["verdict"], invocation.process.returncode) == ("pass", 0)
    assert "3/4 PEA-06 pass" in invocation.said
    assert ElementTree.parse(junit).getroot().get("tests") == "4"
    page = (tmp_path / "page.html").read_text()
    assert (page.count('<ol class="story">'), "<script" in page, "RemoteStopTransaction" in page) == (4, False, True)
    invocation.assert_replays()
    assert not own.exists()
    assert list((tmp_path / "tmp").iterdir()) == processes_using(tmp_path / "tmp") == []


def test_it_rehearses_against_a_labs_revision(tmp_path):
    item = ManualItem("Leakage", "Measure it.", most="3.5", unit="mA")
    revision = Revision("2027-A", "2027-01-04", {"read_keys": ("NoSuchKey",)}, manual_items=(item,))
    (file := tmp_path / "revision.json").write_bytes(revision_file("pea-volta", revision))
    arguments = ["--plan", "pea-volta", "--revision", file, "--case", "m-1,PEA-12", "--json"]
    with ocpp_test(tmp_path, *arguments) as invocation, RunningCharger(f"{invocation.endpoint}/CP1"):
        invocation.has_said("Type the value in mA")
        invocation.type("1.2")
        assert verdicts(invocation.results()) == {"PEA-12": "fail", "M-1": "pass"}
    invocation.assert_replays()
    with pytest.raises(UnusableInput, match="revises pea-volta, and not wallbox"):
        parse(["--plan", "wallbox", "--revision", str(file)])


def test_it_asks_in_the_terminal_and_ctrl_c_still_cleans_up_and_reports(tmp_path):
    arguments = ["--plan", "pea-volta", "--case", "PEA-03,PEA-20", "--operator", "Test operator"]
    with ocpp_test(tmp_path, *arguments) as invocation, RunningCharger(f"{invocation.endpoint}/CP1") as charger:
        invocation.has_said("Type the number of your answer")
        invocation.type("99")
        invocation.has_said("Choose one of the answers.")
        invocation.type("faulted")
        invocation.has_said("if you cannot.", times=2)
        invocation.process.send_signal(signal.SIGINT)
        table = invocation.finish()
        assert charger.rig("GET", "/api/display").body["status"] == "Available"
    assert invocation.process.returncode == 1
    assert "observed: Faulted" in invocation.said  # As soon as the case ended.
    for words in ("observed: Faulted", "attested by: Test operator", "It has not been run.", "(1 fail, 1 incomplete)"):
        assert words in table
    assert list((tmp_path / "tmp").iterdir()) == []


def test_a_late_enter_does_not_answer_the_next_prompt(tmp_path):
    arguments = ["--plan", "pea-volta", "--case", "PEA-01"]
    with ocpp_test(tmp_path, *arguments) as invocation, RunningCharger(f"{invocation.endpoint}/CP1") as charger:
        invocation.has_said("Plug the vehicle")
        charger.rig("POST", "/api/set_state", {"state": "C"})
        invocation.has_said('Type "done" when it is done')
        invocation.type("")
        invocation.has_said("type A card", times=2)
        invocation.process.stdin.close()
        invocation.finish()
    assert "closed by itself" in invocation.said
    answers = [line for line in (tmp_path / "trace.jsonl").read_text().splitlines() if '"declined"' in line]
    assert answers
    assert [line for line in answers if '"declined":true' not in line.replace(" ", "")] == []


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--case Z.9", "no case or group 'Z.9'"),
        ("--listen 9000x", "not HOST:PORT"),
        ("--listen 127.0.0.1:70000", "not a port"),
        ("--rig 127.0.0.1:80", "not an address"),
        ("--phases 4", "--phases: Give a number from 1 to 3"),
        ("--ac --dc", "not allowed with"),
        ("--set patience=1", "no setting 'patience'"),
        ("--set reboot_wait=soon", "reboot_wait: This value is of the wrong type"),
        ("--junit /no/such/folder/junit.xml", "cannot be written"),
        ("--security-profiles 1,4", "not a list of 1, 2 and 3"),
        ("--declare /no/such/file", "--declare: /no/such/file: No such file"),
        ("--firmware-image pyproject.toml", "wallbox updates no firmware"),
        ("--firmware-signature pyproject.toml", "need each other"),
        ("--wait 0", "whole number of seconds"),
    ],
)
def test_unusable_options_are_named_in_one_line(arguments, cause):
    with pytest.raises(UnusableInput, match=cause) as refusal:
        parse(["--plan", "wallbox", *arguments.split()])
    assert "\n" not in str(refusal.value)


def test_it_assumes_ac_three_phases_and_every_option_unless_told():
    assumed = parse(["--plan", "pea-volta"]).terms.features
    assert (assumed.dc, assumed.phases, assumed.smart_charging, assumed.time_of_use) == (False, 3, True, True)
    told = "--plan pea-volta --dc --lowest-output 2000 --no-time-of-use --set reboot-wait=60 --listen [::1]:9000"
    options = parse(told.split())
    features = options.terms.features
    assert (features.dc, features.lowest_output_watts, features.time_of_use) == (True, 2000, False)
    assert (options.terms.settings.reboot_wait, options.host, options.ports["ws"]) == (60, "::1", 9000)


def results_with(*checks):
    plan = PLANS["wallbox"]
    outcomes = [Outcome(f"A.{number}", _("A case"), (check,)) for number, check in enumerate(checks, 1)]
    return Results(plan, plan.terms("rehearsal"), "CP\x01", datetime(2026, 3, 2, tzinfo=UTC), outcomes, {"A.1": 1.5})


def test_junit_is_red_for_whatever_keeps_the_plan_from_passing():
    checks = [Check("one", _("A check"), verdict) for verdict in Verdict]
    suite = ElementTree.fromstring(junit_xml(results_with(*checks, Check(SHORT_VALUES, _("Short"), Verdict.SKIPPED))))[
        0
    ]
    marks = [[child.tag for child in case if child.tag != "system-out"] for case in suite.iter("testcase")]
    assert marks == [[], ["failure"], ["skipped"], ["error"], ["error"], ["error"]]
    assert [suite.get(name) for name in ("tests", "failures", "errors", "skipped")] == ["6", "1", "3", "1"]


def test_a_chargers_text_stays_text_in_the_table_and_in_junit(capsys):
    results = results_with(Check("one", _("A check"), Verdict.FAIL, "Accepted", "\x1b[2J[bold]<&>\uffff"))
    print_table(results)
    shown = r"\x1b[2J[bold]<&>\uffff"
    assert shown in capsys.readouterr().out
    assert shown in ElementTree.fromstring(junit_xml(results)).find(".//failure").text


@pytest.mark.acceptance
def test_a_run_takes_its_platform_from_the_command_line_with_the_chargers_own_login(tmp_path):
    with RunningPlatform({"SIM": b"its own password"}) as platform, socket.create_server(("127.0.0.1", 0)) as free:
        port, app = free.getsockname()[1], platform.app("SIM")
        free.close()
        with RunningCharger(f"ws://127.0.0.1:{port}/ocpp/SIM", password="its own password") as charger:
            arguments = ["--plan", "pea-volta", "--case", "PEA-06", "--json", "--listen", f"127.0.0.1:{port}"]
            with ocpp_test(tmp_path, *arguments, "--rig", charger.rig_url, "--upstream", platform.address) as command:
                command.has_said("start charging at connector 1")
                app.start(1)
                command.has_said("stop charging at connector 1")
                app.stop(1)
                results = command.results()
    assert (results["verdict"], results["terms"]["platform"], app.station.sessions) == ("pass", "127.0.0.1", {})
    command.assert_replays()
