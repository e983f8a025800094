"""With no mail server, no page says that mail was sent, and everything can still be finished."""

import re

import pytest
from django.test import Client
from django.urls import reverse

from certification.services import people
from certification.tenancy import tenant
from tests.certification.test_accounts import mailed_link, sign_in
from tests.support.cast import PASSWORD, client_of

NEW = "new@example.test"


def ask_to_change(client, member):
    sign_in(client, member.user.email)
    client.post(reverse("account_reauthenticate"), {"password": PASSWORD})
    return client.post(reverse("account_email"), {"email": NEW, "action_add": ""}, follow=True).text


@pytest.mark.parametrize("role", ["vendor", "staff", "manager"])
def test_a_manager_confirms_a_change_of_address(cast, client, role):
    member = getattr(cast, role)
    earlier = member.user.email
    assert "sends no mail. Ask the lab’s manager" in ask_to_change(client, member)
    manager = client_of(cast.manager)
    assert all(words in manager.get(reverse("sign_ups")).text for words in (NEW, earlier))
    manager.post(reverse("sign_ups"), {"address": people.waiting_sign_ups(cast.lab).get().pk})
    assert [sign_in(Client(), email).request["PATH_INFO"] == "/" for email in (NEW, earlier)] == [True, False]


def test_the_change_of_another_labs_member_is_not_ours_to_see(cast, client):
    ask_to_change(client, cast.other_lab)
    assert [people.waiting_sign_ups(lab).count() for lab in (cast.lab, cast.other_lab.organisation)] == [0, 1]


def test_with_a_mail_server_its_link_finishes_the_change(cast, client, settings):
    settings.HAS_MAIL_SERVER = True
    assert f"We have mailed a link to {NEW}" in ask_to_change(client, cast.staff)
    client.post(mailed_link())
    assert sign_in(Client(), NEW).request["PATH_INFO"] == "/"


@pytest.mark.parametrize("has_server", [True, False])
def test_a_code_by_mail_is_offered_only_where_one_can_come(cast, settings, has_server):
    settings.HAS_MAIL_SERVER = has_server
    client, by_code = client_of(cast.staff), reverse("account_request_reauthentication_code")
    assert (by_code in client.get(reverse("account_reauthenticate")).text) is has_server
    assert (client.get(by_code).status_code == 200) is has_server


def test_no_page_of_a_work_order_promises_mail(cast):
    order, vendor = cast.started().order, client_of(cast.vendor)
    with tenant(cast.vendor.organisation):
        cast.vendor.notifications.all().delete()
    paths = [reverse(name, args=[order.pk]) for name in ("order_messages", "records:review")]
    pages = [vendor.get(path).text for path in (*paths, reverse("notifications"))]
    assert [re.findall("by mail|mailed", page) for page in pages] == [[], [], []]
    assert "sends no mail" in pages[-1]


def test_system_status_says_that_nothing_is_sent(cast):
    assert "No mail server is set" in client_of(cast.manager).get(reverse("operations:status")).text
