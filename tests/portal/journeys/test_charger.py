"""A Thai lab and a charger's maker, from the first start to an audited report, in pages alone."""

import time
from contextlib import contextmanager
from datetime import timedelta

import pytest
from allauth.mfa.totp.internal.auth import format_hotp_value, hotp_value
from playwright.sync_api import expect

from ocpp_gateway.simulator.hardware import Hardware
from ocpp_gateway.simulator.running import RunningCharger
from tests.portal.journeys import joining, steps
from tests.portal.journeys.installation import first_start
from tests.portal.journeys.steps import click, fill, from_home, see
from tests.support.cast import PASSWORD, today

pytestmark = [pytest.mark.acceptance, pytest.mark.needs("chromium", "pdfsig"), pytest.mark.timeout(1500)]

HARDWARE = Hardware()


def test_a_new_lab_certifies_a_charger(new_page, tmp_path):
    with first_start(tmp_path / "home") as link:
        manager = joining.found_lab(new_page, link, "Thailand", "Asia/Bangkok")
        joining.set_fee(manager, "PEA VOLTA", "๓๖,๐๐๐")
        secret = require_second_factor(manager)
        staff, auditor = (joining.invite(manager, new_page, role) for role in ("staff", "auditor"))
        vendor = joining.sign_up(manager, new_page, "Thailand", "0-1055-15004-33-6")

        product = {"Product name": "Example Wallbox", "Model": HARDWARE.model, "Firmware version": "To be stated"}
        steps.apply(vendor, "PEA VOLTA", product)
        see(vendor, "36,000 THB")
        have_the_firmware_corrected(staff, vendor)
        rehearse(vendor)
        steps.accept(staff)
        settle_the_fee(staff, vendor)
        with connected(staff) as charger:
            click(staff, "link", "Official runs")
            steps.run_remote_stop(staff, charger.rig_url)
        steps.submit_for_review(staff, "The bench is needed for another sample.")

        answers = {"Why testing cannot be completed": "Only one item was run."}
        steps.sign(manager, {**answers, "Code from your authenticator app": code(secret, ahead=1)})
        report = steps.download_report(vendor, tmp_path)
        assert [fact for fact in ("Example Co", HARDWARE.firmware, *answers.values()) if fact not in report] == []
        steps.agree(auditor)


def code(secret, ahead=0):
    """A code works once, so a second use takes the next one."""
    return format_hotp_value(hotp_value(secret, int(time.time()) // 30 + ahead))


def require_second_factor(manager):
    click(manager, "link", "Details")
    manager.get_by_label("Signers must use two-factor authentication").check()
    click(manager, "button", "Save")
    from_home(manager, "Turn on two-factor authentication, which signers need here")
    fill(manager, {"Password": PASSWORD})
    click(manager, "button", "Confirm")
    secret = manager.get_by_label("Authenticator secret").input_value()
    fill(manager, {"Authenticator code": code(secret)})
    click(manager, "button", "Activate")
    see(manager, "Authenticator app activated.")
    return secret


def have_the_firmware_corrected(staff, vendor):
    from_home(staff, "Answer a new work order")
    click(staff, "link", "Return to the vendor")
    fill(staff, {"Reason": "State the firmware version."})
    click(staff, "button", "Return to the vendor")

    from_home(vendor, "Correct a returned work order")
    see(vendor, "State the firmware version.")
    click(vendor, "link", "Edit and submit")
    expect(vendor.get_by_role("link", name="規格書.txt").first).to_be_visible()
    fill(vendor, {"Firmware version": HARDWARE.firmware})
    click(vendor, "button", "Submit to the lab")
    see(vendor, "The work order is submitted.")


@contextmanager
def connected(page):
    """Enters in the charger what the page says."""
    click(page, "link", "Connect")
    url, key = (page.locator(f'dt:text-is("{label}") + dd code').inner_text() for label in ("URL", KEY))
    with RunningCharger(url, password=key) as charger:
        click(page, "link", "Live")
        see(page, "Available")
        yield charger


KEY = "Key as text, for a password field"


def rehearse(vendor):
    """A vendor has no rig, so it picks an item that needs only the charger."""
    with connected(vendor):
        click(vendor, "link", "Rehearsals")
        vendor.get_by_label("What to run").select_option("PEA-12")
        click(vendor, "button", "Start the run")
        see(vendor, "1 of 1 cases were judged", timeout=steps.WORKER_PATIENCE)


def settle_the_fee(staff, vendor):
    click(vendor, "link", "Messages")
    fill(vendor, {"Your message": "We paid the fee today."})
    click(vendor, "button", "Send")

    click(staff, "link", "Record the fee")
    day = today() - timedelta(days=1)
    fill(staff, {"Date paid": f"{day.year + 543}-{day:%m-%d}"})
    click(staff, "button", "Record the fee")
    see(staff, str(day))
    staff.get_by_role("link", name="Notifications").click()
    staff.get_by_role("link", name="Test vendor wrote on work order").click()
    see(staff, "We paid the fee today.")
