import json

import pytest

from certification.console import UnusableInput
from certification.verify.judging import Terms
from routeb.judging.rejudge import judge
from tests.support.records import evidence_of

WEEK = "weeks/2026-03-02"


def test_the_evidence_alone_gives_the_standing_and_a_change_to_it_shows(lab, week):
    campaign = lab.hold(week).campaign
    terms, evidence = Terms("route-b", "1", campaign.device, campaign.terms), evidence_of(campaign)
    assert judge(terms, evidence, print).outcomes == campaign.order.scheme.standing(campaign).outcomes

    with pytest.raises(UnusableInput, match="does not list this upload"):
        judge(terms, {path: content for path, content in evidence.items() if path != f"{WEEK}/arrivals.csv"}, print)
    evidence[f"{WEEK}/reference.csv"] = b"20260302_12:00;07100000;1;2;3\n"
    assert judge(terms, evidence, print).verdict == "incomplete"
    stored = json.loads(evidence[f"{WEEK}/week.json"])
    stored["policy"]["pass_percent"], stored["tolerances"]["07100000"] = 50, "9"
    evidence[f"{WEEK}/week.json"] = json.dumps(stored).encode()
    with pytest.raises(UnusableInput, match="departs from the frozen terms in: policy, tolerances"):
        judge(terms, evidence, print)
    with pytest.raises(UnusableInput, match="cannot be used"):
        judge(terms, {"campaign.json": b"[]"}, print)


def test_counting_the_original_again_exposes_counts_that_were_altered(lab, week):
    campaign = lab.hold(week, silent=[]).campaign
    compare, evidence = campaign.order.scheme.compare_originals, evidence_of(campaign)
    assert compare(campaign, evidence) == []
    (counts,) = (path for path in evidence if path.startswith(f"{WEEK}/captures/"))
    evidence[counts] = b"\n".join(evidence[counts].splitlines()[:-1])
    assert [str(difference) for difference in compare(campaign, evidence)] == [
        "Counted again, the capture week.csv of the week of 2026-03-02 differs from the bundle's counts."
    ]
