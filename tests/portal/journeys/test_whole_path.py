"""From application to audited report in a browser, with a cast that has its accounts already."""

import re
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from certification.models import Result, WorkOrder
from tests.ocpp_gateway.runs.stand import HARDWARE, simulated_charger
from tests.portal.journeys import steps

pytestmark = [
    pytest.mark.acceptance,
    pytest.mark.needs("chromium", "pdfsig"),
    pytest.mark.services("web", "gateway", "worker", "case-worker"),
]


def test_a_vendor_applies_staff_test_a_manager_signs_and_an_auditor_reviews(cast, page_of, tmp_path):
    vendor, staff, manager, auditor = map(page_of, (cast.vendor, cast.staff, cast.manager, cast.auditor))
    visited = set()
    for page in (vendor, staff, manager, auditor):
        page.on("request", lambda request: visited.add((request.method, urlsplit(request.url).path)))

    product = {"Product name": "Example Wallbox", "Model": HARDWARE.model, "Firmware version": HARDWARE.firmware}
    steps.apply(vendor, "PEA VOLTA", product)
    steps.accept(staff)
    with simulated_charger(WorkOrder.objects.get(), "official") as charger:
        steps.click(staff, "link", "Official runs")
        steps.run_remote_stop(staff, charger.rig_url)
    assert [(result.key, result.verdict) for result in Result.objects.all()] == [("PEA-06", "pass")]
    steps.submit_for_review(staff, "The bench is needed for another sample.")
    steps.sign(manager, {"Why testing cannot be completed": "Only one item was run."})
    assert "Example Wallbox" in steps.download_report(vendor, tmp_path)
    steps.agree(auditor)

    stranger = page_of(cast.other_vendor)
    token = next(cookie["value"] for cookie in stranger.context.cookies() if cookie["name"] == "csrftoken")
    private = {(method, path) for method, path in visited if re.search(r"[0-9a-f]{8}-[0-9a-f]{4}-", path)}
    assert {path.split("/")[1] for _method, path in private} >= {"orders", "records"}
    assert any("/runs/" in path for _method, path in private)
    assert any(path.endswith("report.pdf") for _method, path in private)
    for method, path in private:
        assert stranger.request.fetch(path, method=method, headers={"X-CSRFToken": token}).status == 404, path
    stranger.goto("/orders/")
    expect(stranger.get_by_text(WorkOrder.objects.get().number)).to_have_count(0)
