"""With the real web server, worker and beat, and so on the real clock."""

import re
from datetime import timedelta

import pytest
from django.utils import timezone
from playwright.sync_api import expect

from certification.models import Organisation
from routeb.campaigns import fitting
from routeb.evidence import folders
from routeb.models import Week
from routeb.simulator.folder import write_week_folder
from tests.routeb.portal.lab import TAIPEI, Lab

pytestmark = [pytest.mark.needs("chromium"), pytest.mark.services("web", "worker", "beat")]


def test_staff_plan_a_rotation_move_a_week_and_follow_a_red_cell_to_its_line(services, cast, page_of, tmp_path):
    # Only the demonstration lab can hold a week that is already over.
    Organisation.objects.filter(pk=cast.lab.pk).update(is_demonstration=True)
    lab, today = Lab(cast, clock=None), timezone.localdate(timezone=TAIPEI)
    start = today - timedelta(days=today.weekday(), weeks=2)
    lab.set_up_bench()
    lab.declared()

    page = page_of(cast.staff)
    page.get_by_role("link", name="Plan the rotation").click()
    expect(page.get_by_text("Every FAN model meets every meter model. Combinations: 4.")).to_be_visible()
    page.get_by_label("First Monday").fill(start.isoformat())
    page.get_by_role("button", name="Show the proposal").click()
    expect(page.get_by_role("cell", name=start.isoformat())).to_be_visible()
    page.get_by_role("button", name="Book these weeks").click()
    expect(page.get_by_text("The rotation is booked")).to_be_visible()

    first, second = Week.objects.all()
    fitting.confirm_installation(first, actor=cast.staff, ready_at=first.at(0, 11))
    page.reload()
    page.get_by_role("link", name="Move").click()
    later = (start + timedelta(weeks=5)).isoformat()
    page.get_by_label("New Monday").fill(later)
    page.get_by_label("Reason").fill("The FAN modules are late.")
    page.get_by_role("button", name="Move the week").click()
    expect(page.get_by_role("link", name=later)).to_be_visible()
    expect(page.get_by_role("link", name=second.monday.isoformat())).to_have_count(0)

    write_week_folder(lab.simulate(first, stuck=["07100001"]), tmp_path, capture="counts")
    folders.import_week(first, tmp_path, actor=cast.staff)
    page.get_by_role("link", name=start.isoformat()).click()
    page.locator(".heat rect.wrong").nth(3).click()  # The page shows it by itself once the worker has scored the week.
    row = page.locator("#minutes tbody tr", has_text="Wrong").nth(6)
    minute, sell = row.locator("td").nth(0).inner_text(), row.locator("td").nth(3).inner_text().partition(";")[0]
    row.get_by_role("link", name="Line 7").click()
    expect(page.locator("tr[aria-current]")).to_contain_text(re.compile(rf"_{minute};07100001; ?{re.escape(sell)}"))
