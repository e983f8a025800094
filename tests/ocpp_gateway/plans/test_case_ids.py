"""Nothing depends on the shape of a case's id."""

import re
from dataclasses import replace

import pytest

from ocpp_gateway.api.runs import NewRun
from ocpp_gateway.bench.revision import Revision
from ocpp_gateway.models import Attempt, Run
from ocpp_gateway.plans.manual import page
from ocpp_gateway.plans.registry import MANUAL, PLANS, RETIRED
from ocpp_gateway.plans.revising import checked
from ocpp_gateway.runs.report import rehearsal_pdf
from ocpp_gateway.runs.simulating import simulate_run
from portal.ocpp_test.options import _cases
from tests.certification.records.test_signing import pages_of
from tests.ocpp_gateway.plans.runs import WALLBOX, run
from tests.ocpp_gateway.runs.stand import demonstrating, prepared
from tests.ocpp_gateway.runs.test_records import exported, judged
from tests.support.cast import client_of

IDS = {"A.2": "TC_037_2_CS", "A.4": "7", "C.1": "TC_WWWWWWWWWWWWW_CS", "C.2": "4.1/b", "E.8": "stop?#ü"}


@pytest.fixture
def plan(monkeypatch):
    groups = (replace(g, cases=tuple(replace(c, id=IDS[c.id]) for c in g.cases if c.id in IDS)) for g in WALLBOX.groups)
    order = tuple(IDS[id] for id in WALLBOX.order if id in IDS)
    plan = replace(WALLBOX, groups=tuple(group for group in groups if group.cases), order=order)
    monkeypatch.setitem(PLANS, "wallbox", plan)
    return plan


def test_they_are_chosen_run_replayed_revised_and_described(plan):
    assert _cases(plan, ["tc_037_2_cs,7", "4.1/b"]) == ("7", "4.1/b", "TC_037_2_CS")
    assert run(*IDS.values(), terms=plan.terms("rehearsal")).verdict == "pass"
    assert checked(Revision("Ours", "2026-01-01", not_required=("TC_037_2_CS",)), plan).not_required == ("TC_037_2_CS",)
    text = page(plan)
    assert [id for id in IDS.values() if f"### {id} " not in text] == []
    assert "`charging`" in text.split(f"### {IDS['C.1']} ")[1].split("###")[0]  # Made only without smart charging.


@pytest.mark.needs("pdftotext")
def test_they_have_pages_and_rows_in_the_report_and_their_evidence_is_judged_again(cast, plan):
    campaign = prepared(demonstrating(cast), "wallbox")
    finished, client = simulate_run(campaign, actor=cast.staff), client_of(cast.staff)
    listing = client.get(finished.get_absolute_url()).text
    for attempt in finished.attempts.all():
        assert f'href="{attempt.get_absolute_url()}"' in listing
        assert f">{attempt.case}</span>" in client.get(attempt.get_absolute_url()).text
    assert [(each.id, each.verdict) for each in judged(*exported(campaign)).outcomes] == [
        (id, "pass") for id in IDS.values()
    ]
    report = " ".join(" ".join(pages_of(rehearsal_pdf(finished, "en"))).split())
    assert [id for id, case in plan.cases.items() if f" {id} {str(case.title).split()[0]}" not in report] == []


def test_one_request_can_name_each_case_of_a_long_plan():
    assert len(NewRun(purpose="official", cases=[f"TC_{number:03}_2_CS" for number in range(200)]).cases) == 200


def test_every_plans_ids_fit_their_columns_and_mean_one_thing():
    """`--case` takes a case or a group, in capitals or not, from a list with commas. A revision's are M-1 and on."""
    longest = min(model._meta.get_field("case").max_length for model in (Run, Attempt))
    cases = [case.id for plan in PLANS.values() for group in plan.groups for case in group.cases]
    assert [id for id in cases if len(id) > longest or re.search(r"[,\s]|^M-\d+$", id)] == []
    for plan in PLANS.values():
        ids = [id.casefold() for id in (*cases, *(group.id for group in plan.groups), MANUAL, RETIRED)]
        assert len(ids) == len(set(ids))
