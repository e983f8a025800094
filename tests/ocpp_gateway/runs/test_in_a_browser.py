import re

import pytest
from django.urls import reverse
from playwright.sync_api import expect

from ocpp_gateway.models import Run
from ocpp_gateway.runs.starting import start_rehearsal
from tests.ocpp_gateway.runs.stand import draft, ended, events, next_prompt, simulated_charger, verdicts

pytestmark = [pytest.mark.needs("chromium"), pytest.mark.services("web", "gateway", "case-worker")]

PHONE = {"viewport": {"width": 390, "height": 780}}


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= window.innerWidth")


def test_a_vendor_on_a_phone_drives_answers_a_prompt_cancels_and_follows_a_failed_check(cast, page_of, tmp_path):
    order, page = draft(cast), page_of(cast.vendor, **PHONE)
    (photo := tmp_path / "display.jpg").write_bytes(b"a picture")
    with simulated_charger(order, "rehearsal", faults=["denies-remote-stop"]) as charger:
        charger.rig("POST", "/api/set_state", {"state": "C"})
        page.goto(reverse("chargers:driver", args=[order.pk, "rehearsal"]))
        page.get_by_role("button", name="Start charging").click()
        expect(page.locator(".state")).to_have_text("Charging")
        page.get_by_role("button", name="Stop charging").click()
        expect(page.locator(".state")).to_have_text("Finishing")
        expect(page.get_by_text("The charger refused.")).to_be_visible()
        assert fits(page)
        charger.rig("POST", "/api/set_state", {"state": "A"})

        page.get_by_role("navigation", name="Pages").get_by_role("link", name="Rehearsals").click()
        expect(page.get_by_label("EV rig")).to_have_count(0)
        page.get_by_label("What to run").select_option("PEA-03")
        page.get_by_role("button", name="Start the run").click()

        # The charger is Unavailable, so this reading of its display fails the check.
        expect(page.get_by_role("button", name="Faulted", exact=True)).to_be_visible()
        first = next_prompt(Run.objects.get())
        page.get_by_text("Add a photo or a remark").click()
        page.get_by_label("Photo or file").set_input_files(photo)
        page.get_by_label("Remark").fill("<b>Red</b> light")
        assert fits(page)
        page.get_by_role("button", name="Faulted", exact=True).click()
        second = next_prompt(Run.objects.get(), first.position)
        expect(page.locator("input[name=prompt]")).to_have_value(str(second.position))

        page.get_by_role("button", name="Cancel the run").click()
        page.get_by_role("button", name="Yes, cancel it").click()
        expect(page.get_by_text("Test vendor cancelled it.")).to_be_visible()

        expect(page.locator(".checks > li").first).to_contain_text("Attested by Test vendor")
        expect(page.get_by_role("link", name="display.jpg")).to_be_visible()
        assert fits(page)
        page.get_by_role("link", name="Change availability").click()
        expect(page.locator(".story > li", has_text="Test vendor answers: Faulted")).to_contain_text("<b>Red</b> light")
        assert fits(page)

        charger.rig("POST", "/api/set_state", {"state": "C"})
        page.get_by_role("navigation", name="Pages").get_by_role("link", name="Rehearsals").click()
        page.get_by_label("What to run").select_option("PEA-06")
        page.get_by_label("Someone is at the charger").uncheck()
        page.get_by_role("button", name="Start the run").click()
        expect(page.get_by_text("cases were judged")).to_be_visible()

    failed = page.locator(".checks > li").first
    expect(failed.locator("dl")).to_contain_text(re.compile(r"Expected\s*Accepted\s*Observed\s*Rejected"))
    failed.locator(".frames a").last.click()
    expect(page.locator(".story > :target pre").first).to_contain_text('"status": "Rejected"')
    expect(page.locator(".story > :target pre").first).to_be_in_viewport()


@pytest.mark.parametrize("width", [390, pytest.param(1200, marks=pytest.mark.acceptance)])
def test_a_late_tap_on_done_does_not_answer_the_next_prompt(cast, page_of, width):
    order, page = draft(cast), page_of(cast.vendor, viewport={"width": width, "height": 900})
    with simulated_charger(order, "rehearsal") as charger:
        run = start_rehearsal(order, actor=cast.vendor, cases=["PEA-01"])
        page.goto(run.get_absolute_url())
        expect(page.locator(".prompt h2")).to_contain_text("Plug the vehicle")
        done = page.get_by_role("button", name="Done")
        done.scroll_into_view_if_needed()
        place = done.bounding_box()
        charger.rig("POST", "/api/set_state", {"state": "C"})
        expect(page.locator(".prompt h2")).to_contain_text("type A card")
        expect(page.locator(".closed-prompt")).to_contain_text(re.compile("Plug the vehicle.*closed by itself"))
        expect(done).to_be_hidden()
        assert fits(page)
        page.mouse.click(place["x"] + place["width"] / 2, place["y"] + place["height"] / 2)
        assert events(run, "answer") == []

        if not done.is_visible():
            page.get_by_text("Answer this new step").click()
        page.get_by_role("button", name="I cannot do this").click()
        expect(page.locator(".prompt h2")).to_contain_text("type B card")
        expect(page.locator(".closed-prompt")).to_have_count(0)
        page.get_by_role("button", name="I cannot do this").click()
        assert verdicts(ended(run)) == {"PEA-01": "incomplete"}
