"""The reference page in a browser. The `new_page` fixture fails on any breach of the content security policy."""

import pytest
from django.conf import settings
from playwright.sync_api import expect

from portal.api import description
from tests.portal.journeys.test_every_page import AXE, faults_of

pytestmark = [pytest.mark.needs("chromium"), pytest.mark.services("web")]


def test_the_reference_lists_every_operation_and_needs_nothing_from_elsewhere(cast, page_of):
    page, asked = page_of(cast.vendor), []
    page.goto("/profile/tokens/")
    page.on("request", lambda request: asked.append(request.url))
    page.get_by_role("link", name="API reference").click()
    operations = [each for path in description()["paths"].values() for each in path.values()]
    expect(page.locator(".opblock-summary-description")).to_have_count(len(operations))
    assert set(page.locator(".opblock-summary-description").all_inner_texts()) == {op["summary"] for op in operations}
    page.locator("[id$=start_run] .opblock-summary-control").click()
    expect(page.locator("[id$=start_run]")).to_contain_text("rig_url")
    assert [url for url in asked if not url.startswith((settings.PUBLIC_URL, "data:"))] == []


@pytest.mark.acceptance
@pytest.mark.skipif(not AXE.exists(), reason="axe-core is not installed in .tools")
@pytest.mark.parametrize("language", ["en", "th"])
def test_it_fits_its_window_and_axe_finds_nothing_serious_with_operations_open(services, new_page, language):
    page = new_page(base_url=settings.PUBLIC_URL, locale=language)
    page.goto("/api/")
    for name in ("list_work_orders", "start_run", "download_report"):
        page.locator(f"[id$={name}] .opblock-summary-control").click()
        page.locator(f"[id$={name}] .responses-table").wait_for()
    assert list(faults_of(page, "api_reference-open", language)) == []
