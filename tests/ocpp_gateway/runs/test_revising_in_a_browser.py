"""From a manager's revision to two signed records, one of a campaign that began before it."""

import pytest
from django.urls import reverse
from playwright.sync_api import expect

from certification.records.services import review
from ocpp_gateway.journal import store
from ocpp_gateway.models import Purpose
from ocpp_gateway.runs.simulating import simulate_run
from ocpp_gateway.services.chargers import charger_of
from tests.certification.records.test_signing import pages_of
from tests.ocpp_gateway.plans.runs import commands
from tests.ocpp_gateway.runs.stand import demonstrating, fresh, prepared, simulated_charger
from tests.support import records
from tests.support.command import gridcert
from tests.support.waiting import eventually

pytestmark = [
    pytest.mark.acceptance,
    pytest.mark.needs("chromium", "pdftotext"),
    pytest.mark.services("web", "gateway", "case-worker", "worker"),
]


def test_a_new_campaign_tests_the_revision_an_older_one_does_not_and_both_verify(cast, page_of, tmp_path):
    older, newer = prepared(demonstrating(cast)), prepared(cast)
    simulate_run(older, actor=cast.staff, cases=["PEA-12"])

    page = page_of(cast.manager)
    page.goto(reverse("settings"))
    page.get_by_role("link", name="Revisions").click()
    page.get_by_role("link", name="New revision").first.click()
    page.get_by_label("Name", exact=True).fill("2027-A")
    page.get_by_label("Heartbeat interval, in PEA-20").fill("300")
    page.get_by_label("Title").fill("Leakage current")
    page.get_by_label("Instruction to the operator").fill("Measure the current to earth.")
    page.get_by_label("Upper limit").fill("3.5")
    page.get_by_label("Unit").fill("mA")
    page.get_by_label("A photo is required").check()
    page.get_by_role("button", name="Add another item").click()
    expect(page.get_by_label("Title")).to_have_count(2)
    page.get_by_label("Name", exact=True).press("Enter")
    expect(page.get_by_text("In force", exact=True)).to_be_visible()

    page = page_of(cast.staff)
    (photo := tmp_path / "meter.jpg").write_bytes(b"a picture")
    page.goto(reverse("chargers:runs", args=[older.order_id, "official"]))
    expect(page.get_by_role("option", name="M-1 Leakage current")).to_have_count(0)
    with simulated_charger(newer.order, Purpose.OFFICIAL):
        page.goto(reverse("chargers:runs", args=[newer.order_id, "official"]))
        page.get_by_label("What to run").select_option("M-1")
        page.get_by_role("button", name="Start the run").click()
        page.get_by_label("Value in mA").fill("1.2")
        page.get_by_role("button", name="Send").click()
        expect(page.get_by_text("Attach a photo for: Leakage current")).to_be_visible()
        page.get_by_label("Photo or file").set_input_files(photo)
        page.get_by_role("button", name="Send").click()
        expect(page.get_by_text("1 of 1 cases were judged")).to_be_visible()
    eventually(lambda: not charger_of(newer.order, Purpose.OFFICIAL).is_connected)

    for campaign, period, is_revised in ((older, "240", False), (newer, "300", True)):
        simulate_run(fresh(campaign), actor=cast.staff, cases=["core", "keys", "platform"])
        review.submit_for_review(campaign, actor=cast.staff)
        signing = review.approve(campaign, actor=cast.manager)
        record = eventually(lambda signing=signing: fresh(signing).record)
        outcomes = {each.id: each for each in record.outcomes}
        assert (record.verdict, "M-1" in outcomes) == ("pass", is_revised)
        assert f"Every {period} s" in outcomes["PEA-20"].checks[-1].rendered()["expected"]
        asked = commands(store.entries(charger_of(campaign.order, Purpose.OFFICIAL)), "ChangeConfiguration")
        assert ({"key": "HeartbeatInterval", "value": "240"} in asked) is not is_revised

        report, bundle, certificate = records.save_files(record, tmp_path)
        first, *rest = pages_of(report.read_bytes())
        assert ("2027-A" in first, "Heartbeat interval, in PEA-20 (s) 240 300" in " ".join(rest)) == (is_revised,) * 2
        assert gridcert("verify", bundle, "--trust", certificate).returncode == 0
