"""A lab's revision of a plan, in virtual time, and its file."""

import json
import random
from dataclasses import replace
from datetime import timedelta

import pytest

from ocpp_gateway.bench.events import Answer, Asking
from ocpp_gateway.bench.revision import ManualItem, Revision
from ocpp_gateway.bench.terms import Features, InvalidTerms, Terms
from ocpp_gateway.plans.parameters import Number
from ocpp_gateway.plans.registry import plan_of
from ocpp_gateway.plans.revising import changes, checked
from ocpp_gateway.plans.revision_file import read_revision, revision_file
from ocpp_gateway.plans.virtual import START, charger_for
from ocpp_gateway.simulator.habits import HABITS
from tests.ocpp_gateway.plans.runs import PEA, WALLBOX, check, commands, not_passed, run, verdicts
from tests.ocpp_gateway.plans.test_operator import answering

TIMED = [f"PEA-{number}" for number in (13, 15, 16, 17, 18, 19, 20)]
NUMBERS = [each for each in PEA.parameters if isinstance(each, Number)]
PHOTO = {"name": "label.jpg", "size": 1, "sha256": "0" * 64}
LEAK = ManualItem("Leakage {current}", "Measure it.", "-0.5", "3.5", "mA")


def revised(plan=PEA, features=None, **parts):
    revision = checked(Revision("A", "2027-01-01", **parts), plan)
    return plan.terms(revision=revision, features=features or Features())


def set_to(simulation, key):
    return [each["value"] for each in commands(simulation.entries, "ChangeConfiguration") if each["key"] == key]


def some_values(seed):
    """Each at one of its bounds or between them."""
    choose = random.Random(seed)
    while True:
        values = {
            each.name: choose.choice([each.least, each.most, choose.randint(each.least, each.most)]) for each in NUMBERS
        }
        values["short_aligned"] = choose.choice([300, 600, 900, 1800, 3600])
        values["long_aligned"] = values["short_aligned"] * choose.choice([2, 3, 4, 12])
        try:
            return revised(values=values)
        except InvalidTerms:
            continue


def test_a_revised_period_is_the_one_that_is_set_and_measured():
    simulation = run("PEA-20", terms=revised(values={"heartbeat": 300}))
    assert (simulation.verdict, "240" in set_to(simulation, "HeartbeatInterval")) == ("pass", False)
    assert "Every 300 s" in check(simulation["PEA-20"], "heartbeat-period").rendered()["expected"]


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.acceptance) for seed in range(1, 25))])
def test_under_any_values_the_conforming_charger_passes_and_one_that_keeps_its_old_period_fails(seed):
    terms = some_values(seed)
    assert not_passed(run(*TIMED, terms=terms)) == []
    keys = {"HeartbeatInterval": 20, "WebSocketPingInterval": 19, "MeterValueSampleInterval": 13}
    keys |= {"TransactionMessageAttempts": 17, "TransactionMessageRetryInterval": 18}
    for key, item in keys.items():
        assert run(f"PEA-{item}", terms=terms, faults=[f"stale-{key}"]).verdict == "fail", key


def test_the_time_that_a_case_should_take_follows_its_period():
    terms = revised(values={"heartbeat": 900})
    expected = plan_of(terms).durations(terms, ["PEA-20"])["PEA-20"]
    assert expected == pytest.approx(run("PEA-20", terms=terms).seconds, rel=0.3)


def test_the_lists_of_keys_and_measurands_are_the_revisions():
    values = {
        "read_keys": ("heartbeatinterval", "VendorKey"),
        "changed_keys": ("MeterValuesSampledData",),
        "measurands": ("Voltage", "Power.Active.Import", "Energy.Active.Import.Register"),
    }
    simulation = run("PEA-11", "PEA-12", "PEA-14", terms=revised(values=values))
    assert verdicts(simulation["PEA-12"]) == {"keys": "fail", "types": "pass"}
    assert str(check(simulation["PEA-12"], "keys").observed) == "Missing: VendorKey"
    assert (simulation["PEA-11"].verdict, simulation["PEA-14"].verdict) == ("pass", "pass")
    assert "Energy.Active.Import.Register,Power.Active.Import,Voltage" in set_to(simulation, "MeterValuesSampledData")
    assert set_to(simulation, "TransactionMessageAttempts") == []


def test_the_wallbox_plan_has_its_values_too():
    values = {"changed_keys": ("HeartbeatInterval",), "changed_heartbeat_interval": 77}
    simulation = run("A.3", terms=revised(WALLBOX, values=values))
    assert (verdicts(simulation["A.3"]), set_to(simulation, "HeartbeatInterval")[0]) == ({"heartbeat": "pass"}, "77")


def test_an_item_can_be_left_out_and_an_option_demanded():
    terms = revised(features=Features(smart_charging=False), required=("PEA-26",), not_required=("PEA-06",))
    charger = charger_for(PEA.terms(), faults=["denies-remote-stop"])
    simulation = run("PEA-06", "PEA-26", "PEA-27", terms=terms, charger=charger)
    assert [simulation[id].verdict for id in ("PEA-06", "PEA-26", "PEA-27")] == ["skipped", "pass", "skipped"]
    assert "revision A does not require it" in str(simulation["PEA-06"].checks[0].observed)


def answered(item, answer, **options):
    terms = revised(manual_items=(item,))
    return run("M-1", terms=terms, operator=True, prepare=answering(answer), **options)["M-1"]


@pytest.mark.parametrize(("value", "verdict"), [("-0.5", "pass"), ("3.50", "pass"), ("3.5001", "fail"), ("-1", "fail")])
def test_a_number_passes_within_its_limits(value, verdict):
    outcome = answered(LEAK, lambda prompt: Answer(prompt.position, "Pat", value, remark="At {noon}"))
    result = outcome.checks[0].rendered()
    assert (outcome.verdict, str(outcome.title), result["attested_by"]) == (verdict, LEAK.title, "Pat")
    assert (result["expected"], result["notes"]) == ("From -0.5 mA to 3.5 mA", ["At {noon}"])


@pytest.mark.parametrize(
    ("value", "files", "verdict"),
    [
        ("pass", [Asking.CHOICE], "pass"),
        ("pass", [Asking.FILE], "pass"),
        ("pass", [], "incomplete"),
        ("fail", [], "fail"),
        ("", [], "incomplete"),
    ],
)
def test_a_wanted_photo_comes_with_the_answer_or_after_it(value, files, verdict):
    def answer(prompt):
        file = PHOTO if prompt.asking in files else None
        declined = not (file if prompt.asking is Asking.FILE else value)
        return Answer(prompt.position, "Pat", value, declined, file)

    assert answered(ManualItem("Label", "Read it.", photo=True), answer).verdict == verdict


def test_a_manual_item_that_nobody_answers_keeps_the_plan_from_passing():
    terms = revised(manual_items=(LEAK,))
    assert plan_of(terms).run_order()[0] == "M-1"
    assert run("M-1", "PEA-12", terms=terms).verdict == "incomplete"


def test_its_file_and_its_terms_come_back_as_they_were():
    terms = revised(values={"ping": 60}, not_required=("PEA-21",), manual_items=(replace(LEAK, title="漏電 ไฟรั่ว"),))
    content = revision_file(PEA.id, terms.revision)
    for saved in (
        content,
        content.decode().replace("\n", "\r\n").encode("utf-8-sig"),
        content.decode().encode("utf-16"),
    ):
        assert read_revision(saved, PEA) == terms.revision
    assert Terms.load(terms.dump()) == terms
    assert [str(each.subject)[:6] for each in changes(terms.revision, PEA)] == ["Ping i", "PEA-21", "M-1 漏電"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"plan": "wallbox"}, "revises wallbox, and not pea-volta"),
        ({"version": 2}, "version"),
        ({"date": "soon"}, "date"),
        ({"value": {}}, "value: It cannot be read"),
        ({"values": {"heart": 300}}, "no value heart"),
        ({"values": {"heartbeat": "300"}}, "heartbeat: Give a number from 30 to 1800"),
        ({"values": {"short_aligned": 700}}, "divide the day"),
        ({"values": {"long_aligned": 1200}}, "whole multiple"),
        ({"values": {"attempts": 20, "retry": 600}}, "The limit is"),
        ({"values": {"measurands": ["Voltage"]}}, "must keep"),
        ({"values": {"measurands": [["Voltage"]]}}, "Choose among"),
        ({"values": {"read_keys": ["a key"]}}, "is no key"),
        ({"values": {"changed_keys": []}}, "1 to 40"),
        ({"not_required": ["PEA-28"]}, "no item PEA-28"),
        ({"not_required": list(PEA.cases)}, "must stay required"),
        ({"manual_items": [{"title": "T", "instruction": "I", "least": "2", "most": "1"}]}, "upper limit"),
        ({"manual_items": [{"title": "T", "instruction": "I", "least": "NaN"}]}, "manual_items.0.least"),
    ],
)
def test_a_file_that_cannot_be_used_is_refused_with_the_place_and_the_cause(change, words):
    document = json.loads(revision_file(PEA.id, revised().revision)) | change
    with pytest.raises(InvalidTerms, match=words):
        read_revision(json.dumps(document).encode(), PEA)


@pytest.mark.parametrize("short", [300, 1800, 3600])
@pytest.mark.parametrize("minutes", [0, 10, 20, 35, 50])
def test_a_charger_may_wait_for_its_old_mark_whatever_the_revised_interval(short, minutes):
    terms = revised(values={"short_aligned": short, "long_aligned": 2 * short})
    start = START + timedelta(minutes=minutes)
    assert not_passed(run("PEA-15", terms=terms, habits=["waits-for-the-old-mark"], start=start)) == []


@pytest.mark.acceptance
@pytest.mark.parametrize("habit", HABITS)
def test_no_legal_habit_fails_under_revised_values(habit):
    for seed in range(3):
        simulation = run(*TIMED, terms=some_values(f"{habit} {seed}"), habits=[habit])
        assert [each for each in not_passed(simulation) if each[1]["verdict"] == "fail"] == [], seed
