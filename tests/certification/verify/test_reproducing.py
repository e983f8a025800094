"""What the lab's true key can sign, but the evidence does not bear out."""

import pytest

from certification.verify.judge_files import installed_judge
from tests.certification.verify.bundles import contents, said, signed, verified
from tests.support.plug_judge import judge_pins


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


def test_a_plan_that_this_version_lacks_cannot_be_judged_without_its_judge():
    found = verified(signed(contents(), judge=None), judges={})
    assert (found.reproduced, found.holds, found.cannot_judge.code) == (None, False, "plan-unknown")


@pytest.fixture
def judged_by(later):
    """Verifies a bundle that was signed with such a judge, and carries it."""

    def verify(expression, files=None, **on_cover):
        judges = later(f"replace({expression}, plan_version='1')")
        return verified(signed(files or contents(), judge=installed_judge(judges["plugs"]), **on_cover), judges=judges)

    return verify


def test_new_wording_is_no_difference_but_a_new_value_in_it_is(judged_by):
    files = contents()
    check_in(files)["observed"] = {"code": "Counted {count}", "values": {"count": 2}}
    files["results.json"]["attempts"][-1]["outcome"] = files["results.json"]["outcomes"][0]
    check = "Check('count', _('New'), Verdict.FAIL, 3, _('{count} pins').of(count=%d), (_('A note'),))"
    reworded = f"replace(found, outcomes=(Outcome('PLUG-1', _('Other'), ({check},)),))"
    assert judged_by(reworded % 2, files).holds
    assert "is Counted 2, but the evidence gives 5 pins" in said(judged_by(reworded % 5, files))


def test_only_a_demonstration_may_rest_on_simulated_evidence(judged_by):
    assert "cannot certify anything" in said(judged_by("replace(found, demonstration=True)"))
    assert judged_by("replace(found, demonstration=True)", purpose="demonstration").holds


def test_a_record_whose_evidence_shows_something_unsettled_is_not_reproduced(judged_by):
    found = judged_by("replace(found, blockers=(_('A flag has no answer.'),))")
    assert (found.reproduced, said(found)) == (False, "A flag has no answer.")


def test_a_case_that_needs_a_step_which_the_journal_lacks_is_named_and_not_given_a_verdict(judged_by):
    found = judged_by("replace(found, verdict=Verdict.INCOMPLETE, outcomes=(), unjudgeable={'PLUG-1': _('No scale.')})")
    assert (found.reproduced, said(found)) == (False, "PLUG-1: this version cannot judge it. No scale.")


def test_a_judge_of_another_plan_version_than_the_cover_names_is_caught(later):
    judges = later("found")
    bundle = signed(contents(), judge=installed_judge(judges["plugs"]))
    assert not_reproduced(bundle, judges=judges) == "judge disagrees with the manifest."


def test_what_an_earlier_version_made_of_an_attempt_cannot_be_invented():
    files = contents()
    files["results.json"]["attempts"][0]["before"] = [{"plan_version": "0", "outcome": judge_pins(3, 3).dump()}]
    assert not_reproduced(signed(files)) == "The audit trail does not bear out attempt 1 of PLUG-1."
