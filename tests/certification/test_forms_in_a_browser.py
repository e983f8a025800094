"""Double clicks, second tabs and half-typed text, in Chromium against the real web server."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from django.contrib.sessions.models import Session
from django.db import connection, transaction
from django.urls import reverse
from playwright.sync_api import expect

from certification.models import Invitation, Member, Organisation, Role, Token
from certification.records.models import Recheck
from certification.records.services import auditing
from certification.services import intake, people
from certification.services.tokens import member_with_token
from certification.tenancy import every_tenant, tenant
from ocpp_gateway.runs.simulating import simulate_run
from tests.ocpp_gateway.runs import stand
from tests.support.cast import PASSWORD
from tests.support.records import sign

pytestmark = [pytest.mark.services("web"), pytest.mark.needs("chromium")]

PHONE = {"viewport": {"width": 360, "height": 640}}


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def click_twice(page, name):
    """The database is held meanwhile, so that the second click hangs up on a request that is under way."""
    box = button(page, name).bounding_box()
    point = {"x": box["x"] + 9, "y": box["y"] + 9, "button": "left", "clickCount": 1}
    posts = []
    page.on("request", lambda request: request.method == "POST" and posts.append(request))
    with transaction.atomic():
        list(Member.objects.select_for_update())
        page.evaluate(
            "({x, y}) => [0, 400].forEach((ms) => setTimeout(() => document.elementFromPoint(x, y).click(), ms + 50))",
            point,
        )
        page.wait_for_timeout(1200)
    return posts


def signed(cast, campaign):
    try:
        with tenant(cast.lab):
            return sign(cast, campaign, why_incomplete="The sample broke.")
    finally:
        connection.close()


def test_a_double_click_makes_one_token_and_shows_it(cast, page_of):
    page = page_of(cast.vendor)
    page.goto(reverse("tokens"))
    page.locator("[name=name]").fill("Pipeline")
    posts = click_twice(page, "Create a token")
    secret = page.locator("code.copy").inner_text()
    expect(button(page, "Copy")).to_have_count(1)
    with every_tenant():
        assert (len(posts), Token.objects.count(), member_with_token(secret)) == (2, 1, cast.vendor)
    expect(page.locator("#unsent, .said").first).to_be_hidden()


def test_forms_left_open_act_for_their_own_company_after_a_switch_in_another_tab(cast, page_of):
    ours, other = cast.vendor.organisation, cast.other_vendor.organisation
    people.add_member(other, cast.vendor.user, Role.VENDOR, actor=None)
    switching = page_of(cast.vendor)
    for path, label, typed in (("settings", "Company name", "Renamed Co"), ("members", "mail", "new@example.test")):
        tab = switching.context.new_page()
        tab.goto(reverse(path))
        switching.goto("/")
        switching.locator(".menu summary").click()
        button(switching, "Switch to Other Co").click()
        expect(switching.locator(".menu summary")).to_contain_text("Other Co")
        tab.get_by_label(label).fill(typed)
        tab.get_by_label(label).press("Enter")
        expect(tab.locator(".notice.pass")).to_be_visible()
        expect(tab.locator(".menu summary")).to_contain_text("Renamed Co")
    assert [Organisation.objects.get(pk=each.pk).name for each in (ours, other)] == ["Renamed Co", "Other Co"]
    with every_tenant():
        assert Invitation.objects.get().organisation == ours


def test_a_reply_outlasts_a_note_and_is_gone_once_sent(cast, page_of):
    page = page_of(cast.staff, **PHONE)
    page.goto(reverse("order_messages", args=[stand.prepared(cast).order_id]))
    page.get_by_label("Your message").fill("Half a reply\n半句")
    page.get_by_label("Your private note").fill("A note")
    button(page, "Add the note").click()
    expect(page.locator(".typed", has_text="A note")).to_be_visible()
    expect(page.get_by_label("Your message")).to_have_value("Half a reply\n半句")
    expect(page.get_by_label("Your private note")).to_have_value("")
    button(page, "Send").click()
    expect(page.locator(".typed", has_text="Half a reply")).to_be_visible()
    page.wait_for_load_state()
    expect(page.get_by_label("Your message")).to_have_value("")
    expect(page.locator("#unsent")).to_be_hidden()


@pytest.mark.acceptance
def test_text_outlasts_a_session_that_has_ended_and_not_a_signing_out(cast, page_of):
    page, order = page_of(cast.staff), cast.submitted("pea-volta", stand.FEATURES)
    page.goto(reverse("order_step", args=[order.pk, "return"]))
    page.get_by_label("Reason").fill("The manual is for another model.")
    Session.objects.all().delete()
    button(page, "Return to the vendor").click()
    page.locator("[name=login]").fill(cast.staff.user.email)
    page.locator("[name=password]").fill(PASSWORD)
    click_twice(page, "Sign in")
    expect(page.get_by_label("Reason")).to_have_value("The manual is for another model.")
    with tenant(cast.lab):
        intake.accept_order(order, actor=cast.staff)
    button(page, "Return to the vendor").click()
    expect(page.get_by_role("alert")).to_be_in_viewport()
    page.locator(".menu summary").click()
    button(page, "Sign out").click()
    expect(page.locator("[name=login]")).to_be_visible()
    assert page.evaluate("sessionStorage.unsent") is None


@pytest.mark.acceptance
def test_an_htmx_form_shows_a_lost_connection_and_acts_for_its_own_company(cast, page_of):
    order = stand.prepared(cast).order
    people.add_member(cast.other_vendor.organisation, cast.vendor.user, Role.VENDOR, actor=None)
    page = page_of(cast.vendor, **PHONE)
    page.goto(reverse("chargers:console", args=[order.pk, "rehearsal"]) + "?command=ChangeConfiguration")
    page.locator("[name=key]").fill("HeartbeatInterval")
    page.locator("[name=value]").fill("60")
    page.context.set_offline(True)
    button(page, "Send").click()
    expect(page.get_by_text("The server did not take this")).to_be_in_viewport()
    page.context.set_offline(False)
    tab = page.context.new_page()
    tab.goto("/")
    tab.locator(".menu summary").click()
    button(tab, "Switch to Other Co").click()
    expect(tab.locator(".menu summary")).to_contain_text("Other Co")
    button(page, "Send").click()
    expect(page.get_by_role("alert")).to_contain_text("not connected")
    expect(page.locator("[name=value]")).to_have_value("60")
    page.locator("[name=value]").fill("90")
    page.locator("[name=command]").select_option("ChangeAvailability")  # htmx swaps the form, as it does a prompt's.
    expect(page.locator("#unsent textarea").last).to_have_value("90")
    page.locator("[name=connectorId]").fill("4321")
    page.locator("[name=type]").select_option("Operative")
    Session.objects.all().delete()
    button(page, "Send").click()
    page.wait_for_url("**/accounts/login/**")
    assert "4321" in page.evaluate("sessionStorage.unsent")


@pytest.mark.acceptance
def test_a_query_outlasts_judging_again_and_a_refused_answer_is_in_view_on_a_phone(cast, page_of):
    campaign = stand.prepared(stand.demonstrating(cast))
    simulate_run(campaign, actor=cast.staff, cases=["PEA-06"])
    with ThreadPoolExecutor() as pool:  # Signing starts an event loop, and Playwright has this thread's.
        record = pool.submit(signed, cast, campaign).result()
    auditor = page_of(cast.auditor, **PHONE)
    auditor.goto(record.get_absolute_url())
    auditor.get_by_label("I have a query").check()
    auditor.get_by_label("Remark or question").fill("Who counted")
    button(auditor, "Judge it again").click()
    expect(auditor.get_by_text("Waiting for a worker")).to_be_visible()
    expect(auditor.get_by_label("Remark or question")).to_have_value("Who counted")
    typing = auditor.get_by_label("Remark or question").element_handle()
    with tenant(cast.lab):
        Recheck.objects.update(state="failed")
    expect(button(auditor, "Judge it again")).to_be_visible()
    expect(auditor.locator("#assurance")).to_have_count(1)
    expect(button(auditor, "Copy")).to_have_count(auditor.locator("code.copy").count())
    typing.fill("Who counted the pins?")  # The very same field.
    button(auditor, "Record the review").click()
    expect(auditor.get_by_text("Query open")).to_be_visible()

    manager = page_of(cast.manager, **PHONE)
    manager.goto(record.get_absolute_url())
    manager.get_by_label("Your answer").fill(" ")
    button(manager, "Answer the query").click()
    expect(manager.locator(".errorlist")).to_be_in_viewport()
    manager.get_by_label("Your answer").fill("I did, twice.\nOn Monday.")
    with tenant(cast.lab):
        auditing.answer_query(record.reviews.get(), actor=cast.manager, text="A colleague was first.")
    button(manager, "Answer the query").click()
    expect(manager.locator("[data-refusal]")).to_be_in_viewport()
    manager.wait_for_load_state()
    expect(manager.locator("#unsent textarea")).to_have_value("I did, twice.\nOn Monday.")
