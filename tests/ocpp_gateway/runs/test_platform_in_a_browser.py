import os
from pathlib import Path

import pytest
from playwright.sync_api import expect

from ocpp_gateway.bench.events import Asking
from ocpp_gateway.bench.simulated_operator import use_app
from ocpp_gateway.models import Run
from ocpp_gateway.runs.prompts import waiting_prompt
from ocpp_gateway.simulator.platform_server import RunningPlatform
from tests.ocpp_gateway.runs.stand import demonstrating, fresh, prepared, simulated_charger, verdicts
from tests.support.waiting import eventually

pytestmark = [
    pytest.mark.acceptance,
    pytest.mark.needs("chromium"),
    pytest.mark.services("web", "gateway", "case-worker"),
]

KEY = "an upstream key 0001"


def picture(page, name):
    if folder := os.environ.get("PAGE_PICTURES"):
        page.screenshot(path=Path(folder) / f"platform-{name}.png", full_page=True, caret="initial")


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).first.click()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def answer(page, prompt, app):
    expect(page.locator("input[name=prompt]")).to_have_value(str(prompt.position))
    if page.get_by_text("Answer this new step").count():
        page.get_by_text("Answer this new step").click()
    picture(page, prompt.asking)
    value, screenshot = use_app(app, prompt)
    if prompt.asking is Asking.INSTRUCTION:
        return  # It closes by itself, at the platform's command.
    file = {"name": "app.svg", "mimeType": "image/svg+xml", "buffer": screenshot}
    page.get_by_label("Screenshot of the app").set_input_files(file)
    if prompt.asking is Asking.VALUE:
        page.get_by_label("Value in").fill(value)
    press(page, "Send" if prompt.asking is Asking.VALUE else value)


def test_a_manager_adds_a_platform_and_staff_watch_it_and_take_a_run_through_its_prompts(cast, page_of):
    order, manager, staff = prepared(demonstrating(cast)).order, page_of(cast.manager), page_of(cast.staff)
    with RunningPlatform({"TH-1": KEY.encode()}) as server, simulated_charger(order, "official") as charger:
        follow(manager, "Settings")
        follow(manager, "Platforms")
        manager.get_by_label("Name").fill("PEA VOLTA (staging)")
        manager.get_by_label("OCPP address").fill(server.address)
        picture(manager, "list")
        press(manager, "Add the platform")
        press(manager, "Try the connection")
        expect(manager.get_by_text("The server answers")).to_be_visible()
        picture(manager, "edit")

        staff.goto(order.get_absolute_url())
        follow(staff, "Platform")
        staff.get_by_label("Platform", exact=True).select_option(label="PEA VOLTA (staging)")
        staff.get_by_label("Identity on the platform").fill("TH-1")
        staff.get_by_label("Key on the platform").fill(KEY)
        press(staff, "Save")
        press(staff, "Try the connection")
        expect(staff.get_by_text("The platform took the connection.")).to_be_visible()
        picture(staff, "order")

        app = server.app("TH-1")
        follow(staff, "Live")
        press(staff, "Relay to the platform")
        expect(staff.get_by_text("The platform took the connection.")).to_be_visible()
        server.on_its_thread(lambda: app.station.call("UnlockConnector"))
        expect(staff.get_by_text("From the platform").first).to_be_visible()
        expect(staff.get_by_text("The platform’s").first).to_be_visible()
        picture(staff, "live")
        press(staff, "End the relay")
        expect(staff.get_by_text("From 127.0.0.1, over ws.")).to_have_count(2)

        for case in ("PEA-09", "PEA-14"):
            follow(staff, "Official runs")
            staff.get_by_label("What to run").select_option(case)
            staff.get_by_label("Timings").select_option("rehearsal")
            staff.get_by_label("EV rig").fill(charger.rig_url)
            press(staff, "Start the run")
            run, last = eventually(lambda: Run.objects.filter(ended_at=None).first()), 0
            while not fresh(run).ended_at:
                if (prompt := waiting_prompt(run)) and prompt.position > last:
                    answer(staff, prompt, app)
                    last = prompt.position
                staff.wait_for_timeout(100)
            assert verdicts(run) == {case: "pass"}
            assert run.attachments.count() == (6 if case == "PEA-09" else 2)
        assert app.station.sessions == {}
