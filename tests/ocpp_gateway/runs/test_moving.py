"""A charger campaign that began under another version of its plan."""

import pytest
from django.urls import reverse

from certification.models import Progress, Status
from certification.records.access import review_path
from certification.records.services import review
from certification.records.services.auditing import judge_again
from certification.records.tasks import recheck_records
from certification.refusal import Refused
from certification.services.moving import move_campaign, plan_move
from certification.verdicts import Verdict
from ocpp_gateway.bench.revision import Revision
from ocpp_gateway.models import PlanRevision
from ocpp_gateway.runs.comparing import grid, not_passed, runs_to_compare
from ocpp_gateway.runs.simulating import simulate_run
from ocpp_gateway.services.revisions import save_revision
from tests.certification.records.test_signing import pages_of
from tests.ocpp_gateway.runs.stand import demonstrating, fresh, prepared
from tests.support import records
from tests.support.cast import client_of


def under_an_old_plan(cast, cases, *, settings=None, **run):
    """That plan had 300 s, lacked PEA-05, and had a case that is gone."""
    old = Revision("Old", "2020-01-01", {"heartbeat": 300})
    save_revision(PlanRevision(lab=cast.lab, plan="pea-volta"), old, actor=cast.manager)
    campaign = prepared(demonstrating(cast))
    simulate_run(campaign, actor=cast.staff, cases=cases, **run)
    terms = fresh(campaign).terms["bench"]
    terms |= {"revision": None, "cases": [*(id for id in terms["cases"] if id != "PEA-05"), "PEA-99"]}
    terms["settings"] |= settings or {}
    campaign.save()
    return records.outdated(campaign)


def fates(move):
    return {line.id: line.fate.name for line in move.lines if line.fate.name != "NOT_RUN"}


def test_until_it_is_moved_it_keeps_its_own_list_and_takes_no_step(cast):
    campaign = under_an_old_plan(cast, ["PEA-06"])
    ids = [each.id for each in campaign.order.scheme.standing(campaign).outcomes]
    assert ("PEA-05" in ids, "PEA-99" in ids) == (False, True)
    with pytest.raises(Refused, match="Move it to version"):
        simulate_run(campaign, actor=cast.staff, cases=["PEA-12"])
    with pytest.raises(Refused, match="Move it to version"):
        review.submit_for_review(campaign, actor=cast.staff, note="Enough")
    runs = reverse("chargers:runs", args=[campaign.order_id, "official"])
    assert "See what will happen" in client_of(cast.staff).get(runs).text
    assert "It goes on once staff have moved it" in client_of(cast.vendor).get(runs).text


def test_its_pages_offer_no_run_and_no_draft_until_it_is_moved(cast):
    campaign, staff = under_an_old_plan(cast, ["PEA-06"]), client_of(cast.staff)
    offers = {
        campaign.charger_runs.get().attempts.get().get_absolute_url(): "Run this case again",
        review_path(campaign.order): "Draft of the report",
    }
    assert [words in staff.get(path).text for path, words in offers.items()] == [False, False]
    move_campaign(campaign, actor=cast.manager)
    assert [words in staff.get(path).text for path, words in offers.items()] == [True, True]


def test_a_pass_that_lacks_the_reset_which_confirms_it_must_be_run_again(cast, monkeypatch):
    campaign = prepared(demonstrating(cast))
    with monkeypatch.context() as earlier_plan:
        earlier_plan.setattr("ocpp_gateway.plans.retaking.confirm_resets", lambda bench: None)
        simulate_run(campaign, actor=cast.staff, cases=["PEA-07"])
    assert campaign.results.get().verdict == "pass"
    assert fates(plan_move(records.outdated(campaign))) == {"PEA-07": "RUN_AGAIN"}


def test_the_page_shows_what_will_happen_and_changes_nothing(cast):
    campaign = under_an_old_plan(cast, ["PEA-06", "PEA-20"])
    page = client_of(cast.staff).get(reverse("order_move", args=[campaign.order_id]))
    assert fates(page.context["move"]) == {
        "PEA-20": "RUN_AGAIN",
        "PEA-05": "NEW",
        "PEA-99": "DROPPED",
        "PEA-06": "KEPT",
    }
    assert fresh(campaign).is_outdated


def test_what_did_not_pass_and_the_comparison_go_by_the_new_version(cast):
    campaign = under_an_old_plan(cast, ["PEA-06", "PEA-20"])
    runs = runs_to_compare(cast.staff, campaign.order)
    assert not_passed(runs) == []
    move_campaign(campaign, actor=cast.manager)
    assert not_passed(runs) == ["PEA-20"]
    assert {row.id: row.cells[0].verdict for row in grid(runs, list(runs))} == {
        "PEA-06": "pass",
        "PEA-20": "incomplete",
    }


@pytest.mark.needs("pdftotext")
def test_a_failure_that_cannot_be_replayed_stays_on_record_and_still_needs_its_reason(cast):
    campaign = under_an_old_plan(cast, ["PEA-06", "PEA-20"], faults=["refuses-HeartbeatInterval"])
    move_campaign(campaign, actor=cast.manager)
    result = campaign.results.get(key="PEA-20")
    assert (result.outcome.verdict, result.outcomes_before[0][1].verdict) == (Verdict.INCOMPLETE, Verdict.FAIL)
    with pytest.raises(Refused, match="reason for running again"):
        simulate_run(campaign, actor=cast.staff, cases=["PEA-20"])

    record = records.sign(cast, campaign, why_incomplete="The sample has left.")  # By the manager who moved it.
    report = " ".join(pages_of(records.read_stored(record.report_sha256)))
    assert "Under plan version 0: Fail" in report
    assert f"Plan version {campaign.order.scheme.version} (Gridcert " in report
    job = judge_again(record, actor=cast.auditor)
    recheck_records()
    assert (fresh(job).reproduced, job.findings) == (True, [])


def test_a_pass_that_the_new_rules_fail_becomes_a_fail(cast):
    campaign = under_an_old_plan(cast, ["PEA-24"], habits=["slow-clock"], settings={"clock_seconds": 1})
    move = plan_move(campaign)
    assert (fates(move)["PEA-24"], move.before, move.after) == ("CHANGED", Verdict.INCOMPLETE, Verdict.FAIL)
    move_campaign(campaign, actor=cast.staff, seen=move.token)
    assert records.sign(cast, campaign).verdict == "fail"
    attempt = client_of(cast.vendor).get(campaign.charger_runs.get().attempts.get().get_absolute_url())
    assert "Under plan version 0: Pass" in attempt.text


def test_one_that_awaits_its_signature_goes_back_to_testing(cast):
    campaign = records.outdated(records.in_review(cast, 3))
    with pytest.raises(Refused, match="Move it to version"):
        review.approve(campaign, actor=cast.manager, address_confirmed=True)
    move_campaign(campaign, actor=cast.staff)
    assert (fresh(campaign).progress, fresh(campaign.order).status) == (Progress.RUNNING, Status.TESTING)
    assert str(campaign.order.history.last().sentence) == "Test staff moved the campaign from plan version 0 to 1."
    assert records.sign(cast, campaign).verdict == "pass"


def test_a_move_is_made_once_and_only_as_it_was_shown(cast):
    campaign = records.outdated(records.counted(cast, 3))
    with pytest.raises(Refused, match="has changed since"):
        move_campaign(campaign, actor=cast.staff, seen="another")
    stale = type(campaign).objects.get(pk=campaign.pk)
    move_campaign(campaign, actor=cast.staff)
    with pytest.raises(Refused):
        move_campaign(stale, actor=cast.staff)
    assert campaign.order.history.filter(action="campaign.moved").count() == 1
