import json
import shutil

import pytest

from certification.console import UnusableInput
from certification.verify.judging import Terms
from routeb.judging.rejudge import judge


@pytest.fixture
def campaign(lab, week, tmp_path):
    """With its evidence written out."""
    campaign = lab.hold(week).campaign
    for file in campaign.order.scheme.evidence(campaign):
        (tmp_path / file.path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / file.path).write_bytes(file.content)
    return campaign


def test_the_evidence_alone_gives_the_standing_and_a_change_to_it_shows(campaign, tmp_path):
    terms, folder = Terms("route-b", "1", campaign.device, campaign.terms), tmp_path / "weeks/2026-03-02"
    assert judge(terms, tmp_path, print).outcomes == campaign.order.scheme.standing(campaign).outcomes

    (folder / "reference.csv").write_text("20260302_12:00;07100000;1;2;3\n")
    assert judge(terms, tmp_path, print).verdict == "incomplete"
    stored = json.loads((folder / "week.json").read_text())
    stored["policy"]["pass_percent"], stored["tolerances"]["07100000"] = 50, "9"
    (folder / "week.json").write_text(json.dumps(stored))
    with pytest.raises(UnusableInput, match="departs from the frozen terms in: policy, tolerances"):
        judge(terms, tmp_path, print)
    shutil.rmtree(folder)
    (tmp_path / "campaign.json").write_text("[]")
    with pytest.raises(UnusableInput, match="cannot be used"):
        judge(terms, tmp_path, print)


def test_counting_the_original_again_exposes_counts_that_were_altered(campaign, tmp_path):
    compare = campaign.order.scheme.compare_originals
    assert compare(campaign, tmp_path) == []
    (counts,) = tmp_path.glob("weeks/*/captures/*.csv")
    counts.write_text("\n".join(counts.read_text().splitlines()[:-1]))
    assert [str(difference) for difference in compare(campaign, tmp_path)] == [
        "Counted again, the capture week.csv of the week of 2026-03-02 differs from the bundle's counts."
    ]
