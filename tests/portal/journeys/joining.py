"""How each role gets its account. `new_page` opens a browser of that person's own."""

from urllib.parse import urljoin

from playwright.sync_api import expect

from tests.portal.journeys.steps import click, fill, from_home, see
from tests.support.cast import PASSWORD


def found_lab(new_page, link, country, zone):
    page = new_page(base_url=urljoin(link, "/"))
    page.goto(link)
    fill(page, {"Email address": "manager@example.test", "Your name": "Test manager", "Password": PASSWORD})
    fill(page, {"Lab name": "Example Lab", "Address": "1 Example Road"})
    page.get_by_label("Country").select_option(label=country)
    page.get_by_label("Time zone").select_option(zone)
    click(page, "button", "Create the lab")
    expect(page.get_by_role("heading", name="Example Lab")).to_be_visible()
    assert page.request.get(link).status == 404
    return page


def invite(manager, new_page, role):
    """The manager copies the link, and the colleague opens it."""
    email = f"{role}@example.test"
    click(manager, "link", "Settings")
    click(manager, "link", "Members")
    fill(manager, {"Email address": email})
    manager.get_by_label("Role").select_option(role)
    click(manager, "button", "Invite")
    link = manager.get_by_role("listitem").filter(has_text=email).locator("code").inner_text()
    page = new_page(base_url=urljoin(link, "/"))
    page.goto(link)
    fill(page, {"Your name": f"Test {role}", "Password": PASSWORD})
    click(page, "button", "Join")
    see(page, "Nothing is waiting for you.")
    return page


def sign_up(manager, new_page, country, business_number):
    page = new_page(base_url=urljoin(manager.url, "/"))
    page.goto("/")
    click(page, "link", "New vendor? Sign up")
    fill(page, {"Your name": "Test vendor", "Email": "vendor@example.test", "Password": PASSWORD})
    click(page, "button", "Sign up")
    see(page, "Ask the lab’s manager to confirm your sign-up")

    from_home(manager, "Confirm a vendor's sign-up")
    click(manager, "button", "Confirm")
    see(manager, "vendor@example.test can now sign in.")

    click(page, "link", "Sign in")
    fill(page, {"Email": "vendor@example.test", "Password": PASSWORD})
    click(page, "button", "Sign in")
    fill(page, {"Company name": "Example Co", "Business number": business_number})
    page.get_by_label("Country").select_option(label=country)
    click(page, "button", "Register")
    expect(page.get_by_role("heading", name="Example Co")).to_be_visible()
    return page


def set_fee(manager, test, fee):
    from_home(manager, "Choose the tests that you offer, and their fees")
    manager.get_by_label(f"Fee for {test}").fill(fee)
    click(manager, "button", "Save")
    see(manager, "Saved.")
