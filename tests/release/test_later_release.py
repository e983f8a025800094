"""Records and campaigns outlive a change to the plans."""

import json

import pytest
import time_machine

from ocpp_gateway.runs.simulating import simulate_run
from tests.ocpp_gateway.runs import stand
from tests.release import releases
from tests.release.later import later_source, python
from tests.routeb.portal.lab import Lab, at
from tests.support import records
from tests.support.outside import CHECKOUT

SLOW = pytest.mark.acceptance
FIRST = releases.FOLDER / "0.1.0"
UNFINISHED = sorted(releases.FOLDER.glob(f"*{releases.UNFINISHED}"))


@pytest.fixture(scope="module")
def later(tmp_path_factory):
    return later_source(tmp_path_factory.mktemp("later"))


def verify(source, bundle, certificate, *options):
    done = python(source, "-m", "portal", "verify", bundle, "--trust", certificate, *options)
    assert done.stderr == ""
    return done.returncode, json.loads(done.stdout) if options else done.stdout


def signed_today(cast, plan):
    if plan != "route-b":
        campaign = stand.prepared(stand.demonstrating(cast), plan)
        simulate_run(campaign, actor=cast.staff)
        return records.sign(cast, campaign)
    with time_machine.travel(at(-7, "10:00").timestamp()) as clock:
        lab = Lab(cast, clock)
        lab.set_up_bench(meter_models=1, brands="A")
        lab.inbox_is_up()
        return records.sign(cast, lab.hold(lab.scheduled()[0]).campaign)


@pytest.mark.parametrize(
    ("plan", "told"),
    [
        ("pea-volta", ["PEA-20: today's rules cannot judge it", "that-very-id is new", "NEW-1 is new"]),
        pytest.param("wallbox", ["that-very-id is new", "NEW-1 is new"], marks=SLOW),
        ("route-b", ["the expected value on record is"]),
    ],
)
def test_a_later_release_reproduces_todays_bundle_and_says_what_it_would_judge_otherwise(
    cast, later, tmp_path, plan, told
):
    _report, bundle, certificate = records.save_files(signed_today(cast, plan), tmp_path)
    code, found = verify(later, bundle, certificate, "--json")
    assert (code, found["authentic"], found["reproduced"], found["verdict"]) == (0, True, True, "pass"), found
    assert (found["problems"], found["differences"], found["today"]["agrees"]) == ([], [], False)
    assert [words for words in told if words not in " ".join(found["notes"])] == []


@pytest.mark.parametrize(
    "plan", ["pea-volta", pytest.param("wallbox", marks=SLOW), pytest.param("route-b", marks=SLOW)]
)
def test_it_cannot_judge_a_bundle_of_the_first_release_and_names_what_can(later, plan):
    code, printed = verify(later, FIRST / f"{plan}.zip", FIRST / releases.CERTIFICATES)
    expected = ["Authentic    yes", "Reproduced   cannot be judged here", "Gridcert 0.1.0 (commit 5717dfb)"]
    assert (code, [words for words in expected if words not in printed]) == (1, [])
    assert "the evidence gives" not in printed


NEW = {"NEW": ["NEW-1"]}
GOING_ON = {
    "pea-volta in progress": ("pass", {"RUN_AGAIN": ["PEA-20"], **NEW}),
    "route-b in progress": ("pass", {}),
    "pea-volta in review": ("pass", {"RUN_AGAIN": ["PEA-11", "PEA-20"], **NEW}),
    "route-b in review": ("pass", {}),
    "wallbox approved": ("pass", NEW),
    "pea-volta in a run": ("incomplete", NEW),
}
# Version 5 takes steps that these cases' journals of 0.1.0 lack.
AFTER_0_1_0 = {"wallbox approved": ["A.1", "A.5", "D.2", "E.4", "E.9"], "pea-volta in a run": ["PEA-06"]}


def gone_on(source, folder, names, home):
    done = python(source, "-m", "tests.release.going_on", folder, *names, GRIDCERT_HOME=str(home))
    assert (done.returncode, done.stderr) == (0, ""), done.stderr
    found = json.loads(done.stdout)
    assert found.pop("rehearsal") == ["%PDF-", True]
    for name, each in found.items():
        assert (each["verdict"], each["recheck"]) == (GOING_ON[name][0], [True, True, ""]), name
        assert each["is_of_this_version"]
        assert each["attempts"] >= each["attempts_before"] > 0
    return found


@pytest.mark.parametrize("folder", UNFINISHED, ids=lambda folder: folder.name)
@pytest.mark.parametrize("name", [pytest.param(name, marks=[] if "in progress" in name else SLOW) for name in GOING_ON])
def test_an_unfinished_campaign_goes_on_to_a_reproduced_record_under_a_changed_plan(later, folder, name, tmp_path):
    fates = gone_on(later, folder, [name], tmp_path)[name]["fates"]
    again = AFTER_0_1_0.get(name) if folder.name.startswith("0.1.0") else None
    is_all_run_again = again and name == "pea-volta in a run"  # It had got through only one case.
    assert bool(fates.pop("KEPT", None)) != bool(is_all_run_again)
    fates.pop("NOT_RUN", None)
    assert fates == GOING_ON[name][1] | ({"RUN_AGAIN": again} if again else {})


@SLOW
@pytest.mark.parametrize("folder", UNFINISHED, ids=lambda folder: folder.name)
def test_they_all_go_on_under_this_release(folder, tmp_path):
    assert gone_on(CHECKOUT, folder, GOING_ON, tmp_path).keys() == GOING_ON.keys()
