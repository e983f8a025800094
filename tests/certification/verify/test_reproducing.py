"""What the lab's true key can sign, but the evidence does not bear out."""

from dataclasses import replace

import pytest

from certification.text import _
from certification.verdicts import Verdict
from tests.certification.verify.bundles import contents, genuine, said, signed, verified
from tests.support import plug_judge
from tests.support.plug_judge import judge_pins

LATER = {"plugs": f"{__name__}.later_judge"}


def not_reproduced(bundle, **options):
    found = verified(bundle, **options)
    assert (found.authentic, found.reproduced, found.holds) == (True, False, False)
    return said(found)


def check_in(files):
    return files["results.json"]["outcomes"][0]["checks"][0]


def test_a_verdict_altered_everywhere_and_signed_again_is_caught():
    files = contents()
    files["results.json"] |= {"verdict": "pass", "outcomes": [judge_pins(3, 3).dump()]}
    assert not_reproduced(signed(files, verdict="pass")).splitlines() == [
        "PLUG-1: the verdict on record is pass, but the evidence gives fail.",
        "PLUG-1 / count: the verdict on record is pass, but the evidence gives fail.",
        "PLUG-1 / count: the observed value on record is 3, but the evidence gives 2.",
        "The campaign: the verdict on record is pass, but the evidence gives fail.",
    ]


def test_a_verdict_altered_only_on_the_cover_and_the_report_is_caught():
    assert "on record is pass, but the evidence gives fail" in not_reproduced(signed(contents(), verdict="pass"))


@pytest.mark.parametrize("claim", ["verdict", "number", "evidence", "purpose"])
def test_a_report_that_says_other_than_its_bundle_is_caught(claim):
    assert f"The report gives {claim} as other" in not_reproduced(signed(contents(), on_report={claim: "other"}))


@pytest.mark.parametrize(("name", "value"), [("expected", 2), ("observed", 9), ("evidence", [7]), ("attested_by", "X")])
def test_each_altered_part_of_a_check_is_a_difference(name, value):
    files = contents()
    check_in(files)[name] = value
    assert [(each.outcome, each.check, each.aspect) for each in verified(signed(files)).differences] == [
        ("PLUG-1", "count", name)
    ]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda results: results["outcomes"].clear(), "PLUG-1 follows from the evidence, but is not on record"),
        (lambda results: results["outcomes"][0]["checks"].clear(), "PLUG-1 / count follows from the evidence"),
        (lambda results: results["outcomes"][0].update(id="PLUG-2"), "PLUG-2 is on record, but the evidence does not"),
        (lambda results: results["outcomes"].append(results["outcomes"][0]), "PLUG-1 is on record more than once"),
        (
            lambda results: results["attempts"].pop(0),
            "Attempt 1 of PLUG-1 is in the audit trail, but not in the results",
        ),
        (lambda results: results["attempts"][0].update(outcome=judge_pins(3, 3).dump()), "PLUG-1 #1: the verdict"),
        (lambda results: results.pop("outcomes"), "results.json is not in the bundle's format"),
    ],
)
def test_results_that_were_added_dropped_or_bent_are_named(change, words):
    files = contents()
    change(files["results.json"])
    assert words in not_reproduced(signed(files))


def test_a_failed_last_attempt_cannot_be_cut_out_of_the_evidence():
    files = contents(counts=(3, 2)) | {"evidence/counts.txt": b"3"}
    files["results.json"] |= {"verdict": "pass", "outcomes": [judge_pins(3, 3).dump()]}
    assert "PLUG-1 #2: the verdict on record is fail" in not_reproduced(signed(files, verdict="pass"))


def test_an_attempt_that_was_turned_in_both_evidence_and_results_is_caught_by_the_trail():
    files = contents(counts=(4, 3)) | {"audit.json": contents(counts=(4, 2))["audit.json"]}
    assert not_reproduced(signed(files, verdict="pass")) == "The audit trail does not bear out attempt 2 of PLUG-1."


def test_a_passing_attempt_that_was_added_later_is_caught_by_the_trail():
    files = contents(counts=(4, 2, 3)) | {"audit.json": contents(counts=(4, 2))["audit.json"]}
    assert not_reproduced(signed(files, verdict="pass")) == "The audit trail does not bear out attempt 3 of PLUG-1."


def test_an_altered_audit_entry_is_named():
    files = contents()
    files["audit.json"][0]["actor"] = "Someone else"
    assert not_reproduced(signed(files)) == "Audit entry 1 was altered: it does not match its hash."


def test_audit_entries_of_another_order_are_named():
    assert "does not belong to this record" in not_reproduced(signed(contents(), order="another"))


def test_unreadable_evidence_is_named():
    assert "cannot be judged: counts.txt" in not_reproduced(signed(contents() | {"evidence/counts.txt": b"many"}))


def test_a_plan_that_this_version_lacks_is_authentic_but_not_reproduced():
    assert not_reproduced(genuine(), judges={}) == "This version cannot judge the plan plugs."


def later_judge(terms, evidence, show_progress):
    return later_judge.change(replace(plug_judge.judge(terms, evidence, show_progress), plan_version="2", earlier={}))


def with_check(judgement, **changes):
    (outcome,) = judgement.outcomes
    return replace(
        judgement, outcomes=(replace(outcome, title=_("Other"), checks=(replace(outcome.checks[0], **changes),)),)
    )


def test_new_wording_is_no_difference_but_a_new_value_in_it_is():
    files = contents()
    check_in(files)["observed"] = {"code": "Counted {count}", "values": {"count": 2}}
    files["results.json"]["attempts"][-1]["outcome"] = files["results.json"]["outcomes"][0]
    later_judge.change = lambda found: with_check(
        found, name=_("New"), notes=(_("A note"),), observed=_("{count} pins").of(count=2)
    )
    assert verified(signed(files), judges=LATER).holds
    later_judge.change = lambda found: with_check(found, observed=_("{count} pins").of(count=5))
    assert "is Counted 2, but the evidence gives 5 pins" in not_reproduced(signed(files), judges=LATER)


def test_under_a_later_version_a_bundle_stays_authentic_with_each_difference_shown():
    later_judge.change = lambda found: with_check(found, expected=4)
    assert (
        not_reproduced(genuine(), judges=LATER)
        == "PLUG-1 / count: the expected value on record is 3, but the evidence gives 4."
    )


def test_only_a_demonstration_may_rest_on_simulated_evidence():
    later_judge.change = lambda found: replace(found, demonstration=True)
    assert "cannot certify anything" in not_reproduced(genuine(), judges=LATER)
    assert verified(signed(contents(), purpose="demonstration"), judges=LATER).holds


def test_a_record_whose_evidence_shows_something_unsettled_is_not_reproduced():
    later_judge.change = lambda found: replace(found, blockers=(_("A flag has no answer."),))
    assert not_reproduced(genuine(), judges=LATER) == "A flag has no answer."


def test_a_case_that_needs_a_step_which_the_journal_lacks_is_named_and_not_given_a_verdict():
    unjudgeable = {"PLUG-1": _("It weighs the plug.")}
    later_judge.change = lambda found: replace(found, verdict=Verdict.INCOMPLETE, outcomes=(), unjudgeable=unjudgeable)
    assert not_reproduced(genuine(), judges=LATER) == "PLUG-1: this version cannot judge it. It weighs the plug."
