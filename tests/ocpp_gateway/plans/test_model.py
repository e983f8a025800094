import pytest

from certification.checks import Check, Outcome
from certification.text import _
from certification.verdicts import Verdict
from ocpp_gateway.bench.terms import Features
from tests.ocpp_gateway.plans.runs import PEA, WALLBOX

TERMS = PEA.terms()


def attempt(id, verdict="pass", check="some"):
    return Outcome(id, PEA.cases[id].title, (Check(check, _("Pass"), Verdict(verdict)),))


def passing(*left_out):
    return [attempt(id) for id in PEA.order if id not in left_out]


def closing():
    return [attempt("PEA-23"), attempt("PEA-24")]


def test_a_plan_passes_only_when_every_case_has():
    assert PEA.verdict(TERMS, passing()) == "pass"
    assert PEA.verdict(TERMS, passing("PEA-05")) == "incomplete"
    assert PEA.verdict(TERMS, []) == "incomplete"


def test_one_failure_decides_whatever_else_is_open():
    assert PEA.verdict(TERMS, [attempt("PEA-05", "fail"), attempt("PEA-06", "error")]) == "fail"


def test_an_option_counts_only_if_declared():
    attempts = passing("PEA-15", "PEA-16")
    assert PEA.verdict(PEA.terms(features=Features(time_of_use=False)), attempts) == "pass"
    assert PEA.verdict(TERMS, attempts) == "incomplete"


def test_only_a_skip_for_short_periods_blocks_a_pass():
    assert PEA.verdict(TERMS, [*passing(), attempt("PEA-20", "skipped"), *closing()]) == "pass"
    assert PEA.verdict(TERMS, [*passing(), attempt("PEA-20", "skipped", "short-values"), *closing()]) == "incomplete"


def test_the_latest_attempt_counts_once_the_closing_items_are_judged_again():
    attempts = [attempt("PEA-05", "fail"), *passing("PEA-05"), attempt("PEA-05")]
    assert PEA.verdict(TERMS, attempts) == "incomplete"
    assert PEA.verdict(TERMS, attempts + closing()) == "pass"


def test_a_later_run_takes_the_closing_items_along():
    assert PEA.run_order(["PEA-05"]) == ("PEA-05",)
    assert PEA.run_order(["PEA-05"], attempted=PEA.order) == ("PEA-05", "PEA-23", "PEA-24")


def test_a_group_runs_in_the_plans_order_and_an_unknown_id_is_named():
    assert WALLBOX.run_order(["C", "A.2"]) == ("C.2", "A.2", "C.1", "C.3")
    with pytest.raises(ValueError, match="no case or group 'Z'"):
        WALLBOX.run_order(["Z"])
