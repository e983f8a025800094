import json

import pytest
from django.conf import settings
from django.utils import timezone
from playwright.sync_api import expect
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from certification.models import Member
from ocpp_gateway.services.chargers import hold
from tests.support.cast import client_of

pytestmark = [pytest.mark.services("web", "gateway"), pytest.mark.usefixtures("services")]

SCRIPT = "<script>document.title='run'</script><img src=x>"


def feed(sample, client, origin=None):
    url = f"ws://127.0.0.1:{settings.PORTS['web']}/feeds/orders/{sample.order.pk}/official/"
    cookies = {"Cookie": client.cookies.output(attrs=[], header="", sep=";").strip()}
    return connect(url, origin=origin or settings.PUBLIC_URL, additional_headers=cookies, proxy=None, open_timeout=60)


@pytest.mark.needs("chromium")
def test_frames_appear_live_as_text_and_the_console_sends(cast, sample, page_of):
    page = page_of(cast.staff)
    page.goto(sample.charger.get_absolute_url())
    lines, wire = page.locator(".log > li"), sample.booted()
    expect(lines.filter(has_text="BootNotification")).to_contain_text("Accepted")
    expect(page.locator("#summary")).to_contain_text("Example X1")

    wire.call("DataTransfer", {"vendorId": SCRIPT})
    expect(lines.first).to_contain_text(SCRIPT)
    assert page.locator("main script, main img").count() == 0

    page.get_by_role("heading", name="Console").click()
    page.get_by_label("Command").select_option("Reset")
    page.get_by_label("type").select_option("Soft")
    page.get_by_role("button", name="Send").click()
    command = wire.receive()
    assert command[2:] == ["Reset", {"type": "Soft"}]
    expect(lines.first).to_contain_text("No answer")
    wire.reply(command, {"status": "Rejected"})
    expect(lines.first).to_contain_text("Rejected")

    page.get_by_role("button", name="Pause").click()
    count = lines.count()
    page.evaluate("() => { document.body.addEventListener('journal', () => (document.body.dataset.rung = 'yes')) }")
    wire.call("Heartbeat")
    expect(page.locator("body")).to_have_attribute("data-rung", "yes")
    assert lines.count() == count
    page.get_by_role("button", name="Resume").click()
    expect(lines.first).to_contain_text("Heartbeat")

    page.get_by_label("Search").fill("<SCRIPT>")
    page.get_by_role("button", name="Filter").click()
    expect(lines).to_have_count(1)
    lines.get_by_role("link").click()
    expect(page.locator("pre").first).to_contain_text(SCRIPT)


def test_the_feed_opens_only_for_a_member_of_the_order_on_our_own_pages(cast, sample):
    signed_out = client_of(cast.staff)
    signed_out.logout()
    strangers = [(client_of(cast.other_vendor), None), (client_of(cast.other_lab), None), (signed_out, None)]
    for client, origin in [*strangers, (client_of(cast.staff), "https://elsewhere.example")]:
        with pytest.raises(InvalidStatus, match="403"):
            feed(sample, client, origin)


@pytest.mark.parametrize("ending", ["removal", "signing out"])
def test_a_feed_ends_with_the_right_to_it(cast, sample, ending):
    vendor = client_of(cast.vendor)
    with feed(sample, vendor) as socket:
        assert json.loads(socket.recv(60)) == {"head": 0}
        if ending == "removal":
            Member.objects.filter(pk=cast.vendor.pk).update(removed_at=timezone.now())
        else:
            vendor.logout()
        sample.booted()
        with pytest.raises(ConnectionClosed, match="4403"):
            socket.recv(60)


@pytest.mark.needs("chromium")
def test_the_console_unlocks_by_itself_and_an_entrys_number_stays_whole_on_a_phone(cast, sample, page_of):
    page, _wire = page_of(cast.staff, viewport={"width": 280, "height": 600}), sample.booted()
    hold(sample.charger)
    page.goto(sample.charger.get_absolute_url())
    page.get_by_role("heading", name="Console").click()
    expect(page.get_by_text("The console is locked")).to_be_visible()
    hold(sample.charger, False)
    expect(page.get_by_role("button", name="Send")).to_be_visible()
    number = page.locator(".log .when a").first
    assert number.evaluate("link => (link.textContent = '#1234567', link.offsetHeight)") < 30
