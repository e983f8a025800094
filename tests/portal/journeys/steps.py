"""What people do in the pages, whatever the test. Each step begins at the home page, or where the last one ended."""

import re
import subprocess

from playwright.sync_api import expect

from tests.support.cast import PASSWORD

WORKER_PATIENCE = 180_000


def click(page, role, name):
    page.get_by_role(role, name=name, exact=True).first.click()


def fill(page, answers):
    for label, text in answers.items():
        page.get_by_label(re.compile(rf"^{re.escape(label)}( Optional)?$")).fill(text)


def attach(field, name, content):
    field.set_input_files({"name": name, "mimeType": "application/octet-stream", "buffer": content})


def see(page, text, **options):
    expect(page.get_by_text(text).first).to_be_visible(**options)


def from_home(page, todo):
    page.goto("/")
    click(page, "link", todo)


def apply(vendor, test, answers):
    from_home(vendor, "Apply for a test")
    vendor.get_by_role("button", name=re.compile(f"{test}.*Example Lab")).click()
    fill(vendor, answers)
    for field in vendor.locator("input[type=file]").all():
        attach(field, "規格書.txt", b"A document")
    click(vendor, "button", "Submit to the lab")
    see(vendor, "The work order is submitted.")


def accept(staff):
    from_home(staff, "Answer a new work order")
    click(staff, "link", "Accept")
    click(staff, "button", "Accept")
    click(staff, "link", "Record the samples")
    fill(staff, {"Condition": "Undamaged"})
    click(staff, "button", "Record the samples")


def run_remote_stop(page, rig_url=None):
    page.get_by_label("What to run").select_option("PEA-06")
    if rig_url:
        fill(page, {"EV rig": rig_url})
    click(page, "button", "Start the run")
    see(page, re.compile("(was|were) judged"), timeout=WORKER_PATIENCE)


def submit_for_review(staff, note=""):
    click(staff, "link", "Report")
    fill(staff, {"Note for the manager": note})
    click(staff, "button", "Submit for review")
    see(staff, "The results are with the manager for review.")


def sign(manager, answers):
    from_home(manager, "Review the results and sign")
    manager.get_by_label("Sign with a link to").check()
    fill(manager, {**answers, "Your password": PASSWORD})
    click(manager, "button", "Approve and sign")
    expect(manager.get_by_role("link", name="Download the report")).to_be_visible(timeout=WORKER_PATIENCE)


def download_report(vendor, folder):
    """Gives the report's text, once pdfsig has accepted its signature."""
    from_home(vendor, "Download your new report")
    with vendor.expect_download() as started:
        click(vendor, "link", "Download the report")
    started.value.save_as(report := folder / "report.pdf")
    assert "Signature is Valid" in subprocess.run(["pdfsig", report], capture_output=True, text=True).stdout
    return subprocess.run(["pdftotext", report, "-"], capture_output=True, text=True, check=True).stdout


def agree(auditor, todo="Review a signed record"):
    from_home(auditor, todo)
    see(auditor, "Signature holds")
    auditor.get_by_label("I agree with this record").check()
    click(auditor, "button", "Record the review")
    auditor.goto("/")
    see(auditor, "Nothing is waiting for you.")
