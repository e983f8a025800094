"""The lists of members and of notifications."""

import html
import re

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse
from django.utils import timezone

from certification.models import Member, Notification, Role, User
from certification.pages import PAGE_SIZE
from certification.text import _, dump
from tests.support.cast import client_of


def rows(response):
    return list(response.context["page"])


def next_page(client, response):
    query = re.search(r'href="([^"]*)">Next<', response.text)[1]
    return client.get(response.request["PATH_INFO"] + html.unescape(query))


def query_count(client, path, **query):
    client.get("/")  # A first request also writes the session.
    with CaptureQueriesContext(connection) as queries:
        assert client.get(path, query, follow=True).status_code == 200
    return len(queries)


def add_notifications(member, count, read_at=None):
    content = {"member": member, "subject": dump(_("Saved.")), "paragraphs": [], "path": "/", "read_at": read_at}
    return [Notification.objects.create(**content) for _each in range(count)]


def test_members_are_searched_by_name_or_address_and_sorted_by_name_or_role(cast):
    User.objects.filter(pk=cast.staff.user_id).update(name="Anong")
    client, path = client_of(cast.manager), reverse("members")
    for query, expected in {
        "q=anong": [cast.staff],
        "q=staff@": [cast.staff],
        "q=vendor": [],
        "sort=name": [cast.staff, cast.auditor, cast.manager],
        "sort=-name": [cast.manager, cast.auditor, cast.staff],
        "sort=role": [cast.auditor, cast.manager, cast.staff],
        "sort=user__password&page=x&q=%00": [cast.staff, cast.manager, cast.auditor],
    }.items():
        assert rows(client.get(f"{path}?{query}")) == expected, query
    assert "No member matches" in client.get(path, {"q": "vendor"}).text
    assert 'href="?q=test&amp;sort=-role"' in client.get(path, {"q": "test", "sort": "role"}).text


def test_members_are_paged_with_the_search_and_order_kept_and_no_more_queries(cast):
    client, path = client_of(cast.manager), reverse("members")
    few = query_count(client, path, sort="name")
    users = [User.objects.create(email=f"{n}@example.test", name=f"Extra {n:02}") for n in range(PAGE_SIZE + 2)]
    added = [Member.objects.create(user=user, organisation=cast.lab, role=Role.STAFF) for user in users]
    first = client.get(path, {"q": "extra", "sort": "-name"})
    assert (rows(first), rows(next_page(client, first))) == (added[:1:-1], added[1::-1])
    assert query_count(client, path, sort="name") == few


def test_paging_through_the_unread_skips_none_though_each_page_is_marked_read(cast):
    client, path = client_of(cast.staff), reverse("notifications")
    add_notifications(cast.staff, 1)
    few = query_count(client, path, unread="on")
    add_notifications(cast.manager, 1)
    unread = add_notifications(cast.staff, 2 * PAGE_SIZE + 1)
    add_notifications(cast.staff, 2, read_at=timezone.now())
    pages = [client.get(path, {"unread": "on"}, follow=True)]
    while ">Next<" in pages[-1].text:
        pages.append(next_page(client, pages[-1]))
    assert (len(pages), [row for page in pages for row in rows(page)]) == (3, unread[::-1])
    assert "You have read every notification" in client.get(path, {"unread": "on"}, follow=True).text
    assert client.get(path).context["page"].paginator.count == len(unread) + 3
    add_notifications(cast.staff, PAGE_SIZE + 1)
    assert query_count(client, path, unread="on") == few


@pytest.mark.parametrize("as_of", ["yesterday", "0001-01-01T00:00+23:00", "\0"])
def test_an_unreadable_moment_starts_the_unread_afresh(cast, as_of):
    add_notifications(cast.staff, 1, read_at=timezone.now())
    unread = add_notifications(cast.staff, 1)
    response = client_of(cast.staff).get(reverse("notifications"), {"unread": "on", "as_of": as_of}, follow=True)
    assert rows(response) == unread
