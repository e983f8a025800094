"""What holds of every form. The walk of all routes holds that each has its stamp."""

import asyncio
import re
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from urllib.parse import urlencode

import pytest
import time_machine
from channels.testing import HttpCommunicator
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from certification.models import HandledRequest, Organisation, Role, Token
from certification.records.access import review_path
from certification.records.services import auditing, review
from certification.repeats import forget_old_requests
from certification.services import intake, people, tokens
from certification.tenancy import every_tenant, tenant
from portal.asgi import application
from tests.support.cast import DEVICE, PASSWORD, client_of, today
from tests.support.records import counted, in_review, sign


def drawn(client, path):
    """The hidden fields that a browser would send with the page's first form."""
    page = client.get(path).text
    return {
        name: re.search(f'name="{name}" value="([^"]+)"', page)[1] for name in ("csrfmiddlewaretoken", "form_stamp")
    }


def names_of_tokens():
    with every_tenant():
        return [token.name for token in Token.objects.all()]


def test_a_repeat_is_shown_the_one_new_token_which_is_not_stored_in_the_clear(cast):
    client = client_of(cast.vendor)
    form = {**drawn(client, reverse("tokens")), "name": "Pipeline"}
    first, second = (client.post(reverse("tokens"), form) for _ in range(2))
    assert (first.text, names_of_tokens()) == (second.text, ["Pipeline"])
    assert first.context["secret"] not in repr(list(HandledRequest.objects.values()))

    with time_machine.travel(timezone.now() + timedelta(minutes=3)):
        late = client.post(reverse("tokens"), form)
        assert (late.status_code, "was sent before" in late.text, names_of_tokens()) == (409, True, ["Pipeline"])
        forget_old_requests()
        assert HandledRequest.objects.get().sealed_reply == ""
    with time_machine.travel(timezone.now() + timedelta(hours=25)):
        forget_old_requests()
        assert not HandledRequest.objects.exists()


@pytest.mark.django_db(transaction=True)
def test_a_repeat_gets_the_reply_although_the_browser_hung_up_during_the_view(cast, monkeypatch):
    client, issue, is_in_view = client_of(cast.vendor), tokens.issue_token, threading.Event()
    form = {**drawn(client, reverse("tokens")), "name": "Pipeline"}
    cookies = "; ".join(f"{name}={cookie.value}" for name, cookie in client.cookies.items())
    headers = [(b"content-type", b"application/x-www-form-urlencoded"), (b"cookie", cookies.encode())]

    def slowly(*arguments):
        is_in_view.set()
        time.sleep(0.3)
        return issue(*arguments)

    async def hang_up():
        browser = HttpCommunicator(application, "POST", reverse("tokens"), headers=[*headers, (b"host", b"localhost")])
        await browser.send_input({"type": "http.request", "body": urlencode(form).encode()})
        assert await asyncio.to_thread(is_in_view.wait, 30)
        await browser.send_input({"type": "http.disconnect"})
        await browser.wait(30)

    monkeypatch.setattr(tokens, "issue_token", slowly)
    with ThreadPoolExecutor() as pool:
        pool.submit(asyncio.run, hang_up()).result()
    assert HandledRequest.objects.get().sealed_reply
    assert "Copy the token now" in client.post(reverse("tokens"), form).text
    assert names_of_tokens() == ["Pipeline"]


def test_other_values_or_a_form_opened_again_are_no_repeat(cast):
    client = client_of(cast.vendor)
    form = drawn(client, reverse("tokens"))
    for name in ("", "One", "Two"):
        client.post(reverse("tokens"), {**form, "name": name})
    client.post(reverse("tokens"), {**drawn(client, reverse("tokens")), "name": "Two"})
    assert names_of_tokens() == ["One", "Two", "Two"]


def test_a_refused_form_can_be_sent_unchanged_once_the_cause_is_gone(cast):
    client, order = client_of(cast.staff), cast.submitted()
    path = reverse("order_step", args=[order.pk, "samples"])
    form = {**drawn(client, path), "received_on": str(today()), "count": order.scheme.sample_count, "condition": "Good"}
    assert "This step is not open" in client.post(path, form).text
    with tenant(cast.lab):
        intake.accept_order(order, actor=cast.staff)
    assert client.post(path, form).status_code == 302


def test_a_second_click_on_sign_in_gets_the_session_whose_cookie_the_browser_dropped(cast):
    first, second = Client(), Client()
    form = {**drawn(first, reverse("account_login")), "login": cast.vendor.user.email, "password": PASSWORD}
    first.post(reverse("account_login"), form)
    second.post(reverse("account_login"), form)
    assert second.cookies["sessionid"].value == first.cookies["sessionid"].value
    assert second.get(reverse("profile")).status_code == 200


def test_a_form_for_a_membership_that_is_not_or_no_longer_mine_is_refused(cast):
    client, company = client_of(cast.vendor), cast.other_vendor.organisation
    second = people.add_member(company, cast.vendor.user, Role.VENDOR, actor=None)
    client.post(reverse("membership_switch", args=[second.pk]))
    form = drawn(client, reverse("settings"))
    client.post(reverse("membership_switch", args=[cast.vendor.pk]))
    with tenant(company):
        people.remove_member(second, actor=cast.other_vendor)
    colleagues = drawn(client_of(cast.other_vendor), reverse("settings"))
    for hidden in (form, colleagues, {"csrfmiddlewaretoken": "of a page from before the upgrade"}):
        assert client.post(reverse("settings"), {**hidden, "name": "Renamed", "country": "TW"}).status_code == 409
    assert not Organisation.objects.filter(name="Renamed").exists()


def test_a_form_without_its_csrf_token_switches_no_membership(cast):
    second = people.add_member(cast.other_vendor.organisation, cast.vendor.user, Role.VENDOR, actor=None)
    client = Client(enforce_csrf_checks=True)
    client.force_login(cast.vendor.user)
    client.get("/")
    assert client.post(reverse("tokens"), {"form_stamp": f"{second.pk.hex}.{'0' * 32}"}).status_code == 403
    assert client.session["member"] == str(cast.vendor.pk)


def test_saving_an_order_that_was_submitted_meanwhile_is_refused_with_its_text(cast):
    order = cast.submitted()
    typed = {**DEVICE, "model": "Typed too late", "features-pins": 3}
    page = client_of(cast.vendor).post(reverse("order_edit", args=[order.pk]), typed).text
    assert "This step is not open" in page
    assert 'value="Typed too late"' in page


def test_a_refused_value_leaves_the_saved_one(cast):
    order = cast.draft()
    typed = {**DEVICE, "model": "X2", "firmware": "9" * 999, "features-pins": "many"}
    assert 'value="many"' in client_of(cast.vendor).post(reverse("order_edit", args=[order.pk]), typed).text
    with every_tenant():
        order.device.refresh_from_db()
    assert (order.device.model, order.device.firmware, order.device.features["pins"]) == ("X2", "1.0", 3)


def test_an_answer_to_a_query_that_a_colleague_answered_first_is_refused_with_its_text(cast):
    record = sign(cast, counted(cast, 3))
    with tenant(cast.lab):
        auditing.review_record(record, actor=cast.auditor, agreed=False, text="Why?")
        query = record.reviews.get()
        auditing.answer_query(query, actor=cast.manager, text="First")
    page = client_of(cast.manager).post(reverse("records:answer", args=[query.pk]), {"text": "My <long> answer"}).text
    assert "data-refusal" in page
    assert "My &lt;long&gt; answer</textarea>" in page


@pytest.mark.parametrize("step", ["approve", "send_back"])
def test_a_decision_on_results_that_were_sent_back_meanwhile_is_refused_with_its_text(cast, step):
    campaign, client = in_review(cast), client_of(cast.manager)
    with tenant(cast.lab):
        form = {"seen": review.submission(campaign), "language": "en", "password": PASSWORD}
        review.send_back(campaign, actor=cast.manager, reason="Count again")
    form |= {"address_confirmed": "on", "why_incomplete": "My own words", "reason": "My own words"}
    page = client.post(reverse(f"records:{step}", args=[campaign.order_id]), form).text
    assert ("data-refusal" in page, "My own words</textarea>" in page, PASSWORD in page) == (True, True, False)


def test_an_approval_of_an_earlier_submission_keeps_its_text_and_can_be_sent_again(cast):
    campaign, client = in_review(cast), client_of(cast.manager)
    path = reverse("records:approve", args=[campaign.order_id])
    form = {"seen": "earlier", "language": "en", "password": PASSWORD, "why_incomplete": "My own words"}
    form["address_confirmed"] = "on"
    page = client.post(path, form).text
    assert ("were submitted again" in page, "My own words</textarea>" in page) == (True, True)
    form["seen"] = re.search(r'name="seen" value="(\w+)"', page)[1]
    assert client.post(path, form).url == review_path(campaign.order)
