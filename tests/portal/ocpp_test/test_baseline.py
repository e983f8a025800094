import json
import signal
from datetime import UTC, datetime
from xml.etree import ElementTree

import pytest

from certification.checks import Check, Outcome
from certification.console import UnusableInput
from certification.text import _
from certification.verdicts import Verdict
from ocpp_gateway.plans.registry import PLANS
from ocpp_gateway.simulator.running import RunningCharger
from portal.launcher.ports import free_addresses
from portal.ocpp_test.junit import junit_xml
from portal.ocpp_test.options import parse
from portal.ocpp_test.results import Results
from tests.portal.ocpp_test.invoking import ocpp_test
from tests.support.waiting import eventually

PLAN = PLANS["pea-volta"]


def results(cases, baseline=None):
    """Each case is its checks' verdicts, by their ids."""
    outcomes = [
        Outcome(id, _("Case"), tuple(Check(name, _("Check"), Verdict(verdict)) for name, verdict in checks.items()))
        for id, checks in cases.items()
    ]
    return Results(PLAN, PLAN.terms(), "CP1", datetime.now(UTC), outcomes, {}, baseline=baseline)


def saved(folder, cases):
    (folder / "before.json").write_text(json.dumps(results(cases).as_json()), "utf-16")  # As PowerShell saves it.
    return str(folder / "before.json")


@pytest.mark.parametrize(
    ("before", "now", "new", "mended"),
    [
        ({"a": "fail"}, {"a": "fail"}, [], []),
        ({"a": "pass"}, {"a": "fail"}, ["a"], []),
        ({"a": "fail"}, {"a": "pass"}, [], ["a"]),
        ({"a": "fail", "b": "pass"}, {"a": "pass", "b": "fail"}, ["b"], ["a"]),
        ({"a": "incomplete"}, {"a": "incomplete"}, [], []),
        ({"a": "incomplete"}, {"a": "fail"}, ["a"], []),
        ({"a": "fail"}, {"lab": "error"}, ["lab"], []),
        ({"a": "fail"}, {}, [""], []),
        (None, {"a": "fail"}, ["a"], []),
    ],
)
def test_a_build_is_red_only_for_what_is_worse_than_before(tmp_path, before, now, new, mended):
    passing = {"PEA-01": {"a": "pass"}}
    file = saved(tmp_path, passing | ({} if before is None else {"PEA-06": before}))
    run = results(passing | {"PEA-06": now}, parse(["--plan", "pea-volta", "--baseline", file]).baseline)
    changes = run.as_json()["baseline"]
    assert (changes["newly_not_passing"].get("PEA-06", []), changes["mended"].get("PEA-06", [])) == (new, mended)
    junit = ElementTree.fromstring(junit_xml(run))
    assert run.is_green == (not new) == (junit.get("failures") == junit.get("errors") == "0")


def test_a_run_that_judged_nothing_is_never_green(tmp_path):
    nothing = {"PEA-06": {"a": "incomplete"}}
    baseline = parse(["--plan", "pea-volta", "--baseline", saved(tmp_path, nothing)]).baseline
    assert not results(nothing, baseline).is_green


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is not what"),
        ('{"plan": "pea-volta", "cases": [{"id": "A"}]}', "is not what"),
        ('{"plan": "x"}', "plan x"),
    ],
)
def test_a_wrong_baseline_is_refused_before_the_run(tmp_path, content, cause):
    (tmp_path / "before.json").write_text(content)
    with pytest.raises(UnusableInput, match=cause):
        parse(["--plan", "pea-volta", "--baseline", str(tmp_path / "before.json")])


@pytest.mark.acceptance
def test_a_failure_is_explained_and_traced_while_the_run_goes_on(tmp_path):
    before = saved(tmp_path, {"PEA-06": {"accepted": "fail"}})
    port = free_addresses().ports["ws"]
    arguments = ["--plan", "pea-volta", "--case", "PEA-06,PEA-04", "--listen", f"127.0.0.1:{port}", "--unattended"]
    with (
        RunningCharger(f"ws://127.0.0.1:{port}/ocpp/CP1", faults=["denies-remote-stop"]) as charger,
        ocpp_test(tmp_path, *arguments, "--rig", charger.rig_url, "--baseline", before) as invocation,
    ):
        invocation.has_said("observed: Rejected")
        invocation.has_said('"Rejected"')
        eventually(lambda: "RemoteStopTransaction" in (tmp_path / "trace.jsonl").read_text())
        assert invocation.process.poll() is None  # PEA-04 takes half a minute.
        invocation.process.send_signal(signal.SIGINT)
        assert "Newly not passing since the baseline: PEA-04" in invocation.finish()
