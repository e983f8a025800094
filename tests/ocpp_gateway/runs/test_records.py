"""Simulated runs in the demonstration lab, and what a campaign's runs give its signed record."""

from dataclasses import replace

import pytest

from certification.console import UnusableInput
from certification.refusal import Refused
from certification.verdicts import Verdict
from certification.verify.judging import Terms
from ocpp_gateway.runs.judge import judge
from ocpp_gateway.runs.simulating import simulate_run
from tests.ocpp_gateway.runs.stand import demonstrating, fresh, prepared
from tests.support.records import evidence_of, sign

FAULT = "ignores-remote-stop"


def exported(campaign):
    evidence = evidence_of(fresh(campaign))
    return Terms(campaign.order.plan, campaign.plan_version, campaign.device, campaign.terms), evidence


def judged(terms, evidence):
    return judge(terms, evidence, lambda share: None)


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
