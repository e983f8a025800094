"""A disturbance is not a verdict, and no way out of one."""

from functools import cache
from random import Random

import pytest

from ocpp_gateway.plans import virtual
from ocpp_gateway.protocol.journal import Cause
from ocpp_gateway.simulator.faults import FAULTS
from ocpp_gateway.simulator.hardware import Hardware
from tests.ocpp_gateway.plans.disturbed import DISTURBANCES, disturbed, steps_of
from tests.ocpp_gateway.plans.runs import PEA, asks, check, commands, replayed, run, verdicts, why_retaken
from tests.ocpp_gateway.simulator.judged import CASES, judged, plan_with, reasons, shape_for

LONG = (pytest.mark.acceptance, pytest.mark.timeout(3600))


@cache
def terms_for(case, hardware):
    return virtual.terms_for(plan_with(case), hardware)


def cells(case, most, hardware, **variations):
    """Each disturbance after each step, or a seeded sample of them, with the run that results."""
    terms = terms_for(case, hardware)
    every = [(step, name) for step in steps_of(disturbed(terms, [case], **variations)) for name in DISTURBANCES]
    for cell in Random(case).sample(every, min(most, len(every))):
        yield cell, disturbed(terms, [case], *cell, **variations)


@pytest.mark.parametrize("most", [6, pytest.param(10**6, marks=LONG)], ids=["sample", "whole"])
@pytest.mark.parametrize("case", CASES)
def test_the_conforming_charger_passes_whatever_happens_at_whichever_step(case, most):
    for count, (cell, simulation) in enumerate(cells(case, most, shape_for(case))):
        assert (simulation.verdict, reasons(simulation[case])) == ("pass", []), cell
        if count % 10 == 0:
            assert replayed(simulation.entries, terms_for(case, shape_for(case))) == simulation.outcomes, cell


@pytest.mark.parametrize(
    ("name", "most"),
    [
        *((name, 2) for name in Random(0).sample(sorted(FAULTS), 40)),
        *(pytest.param(name, 60, marks=LONG) for name in FAULTS),
    ],
)
def test_no_disturbance_lets_a_fault_pass(name, most):
    fault = FAULTS[name]
    for case in fault.fails:
        # Some faults show only in another case's frames, or after another case.
        if disturbed(terms_for(case, fault.hardware), [case], faults=[name]).verdict == "fail":
            for cell, simulation in cells(case, most, fault.hardware, faults=[name]):
                assert simulation.verdict != "pass", (case, cell)


@pytest.mark.parametrize("disturbance", DISTURBANCES)
def test_the_result_says_why_it_was_taken_again_and_later_cases_pass(disturbance):
    cases, terms = ["PEA-13", "PEA-16", "PEA-23", "PEA-24"], PEA.terms()
    samples = [each.position for each in disturbed(terms, cases).entries if b"Sample.Periodic" in each.data]
    simulation = disturbed(terms, cases, samples[4] + 1, disturbance)
    cause = {"link": "connection ended", "supply": "connection ended", "clock": "clock was changed"}
    expected = cause.get(disturbance.split()[0], "stood still")
    expected = {"link held up for 20 s": "held a message up", "gateway restarted": "stopped"}.get(disturbance, expected)
    assert [outcome.verdict for outcome in simulation.outcomes] == ["pass"] * 4
    assert expected in why_retaken(simulation["PEA-13"])


@pytest.mark.parametrize("seconds", [15.01, 15.5, 16.5])
def test_a_link_that_comes_free_just_after_a_wait_has_ended_fails_nothing(monkeypatch, seconds):
    monkeypatch.setitem(DISTURBANCES, "held", lambda link: link.hold_up(seconds))
    terms = terms_for("A.4", Hardware())
    plugged = next(each for each in disturbed(terms, ["A.4"]).entries if b'"state":"B"' in each.data)
    assert disturbed(terms, ["A.4"], plugged.position - 1, "held").verdict == "pass"


def test_samples_that_come_in_a_burst_do_not_clear_a_meter_that_counts_too_little():
    terms, fault = terms_for("PEA-07", Hardware()), {"faults": ["counts-a-tenth"]}
    for each in disturbed(terms, ["PEA-07"], **fault).entries:
        if b'"Charging"' in each.data:
            assert disturbed(terms, ["PEA-07"], each.position, "link held up for 20 s", **fault).verdict == "fail"


@pytest.mark.parametrize(("case", "fault"), [("E.9", "ignores-hard-reset"), ("PEA-02", "ignores-soft-reset")])
def test_a_break_in_the_supply_does_not_pass_for_a_reset(case, fault):
    terms, kind = terms_for(case, Hardware()), fault.split("-")[1].title().encode()
    entries = disturbed(terms, [case], faults=[fault]).entries
    asked = next(each for each in entries if each.kind == "out" and b'"Reset"' in each.data and kind in each.data)
    assert disturbed(terms, [case], asked.position + 1, "supply cut for 5 s", faults=[fault]).verdict == "fail"


def dropping(cause, *actions):
    """At the next command of each action in turn."""

    def prepare(link):
        append, left = link.append, list(actions)

        def watching(kind, data):
            entry = append(kind, data)
            if left and asks(left[0])(entry):
                del left[0]
                link.drop(cause)
            return entry

        link.append = watching

    return prepare


START, STOP = "RemoteStartTransaction", "RemoteStopTransaction"


@pytest.mark.parametrize(
    ("cause", "actions", "verdict"),
    [
        (Cause.LOST, [START, START], "pass"),
        (Cause.LOST, [START, START, START], "fail"),
        (Cause.LOST, [START, STOP, START], "incomplete"),
        (Cause.LAB, [START, START, START], "error"),
    ],
)
def test_three_drops_fail_only_at_one_step_and_only_if_they_are_not_ours(cause, actions, verdict):
    outcome = run("E.8", prepare=dropping(cause, *actions))["E.8"]
    assert outcome.verdict == verdict
    if verdict == "fail":
        assert f"after {START}, all three times" in check(outcome, "stays-up").rendered()["observed"]


def test_a_failure_from_before_the_disturbance_stands_though_the_next_try_passes():
    def lie_once(link):
        received = link.append

        def lying(kind, data):
            if kind == "in" and b'"reason":"Local"' in data and not commands(link.entries, "Reset"):
                data = data.replace(b"Local", b"Other")
            return received(kind, data)

        link.append = lying
        dropping(Cause.LOST, "Reset")(link)

    outcome = run("PEA-10", terms=PEA.terms(), prepare=lie_once)["PEA-10"]
    assert why_retaken(outcome)
    assert [id for id, verdict in verdicts(outcome).items() if verdict == "fail"] == ["local"]


def test_a_charger_that_loops_is_told_so_once_and_fails_nothing():
    outcomes = list(judged(Hardware(), faults=["keeps-reconnecting"], cases=PEA.cases).values())
    (told,) = [at for at, outcome in enumerate(outcomes) if "even when left alone" in str(reasons(outcome))]
    assert {outcome.verdict for outcome in outcomes[told:]} == {"incomplete"}
    assert "fail" not in {outcome.verdict for outcome in outcomes}
    assert all(outcomes[told].id in str(reasons(outcome)) for outcome in outcomes[told + 1 :])


def test_cases_behind_a_transaction_that_cannot_be_ended_are_incomplete():
    outcomes = judged(Hardware(), faults=["never-stops"], cases=["PEA-01", "PEA-05", "PEA-20"])
    for outcome in outcomes.values():
        assert (outcome.verdict, "could not be ended" in str(reasons(outcome))) == ("incomplete", True), outcome.id


@pytest.mark.parametrize(
    ("name", "case", "lost"),
    [
        ("request-without-operator", "TC_074_CS", b'["CpoName"]'),  # The key is not absent for that.
        ("falls-back-to-old-firmware", "TC_044_1_CS", b'"UpdateFirmware"'),  # That boot is from before the update.
    ],
)
def test_a_command_that_is_lost_where_a_restart_was_allowed_lets_no_fault_pass(name, case, lost):
    terms, fault = terms_for(case, FAULTS[name].hardware), {"faults": [name]}
    steps = [each.position for each in disturbed(terms, [case], **fault).entries if lost in each.data]
    assert {disturbed(terms, [case], step, "supply cut for 5 s", **fault).verdict for step in steps} == {"fail"}


def unanswered(key, times):
    """The charger overhears the first readings of this key."""

    def prepare(link):
        received, left = link.charger.received, [times]

        def overhearing(text, now):
            if '"GetConfiguration"' in text and f'["{key}"]' in text and left[0]:
                left[0] -= 1
                text = ""
            return received(text, now)

        link.charger.received = overhearing

    return prepare


@pytest.mark.parametrize(
    ("case", "key", "faults", "verdict"),
    [
        ("TC_049_CS", "ReserveConnectorZeroSupported", [], "pass"),
        ("TC_005_1_CS", "UnlockConnectorOnEVSideDisconnect", [], "pass"),
        ("TC_023_CS", "LocalPreAuthorize", ["pre-authorises-anybody"], "fail"),
        ("A.2", "HeartbeatInterval", ["lists-some-keys"], "fail"),
        ("TC_074_CS", "CpoName", ["request-without-operator"], "fail"),
    ],
)
def test_a_key_whose_reading_is_not_answered_does_not_count_as_absent(case, key, faults, verdict):
    terms = terms_for(case, FAULTS[faults[0]].hardware if faults else shape_for(case))

    def outcome(times):
        charger = virtual.charger_for(terms, faults=faults)
        return virtual.simulate(terms, [case], charger=charger, prepare=unanswered(key, times))[case]

    assert outcome(1).verdict == verdict
    assert (silent := outcome(99)).verdict == "incomplete"
    assert "GetConfiguration was not answered" in str(reasons(silent))
