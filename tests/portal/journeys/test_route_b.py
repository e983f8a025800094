"""A Taiwanese lab and a module's maker, from the first start to an audited pass, in pages and over FTP alone."""

import re
from datetime import datetime, timedelta

import pytest
from playwright.sync_api import expect

from routeb.simulator import ftp
from routeb.simulator.simulation import Simulation, numbered_meters
from tests.portal.journeys import joining, steps
from tests.portal.journeys.installation import Clock, first_start
from tests.portal.journeys.steps import attach, click, fill, from_home, see
from tests.routeb.portal.lab import TAIPEI, at, bench_csv
from tests.support.waiting import eventually

pytestmark = [pytest.mark.acceptance, pytest.mark.needs("chromium", "pdfsig"), pytest.mark.timeout(1500)]

MODULE = {
    "Product name": "Example Reader",
    "Model": "R1",
    "Firmware version": "1.0",
    "Communication chip": "RF-1",
    "MCU": "M4",
    "Conformance report number": "C-1",
}


def test_a_new_lab_certifies_a_route_b_module(new_page, tmp_path):
    today = datetime.now(TAIPEI).date()
    monday = today - timedelta(days=today.weekday(), weeks=1)  # So that pdfsig finds the signature in the past.
    week, clock = Simulation(monday, numbered_meters(1)), Clock(tmp_path / "clock")
    clock.move_to(at(-3, "10:00", monday))
    with first_start(tmp_path / "home", **clock.as_environment()) as link:
        manager = joining.found_lab(new_page, link, "Taiwan", "Asia/Taipei")
        joining.set_fee(manager, "Route B", "１２０，０００")
        staff, auditor = (joining.invite(manager, new_page, role) for role in ("staff", "auditor"))
        import_bench(staff)
        vendor = joining.sign_up(manager, new_page, "Taiwan", "０４５９５２５２")

        steps.apply(vendor, "Route B", MODULE)
        see(vendor, "120,000 TWD")
        steps.accept(staff)
        login = declare_client(vendor, week)
        plan(staff, week)

        clock.move_to(at(0, "11:00", monday))
        confirm_installation(staff)
        ftp.upload(login, each_at_its_time(week.files(), clock))
        clock.move_to(at(4, "17:00", monday))
        supply_evidence(staff, week)
        close_week(staff, clock)

        steps.submit_for_review(staff)
        steps.sign(manager, {})
        report = steps.download_report(vendor, tmp_path)
        assert [fact for fact in ("Example Reader", "04595252", "INT-HAN-2") if fact not in report] == []
        expect(vendor.locator('dt:text-is("Verdict") + dd')).to_have_text("Pass")
        query_and_answer(auditor, manager)
        steps.agree(auditor, "Read the answer to your query")


def import_bench(staff):
    click(staff, "link", "Route B")
    click(staff, "link", "Bench")
    click(staff, "link", "Import a file")
    attach(staff.locator("input[type=file]"), "表盤.csv", bench_csv(meter_models=1, brands="A"))
    click(staff, "button", "Preview")
    click(staff, "button", "Confirm the import")
    see(staff, "The bench is complete.")


def declare_client(vendor, week):
    """Gives the FTP login that the page then shows."""
    from_home(vendor, "Declare your CompanyID and client")
    fill(vendor, {"CompanyID": week.company_id, "The HAN client's addresses": "\n".join(week.han_client)})
    click(vendor, "button", "Declare your client")
    labels = ("User name", "Password", "Host", "Port")
    return "ftp://{}:{}@{}:{}".format(
        *(vendor.locator(f'dt:text-is("{each}") + dd code').inner_text() for each in labels)
    )


def plan(staff, week):
    from_home(staff, "Plan the rotation")
    fill(staff, {"First Monday": week.monday.isoformat()})
    click(staff, "button", "Show the proposal")
    click(staff, "button", "Book these weeks")
    see(staff, "The rotation is booked")


def confirm_installation(staff):
    from_home(staff, "Confirm the installation")
    click(staff, "link", "Confirm the installation")
    tick_all(staff)
    click(staff, "button", "Confirm the installation")
    see(staff, "confirmed the preconditions")


def tick_all(page):
    page.get_by_role("checkbox").first.wait_for()
    for box in page.get_by_role("checkbox").all():
        box.check()


def each_at_its_time(files, clock):
    for file in files:
        clock.move_to(file.sent)
        yield file


def supply_evidence(staff, week):
    from_home(staff, "Record the power cut")
    click(staff, "link", "Record the power cut")
    off, on = (f"{moment:%Y-%m-%dT%H:%M}" for moment in week.outage)
    fill(staff, {"Power off": off, "Power on": on})
    tick_all(staff)
    staff.get_by_role("button", name="Record the power cut").click()
    files = {"Add reference readings": ("參考.csv", week.reference_csv()), "Add captures": ("a.pcap", week.capture())}
    for step, (name, content) in files.items():
        click(staff, "link", step)
        attach(staff.locator("input[type=file]"), name, content)
        staff.get_by_role("button", name=step).click()
        expect(staff.get_by_role("link", name=name)).to_be_visible()


def close_week(staff, clock):
    """To the inbox, each leap of the clock was downtime. That holds a week open a little, and needs an answer."""

    def is_scored():
        clock.skip(20 * 60)
        staff.wait_for_timeout(8000)
        staff.reload()
        return not staff.get_by_text(re.compile("Running figures|being scored|The first figures")).count()

    eventually(is_scored, 300)
    while staff.get_by_role("link", name="Say why not").count():
        click(staff, "link", "Say why not")
        fill(staff, {"Reason": "Every file arrived on time."})
        staff.get_by_role("button", name="Leave the downtime in").click()
        see(staff, "The lab's evidence")
    expect(staff.get_by_text("is being scored")).to_have_count(0, timeout=steps.WORKER_PATIENCE)


def query_and_answer(auditor, manager):
    from_home(auditor, "Review a signed record")
    auditor.get_by_label("I have a query").check()
    fill(auditor, {"Remark or question": "Why was the downtime left in?"})
    click(auditor, "button", "Record the review")

    from_home(manager, "Answer the auditor's query")
    fill(manager, {"Your answer": "No upload was refused."})
    click(manager, "button", "Answer the query")
    see(manager, "Query answered")
