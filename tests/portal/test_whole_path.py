"""From application to audited report, in a real browser and through every real service."""

import re
import subprocess
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from certification.models import Result, WorkOrder
from tests.ocpp_gateway.runs.stand import HARDWARE, simulated_charger
from tests.support.cast import PASSWORD

pytestmark = pytest.mark.needs("chromium", "pdfsig")


def test_a_vendor_applies_staff_test_a_manager_signs_and_an_auditor_reviews(cast, page_of, tmp_path):
    vendor, staff, manager, auditor = map(page_of, (cast.vendor, cast.staff, cast.manager, cast.auditor))
    visited = set()
    for page in (vendor, staff, manager, auditor):
        page.on("request", lambda request: visited.add((request.method, urlsplit(request.url).path)))

    apply(vendor)
    accept(staff)
    run_remote_stop(staff)
    submit(staff)
    sign(manager)
    report = download(vendor, tmp_path)
    assert "Signature is Valid" in subprocess.run(["pdfsig", report], capture_output=True, text=True).stdout
    review(auditor)

    stranger = page_of(cast.other_vendor)
    token = next(cookie["value"] for cookie in stranger.context.cookies() if cookie["name"] == "csrftoken")
    private = {(method, path) for method, path in visited if re.search(r"[0-9a-f]{8}-[0-9a-f]{4}-", path)}
    assert {path.split("/")[1] for _method, path in private} >= {"orders", "runs", "records"}
    assert any(path.endswith("report.pdf") for _method, path in private)
    for method, path in private:
        assert stranger.request.fetch(path, method=method, headers={"X-CSRFToken": token}).status == 404, path
    stranger.goto("/orders/")
    expect(stranger.get_by_text(WorkOrder.objects.get().number)).to_have_count(0)


def click(page, role, name):
    page.get_by_role(role, name=name, exact=True).first.click()


def apply(page):
    click(page, "link", "Apply for a test")
    page.get_by_role("button", name=re.compile("PEA VOLTA.*Example Lab")).click()
    page.get_by_label("Product name").fill("Example Wallbox")
    page.get_by_label("Model", exact=True).fill(HARDWARE.model)
    page.get_by_label("Firmware version").fill(HARDWARE.firmware)
    for field in page.locator("input[type=file]").all():
        field.set_input_files({"name": "規格書.txt", "mimeType": "text/plain", "buffer": b"A data sheet"})
    click(page, "button", "Submit to the lab")
    expect(page.get_by_text("The work order is submitted.")).to_be_visible()


def accept(page):
    page.reload()
    click(page, "link", "Answer a new work order")
    click(page, "link", "Accept")
    click(page, "button", "Accept")
    click(page, "link", "Record the samples")
    page.get_by_label("Condition").fill("Undamaged")
    click(page, "button", "Record the samples")


def run_remote_stop(page):
    with simulated_charger(WorkOrder.objects.get(), "official") as charger:
        click(page, "link", "Official runs")
        page.get_by_label("What to run").select_option("PEA-06")
        page.get_by_label("EV rig").fill(charger.rig_url)
        click(page, "button", "Start the run")
        expect(page.get_by_text(re.compile("(was|were) judged")).first).to_be_visible(timeout=120_000)
    assert [(result.key, result.verdict) for result in Result.objects.all()] == [("PEA-06", "pass")]


def submit(page):
    click(page, "link", "Report")
    page.get_by_label("Note for the manager").fill("The bench is needed for another sample.")
    click(page, "button", "Submit for review")


def sign(page):
    page.reload()
    click(page, "link", "Review the results and sign")
    page.get_by_label("Why testing cannot be completed").fill("Only one item was run.")
    page.get_by_label("Sign with a link to").check()
    page.get_by_label("Your password").fill(PASSWORD)
    click(page, "button", "Approve and sign")
    expect(page.get_by_role("link", name="Download the report")).to_be_visible(timeout=120_000)


def download(page, folder):
    page.goto("/")
    click(page, "link", "Download your new report")
    with page.expect_download() as started:
        click(page, "link", "Download the report")
    started.value.save_as(folder / "report.pdf")
    return folder / "report.pdf"


def review(page):
    page.reload()
    click(page, "link", "Review a signed record")
    expect(page.get_by_text("Signature holds").first).to_be_visible()
    page.get_by_label("I agree with this record").check()
    click(page, "button", "Record the review")
    page.goto("/")
    expect(page.get_by_text("Nothing is waiting for you.")).to_be_visible()
