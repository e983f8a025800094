import pytest
from django.test import Client
from django.urls import reverse
from django.views.defaults import server_error

from tests.support.cast import client_of


@pytest.mark.parametrize(("path", "status"), [("/settings/history/", 403), ("/nowhere/", 404)])
def test_a_dead_end_is_a_page_of_ours_that_leads_home(cast, path, status):
    page = client_of(cast.vendor).get(path)
    assert (page.status_code, page.templates[0].name, 'href="/"' in page.text) == (status, f"{status}.html", True)


def test_a_form_without_its_token_gets_a_page_of_ours(db):
    page = Client(enforce_csrf_checks=True).post(reverse("account_login"))
    assert (page.status_code, page.templates[0].name) == (403, "403_csrf.html")


def test_a_crash_gets_a_page_that_makes_no_query_and_shows_no_cause(cast, monkeypatch, django_assert_num_queries):
    def crash(*arguments):
        raise RuntimeError("a private cause")

    monkeypatch.setattr("certification.views.orders.visible_orders", crash)
    client = client_of(cast.vendor)
    client.raise_request_exception = False
    page = client.get(reverse("orders"))
    assert (page.status_code, "Something went wrong" in page.text, "private cause" in page.text) == (500, True, False)
    with django_assert_num_queries(0):  # The database may be what failed.
        server_error(page.wsgi_request)
