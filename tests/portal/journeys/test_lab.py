"""A charger through the lab's own pages: booking, instruments, signing, return, the public list and the figures."""

from datetime import timedelta

import pytest
from django.conf import settings
from django.urls import reverse
from django.utils import timezone
from playwright.sync_api import expect

from certification.models import Campaign
from ocpp_gateway.runs.simulating import simulate_run
from tests.ocpp_gateway.runs import stand
from tests.portal.journeys import steps
from tests.portal.journeys.steps import attach, click, fill, from_home, see
from tests.portal.journeys.test_charger import HARDWARE, connected
from tests.support.cast import PASSWORD, today

pytestmark = [pytest.mark.acceptance, pytest.mark.needs("chromium", "pdfsig"), pytest.mark.timeout(900)]


def test_a_charger_goes_from_application_to_the_public_list_and_the_figures(cast, page_of, new_page, tmp_path):
    stand.demonstrating(cast)  # So that the other 26 items can run in virtual time.
    manager, staff, vendor = map(page_of, (cast.manager, cast.staff, cast.vendor))
    from_home(manager, "Choose the tests that you offer, and their fees")
    fill(manager, {"Fee for PEA VOLTA": "36000", "Days from acceptance to the report, for PEA VOLTA": "10"})
    click(manager, "button", "Save")
    equip(staff)

    product = {"Product name": "Example Wallbox", "Model": HARDWARE.model, "Firmware version": HARDWARE.firmware}
    steps.apply(vendor, "PEA VOLTA", {**product, "Manufacturer": HARDWARE.vendor})
    click(vendor, "link", "Public list")
    vendor.get_by_label("The vendor consents to the public list").check()
    click(vendor, "button", "Public list")
    steps.accept(staff)
    see(staff, str(today() + timedelta(days=10)))
    order = staff.url
    click(staff, "link", "Book a bay")
    fill(staff, {"From": f"{timezone.localtime(timezone=cast.lab.zone):%Y-%m-%dT%H:%M}"})
    click(staff, "button", "Book a bay")
    click(vendor, "link", "Calendar")
    expect(vendor.locator(".booking").first).to_contain_text("WO-")

    simulate_run(Campaign.objects.get(), actor=cast.staff)
    with connected(staff) as charger:
        staff.goto(reverse("bays"))
        click(staff, "link", "Bay 1")
        fill(staff, {"EV rig": charger.rig_url})
        click(staff, "button", "Save")
        staff.goto(order)
        click(staff, "link", "Official runs")
        expect(staff.get_by_label("EV rig")).to_have_count(0)
        steps.run_remote_stop(staff)
    click(staff, "link", "Lab's files")
    attach(staff.get_by_label("File", exact=True), "plate.jpg", b"A photo")
    fill(staff, {"What it shows": "The type plate"})
    staff.get_by_label("Part of the record").check()
    click(staff, "button", "Upload")
    steps.submit_for_review(staff)
    from_home(manager, "Review the results and sign")
    fill(manager, {"Your password": PASSWORD})
    click(manager, "button", "Approve and sign")
    expect(manager.get_by_role("link", name="Download the report")).to_be_visible(timeout=steps.WORKER_PATIENCE)
    report = steps.download_report(vendor, tmp_path)
    assert [
        fact for fact in ("REF-77", "calibration.pdf", "Run 1, Run 2", "The type plate") if fact not in report
    ] == []

    from_home(staff, "Return the samples")
    fill(staff, {"To whom, and how": "Collected by the vendor"})
    click(staff, "button", "Record the samples' return")
    see(staff, "Collected by the vendor")

    stranger = new_page(base_url=settings.PUBLIC_URL)
    stranger.goto(reverse("records:approved", args=[cast.lab.pk]))
    expect(stranger.locator("tbody tr")).to_contain_text(["Example Co"])
    stranger.locator("tbody a").click()
    see(stranger, HARDWARE.firmware)

    click(manager, "link", "Lab")
    click(manager, "link", "Figures")
    row = manager.locator("#tallies tbody tr").first.locator("td")
    expect(row).to_have_text(["PEA VOLTA", "1", "1", "1", "0", "0", "100% 1/1", "0", "100% 1/1"])
    expect(manager.locator("#unpaid")).to_contain_text("36,000")


def equip(staff):
    click(staff, "link", "Lab")
    click(staff, "link", "Bays")
    fill(staff, {"Name": "Bay 1"})
    click(staff, "button", "Add a bay")
    click(staff, "link", "Instruments")
    click(staff, "link", "Add an instrument")
    staff.get_by_label("Kind").select_option(label="Reference meter")
    staff.get_by_label("Place").select_option(label="Bay 1")
    fill(staff, {"Name": "Meter", "Serial number": "REF-77", "Calibration due": str(today() + timedelta(days=99))})
    attach(staff.get_by_label("Calibration certificate"), "calibration.pdf", b"A certificate")
    click(staff, "button", "Save")
