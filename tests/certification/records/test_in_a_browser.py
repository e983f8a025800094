"""On a real plan, with the real web server and worker."""

import pytest
from playwright.sync_api import expect

from certification.models import Role
from certification.records.access import current_record, review_path
from ocpp_gateway.runs.simulating import simulate_run
from tests.ocpp_gateway.runs import stand
from tests.support.cast import PASSWORD, join

pytestmark = [pytest.mark.acceptance, pytest.mark.services("web", "worker"), pytest.mark.needs("chromium")]


def press(page, name, role="button"):
    page.get_by_role(role, name=name, exact=True).click()


def test_refused_self_approval_signing_the_auditors_query_and_an_amendment(services, cast, page_of):
    campaign = stand.prepared(stand.demonstrating(cast))
    tester = join(cast.lab, Role.MANAGER, "testing-manager")
    simulate_run(campaign, actor=tester, cases=["PEA-06"])

    testing = page_of(tester)
    testing.goto(review_path(campaign.order))
    expect(testing.get_by_text("These items have no pass or fail yet")).to_be_visible()
    testing.get_by_label("Note for the manager").fill("The sample broke after one case.")
    press(testing, "Submit for review")
    expect(testing.get_by_text("You took part in this testing")).to_be_visible()
    expect(testing.get_by_role("button", name="Approve and sign")).to_have_count(0)

    manager = page_of(cast.manager)
    manager.get_by_role("link", name="Review the results and sign").click()
    manager.get_by_label("Why testing cannot be completed").fill("The sample broke.")
    manager.get_by_label("Your password").fill("a guess")
    press(manager, "Approve and sign")
    expect(manager.get_by_text("This is not your password.")).to_be_visible()
    manager.get_by_label("Your password").fill(PASSWORD)
    press(manager, "Approve and sign")
    expect(manager.get_by_role("link", name="Download the report")).to_be_visible()
    first = current_record(campaign.order)

    auditor = page_of(cast.auditor)
    auditor.get_by_role("link", name="Review a signed record").click()
    expect(auditor.get_by_text("Signature holds")).to_be_visible()
    expect(auditor.get_by_text("Chain intact")).to_be_visible()
    press(auditor, "Judge it again")
    expect(auditor.get_by_text("Authentic and reproduced")).to_be_visible()
    outcome = auditor.locator("details", has_text="PEA-06")
    outcome.locator("summary").click()
    outcome.get_by_role("link", name="It stops the same transaction").click()
    check = auditor.get_by_role("listitem").filter(has_text="It stops the same transaction")
    check.get_by_role("link").first.click()
    expect(auditor.get_by_text("meterStop").first).to_be_attached()
    auditor.goto(first.get_absolute_url())
    auditor.get_by_label("I have a query").check()
    auditor.get_by_label("Remark or question").fill("Is the product's name right?")
    press(auditor, "Record the review")
    expect(auditor.get_by_text("Query open")).to_be_visible()

    manager.goto("/")
    manager.get_by_role("link", name="Answer the auditor's query").click()
    manager.get_by_label("Your answer").fill("No. An amendment follows.")
    press(manager, "Answer the query")
    expect(manager.get_by_text("Query answered")).to_be_visible()
    press(manager, "Amend", role="link")
    manager.get_by_label("Reason").fill("The product's name was mistyped.")
    manager.get_by_label("Product name").fill("Example Two")
    manager.get_by_label("Your password").fill(PASSWORD)
    press(manager, "Sign the amendment")
    expect(manager.get_by_text("Superseded")).to_be_visible()

    with manager.expect_download() as download:
        manager.get_by_role("link", name="Download the report").first.click()
    auditor.context.clear_cookies()
    auditor.goto(first.public_path)
    expect(auditor.get_by_text("Genuine, but superseded")).to_be_visible()
    auditor.get_by_label("The report, as a PDF file").set_input_files(download.value.path())
    press(auditor, "Check the file")
    expect(auditor.get_by_text("Genuine and current")).to_be_visible()
    expect(auditor.get_by_text("Example Two")).to_be_visible()
