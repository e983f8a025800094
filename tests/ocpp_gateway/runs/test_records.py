"""Simulated runs in the demonstration lab, and what a campaign's runs give its signed record."""

from contextlib import contextmanager
from dataclasses import asdict, replace
from datetime import timedelta
from unittest.mock import patch

import pytest

from certification.console import UnusableInput
from certification.models import Device
from certification.refusal import Refused
from certification.verdicts import Verdict
from certification.verify.judging import Terms
from ocpp_gateway.bench.events import encode_cancel
from ocpp_gateway.bench.revision import Revision
from ocpp_gateway.models import Run
from ocpp_gateway.plans import virtual
from ocpp_gateway.protocol.journal import Kind
from ocpp_gateway.runs.judge import judge
from ocpp_gateway.runs.report import rehearsal_pdf
from ocpp_gateway.runs.simulating import simulate_run
from ocpp_gateway.runs.starting import start_rehearsal
from tests.certification.records.test_signing import pages_of
from tests.ocpp_gateway.runs.stand import DEVICE, as_if_connected, demonstrating, draft, fresh, prepared
from tests.support.records import evidence_of, sign, spooled

FAULT = "ignores-remote-stop"


def exported(campaign):
    evidence = evidence_of(fresh(campaign))
    return Terms(campaign.order.plan, campaign.plan_version, campaign.device, campaign.terms), evidence


def judged(terms, evidence):
    with spooled(evidence) as spool:
        return judge(terms, spool, lambda share: None)


def test_a_real_lab_cannot_simulate(cast):
    with pytest.raises(Refused, match="demonstration lab"):
        simulate_run(prepared(cast), actor=cast.staff)


@pytest.mark.parametrize("plan", ["pea-volta", pytest.param("wallbox", marks=pytest.mark.acceptance)])
def test_a_whole_simulated_plan_passes_and_is_reproduced_from_its_evidence(cast, plan):
    campaign = prepared(demonstrating(cast), plan)
    run = simulate_run(campaign, actor=cast.staff)
    standing = campaign.order.scheme.standing(campaign)
    assert (run.verdict, standing.verdict, standing.blockers) == ("pass", Verdict.PASS, ())
    assert judged(*exported(campaign)).outcomes == standing.outcomes


def test_a_campaign_with_a_repeated_case_and_mixed_timings_can_be_signed(cast):
    campaign = prepared(demonstrating(cast))
    simulate_run(campaign, actor=cast.staff, cases=["PEA-06", "PEA-23"], faults=[FAULT])
    simulate_run(campaign, actor=cast.staff, cases=["PEA-04", "PEA-06"], reason="A new relay", timings="rehearsal")
    results = [(each.key, each.attempt, each.verdict) for each in campaign.results.exclude(key="PEA-04")]
    assert [each for each in results if each[0] == "PEA-06"] == [("PEA-06", 1, "fail"), ("PEA-06", 2, "pass")]
    assert results[-1] == ("PEA-23", 2, "pass")
    assert campaign.results.get(key="PEA-06", attempt=2).reason == "A new relay"

    terms, evidence = exported(campaign)
    judgement = judged(terms, evidence)
    assert (judgement.earlier["PEA-06", 1].verdict, judgement.demonstration) == (Verdict.FAIL, True)
    assert sign(cast, campaign, why_incomplete="A short test").verdict == "incomplete"


def test_a_report_numbers_the_parts_as_the_form_does_and_gives_the_methods_full_title(cast):
    campaign = prepared(demonstrating(cast))
    simulate_run(campaign, actor=cast.staff, cases=["PEA-06"])
    scheme = campaign.order.scheme
    section = scheme.report_section(campaign, scheme.standing(campaign))
    assert [str(part.title)[:7] for part in section.blocks[1].parts] == ["Part 1:", "Part 2:", "Part 3:"]
    assert "compatibility with the PEA VOLTA Platform" in str(section.method)


def test_a_real_labs_bundle_cannot_claim_shorter_timings(cast):
    campaign = prepared(demonstrating(cast))
    simulate_run(campaign, actor=cast.staff, cases=["PEA-04"], timings="rehearsal")
    terms, evidence = exported(campaign)
    assert not judged(terms, evidence).unjudgeable
    as_real = replace(terms, terms={**terms.terms, "demonstration": False})
    assert list(judged(as_real, evidence).unjudgeable) == ["PEA-04"]


def test_evidence_with_a_gap_or_without_a_named_file_is_refused(cast):
    campaign = prepared(demonstrating(cast))
    simulate_run(campaign, actor=cast.staff, cases=["PEA-21"])
    terms, evidence = exported(campaign)
    with pytest.raises(UnusableInput, match=r"files/\d+-.* is missing"):
        judged(replace(terms, terms={**terms.terms, "demonstration": False}), evidence)
    lines = evidence["journal.jsonl"].splitlines(keepends=True)
    evidence["journal.jsonl"] = b"".join(lines[:5] + lines[6:])
    with pytest.raises(UnusableInput, match="lacks position 6"):
        judged(terms, evidence)


def test_a_lab_that_is_no_longer_a_demonstration_cannot_sign_its_simulated_runs(cast):
    campaign = prepared(demonstrating(cast))
    simulate_run(campaign, actor=cast.staff, cases=["PEA-06"])
    campaign.order.lab.is_demonstration = False
    assert "cannot be certified" in str(campaign.order.scheme.standing(campaign).blockers[0])


@contextmanager
def cancelled_at_once(after=None):
    """Each simulated case is cancelled as it begins, after this frame."""
    run_case = virtual.run_case

    def cancelling(link, terms, start, case, known):
        if after:
            link.later(timedelta(0), lambda: link.append(Kind.IN, after))
        link.later(timedelta(milliseconds=1), lambda: link.append(Kind.BENCH, encode_cancel(known.run.id, "Pat")))
        return run_case(link, terms, start, case, known)

    with patch.object(virtual, "run_case", cancelling):
        yield


@pytest.mark.parametrize(("faults", "verdict"), [([FAULT], Verdict.FAIL), ([], Verdict.PASS)])
def test_a_cancelled_attempt_in_which_nothing_failed_displaces_no_verdict(cast, faults, verdict):
    campaign = prepared(demonstrating(cast))
    first = simulate_run(campaign, actor=cast.staff, cases=["PEA-06", "PEA-23"], faults=faults)
    before = campaign.order.scheme.standing(campaign)
    with cancelled_at_once():
        simulate_run(campaign, actor=cast.staff, cases=["PEA-06"], reason="Once more")
    assert [each.verdict for each in campaign.results.filter(key="PEA-06")] == [verdict, "incomplete"]
    assert campaign.order.scheme.standing(campaign) == before
    outcome = next(each for each in before.outcomes if each.id == "PEA-06")
    assert str(first.pk) in campaign.order.scheme.outcome_path(campaign, outcome)
    record = sign(cast, campaign, why_incomplete="A short test")
    assert record.verdict == ("fail" if faults else "incomplete")


def test_a_failed_case_needs_a_reason_until_it_has_passed(cast):
    campaign = prepared(demonstrating(cast))
    simulate_run(campaign, actor=cast.staff, cases=["PEA-06"], faults=[FAULT])
    blocked = simulate_run(
        campaign, actor=cast.staff, cases=["PEA-06"], faults=["ignores-remote-start"], reason="Again"
    )
    assert blocked.verdict == "incomplete"
    with pytest.raises(Refused, match="reason for running again"):
        simulate_run(campaign, actor=cast.staff, cases=["PEA-06"])
    simulate_run(campaign, actor=cast.staff, cases=["PEA-06"], reason="A new relay")
    assert simulate_run(campaign, actor=cast.staff, cases=["PEA-06"]).verdict == "pass"


@pytest.mark.needs("pdftotext")
def test_a_rehearsals_report_names_what_was_tested(cast):
    order = draft(cast)
    as_if_connected(order, "rehearsal")
    run = start_rehearsal(order, actor=cast.vendor, cases=["PEA-12"])
    Run.objects.update(ended_at=run.started_at, verdict="incomplete")
    Device.objects.update(firmware="9.9.9", model="Later model", features={**order.device.features, "phases": 1})
    report = " ".join(pages_of(rehearsal_pdf(Run.objects.get(), "en")))
    expected = [f"Firmware version {DEVICE['firmware']}", f"Model {DEVICE['model']}", "Phases 3"]
    assert [words for words in expected if words not in report] == []


def test_cancelling_cannot_hide_a_faulty_frame_from_the_items_that_judge_them_all(cast):
    campaign = prepared(demonstrating(cast))
    simulate_run(campaign, actor=cast.staff, cases=["PEA-06", "PEA-23"])
    with cancelled_at_once(after=b'[2,"x","StatusNotification",{"connectorId":1}]'):
        simulate_run(campaign, actor=cast.staff, cases=["PEA-06"])
    verdicts = {each.id: each.verdict for each in campaign.order.scheme.standing(campaign).outcomes}
    assert (verdicts["PEA-06"], verdicts["PEA-23"]) == (Verdict.PASS, Verdict.INCOMPLETE)
    assert simulate_run(campaign, actor=cast.staff, cases=["PEA-23"]).verdict == "fail"


def test_terms_can_neither_leave_a_case_out_nor_hide_a_revision(cast):
    campaign = prepared(demonstrating(cast))
    simulate_run(campaign, actor=cast.staff, cases=["PEA-20"])
    terms, evidence = exported(campaign)
    revision = asdict(Revision("Lax", "2027-01-01", {"gaps": 99}, not_required=("PEA-06",)))
    bench = terms.terms["bench"] | {"cases": ["PEA-20"], "revision": revision}
    judgement = judged(replace(terms, terms=terms.terms | {"bench": bench}), evidence)
    assert (judgement.verdict, len(judgement.outcomes), judgement.unjudgeable) == (Verdict.INCOMPLETE, 27, {})
    assert [str(each) for each in judgement.departures] == [
        "Lax, in force from 2027-01-01",
        "PEA-06 Remote stop: Not required",
    ]
