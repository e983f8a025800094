"""benchmarks/pages.py times the same pages with 10,000 work orders."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from certification.services.tokens import issue_token
from tests.support.cast import client_of
from tests.support.crowd import KINDS, Crowd


def query_counts(client, crowd):
    counts = {}
    for name, path in crowd.lists().items():
        with CaptureQueriesContext(connection) as queries:
            status = client.get(path).status_code
        assert status in (200, 403), path
        counts[name] = len(queries)
    return counts


@pytest.mark.parametrize("role", ["vendor", "staff", "manager", "auditor"])
def test_no_list_or_home_page_makes_more_queries_as_the_work_grows(cast, role):
    member, crowd = getattr(cast, role), Crowd(cast)
    client = client_of(member)
    client.defaults["HTTP_AUTHORIZATION"] = f"Bearer {issue_token(member, 'Counting')}"
    for path in ("/route-b/", "/api/v1/me"):  # A first visit makes the calendar's address, and notes the token's use.
        client.get(path)
    crowd.add(len(KINDS))
    few = query_counts(client, crowd)
    crowd.add(2 * len(KINDS))
    assert query_counts(client, crowd) == few
