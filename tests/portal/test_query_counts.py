"""benchmarks/pages.py times the same pages with 10,000 work orders."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from certification.operations.tasks import refresh_statistics
from certification.records.models import IS_CURRENT, Record
from certification.services.tokens import issue_token
from tests.support.cast import client_of
from tests.support.crowd import ISSUED, KINDS, Crowd

ROLES = ("vendor", "staff", "manager", "auditor")


def client_with_token(member):
    client = client_of(member)
    client.defaults["HTTP_AUTHORIZATION"] = f"Bearer {issue_token(member, 'Counting')}"
    for path in ("/calendar/", "/api/v1/me"):  # A first visit makes the calendar's address, and notes the token's use.
        client.get(path)
    return client


def query_count(client, path):
    with CaptureQueriesContext(connection) as queries:
        assert client.get(path).status_code in (200, 403, *[404] * ("/instruments/" in path)), path
    return len(queries)


@pytest.mark.parametrize("form", ["short", pytest.param("whole", marks=pytest.mark.acceptance)])
def test_no_list_or_home_page_makes_more_queries_as_the_work_grows(cast, form):
    """The short form opens every list as the manager, the plain ones as the vendor, and each role's home page."""

    def is_asked(role, name):
        return form == "whole" or role == "manager" or name == "home" or (role == "vendor" and "?" not in name)

    def counts():
        lists = crowd.lists().items()
        asked = [(role, name, path) for role in ROLES for name, path in lists if is_asked(role, name)]
        return {(role, name): query_count(clients[role], path) for role, name, path in asked}

    clients, crowd = {role: client_with_token(getattr(cast, role)) for role in ROLES}, Crowd(cast)
    crowd.add(len(KINDS))
    few = counts()
    crowd.add(2 * len(KINDS))
    assert counts() == few


def test_sqlite_finds_a_records_amendment_by_an_index_though_hardly_any_has_one(cast):
    if connection.vendor != "sqlite":
        pytest.skip("It is about SQLite's planner.")
    Crowd(cast).add(200, ISSUED)
    refresh_statistics()
    assert "replaces_id=?" in Record.objects.filter(IS_CURRENT).explain()
