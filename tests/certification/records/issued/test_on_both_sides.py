"""A lab member who also belongs to an order's vendor reads nothing of it that is the lab's alone."""

import io
from datetime import timedelta

import pytest
from django.urls import reverse
from django.utils import timezone
from openpyxl import load_workbook

from certification.models import Mail, Member, Role
from certification.records.access import review_path
from certification.records.issuing import note_failure
from certification.records.services import auditing, review
from certification.services.tokens import issue_token
from certification.text import _
from ocpp_gateway.credentials import credential_of
from ocpp_gateway.services.chargers import charger_of
from tests.support.cast import client_of, join
from tests.support.records import counted


def on_both_sides(cast, role, left_at=None):
    """With a client that acts for the lab."""
    member = join(cast.lab, role, "both")
    client = client_of(member)
    client.defaults["HTTP_AUTHORIZATION"] = f"Bearer {issue_token(member, 'Reading')}"
    Member.objects.create(user=member.user, organisation=cast.vendor.organisation, role=Role.VENDOR, removed_at=left_at)
    assert client.get("/").context["request"].member == member
    return member, client


def text_at(client, path):
    response = client.get(path)
    assert response.status_code == 200, path
    if "spreadsheet" in response["Content-Type"]:
        return str(list(load_workbook(io.BytesIO(response.getvalue())).active.values))
    return response.text


@pytest.mark.parametrize(("days_since_leaving", "is_shown"), [(None, False), (0, False), (1, True)])
def test_an_auditors_query_is_kept_from_them_unless_they_left_before_the_order(
    cast, record, days_since_leaving, is_shown
):
    left_at = None if days_since_leaving is None else timezone.now() - timedelta(days=days_since_leaving)
    _member, client = on_both_sides(cast, Role.MANAGER, left_at)
    auditing.review_record(record, actor=cast.auditor, agreed=False, text="Counted twice")
    register = reverse("records:register")
    signs = {
        reverse("order_history", args=[record.order_id]): "Counted twice",
        f"/api/v1/work-orders/{record.order_id}/history": "Counted twice",
        record.get_absolute_url(): "Counted twice",
        reverse("notifications"): "Counted twice",
        register: "Query open</span>",
        f"{register}?review=open": record.number,
        reverse("records:export"): "Query open",
        "/": "Answer the auditor",
    }
    assert {path: sign in text_at(client, path) for path, sign in signs.items()} == dict.fromkeys(signs, is_shown)
    assert Mail.objects.filter(recipient="both@example.test").exists() is is_shown
    assert record.number in text_at(client, register)
    assert record.number in text_at(client, reverse("order_history", args=[record.order_id]))


def test_such_an_auditor_is_not_told_of_a_managers_answer(cast, record):
    member, client = on_both_sides(cast, Role.AUDITOR)
    query = auditing.review_record(record, actor=cast.auditor, agreed=False, text="Why?")
    auditing.answer_query(query, actor=cast.manager, text="A slip")
    assert not member.notifications.exists()
    assert "Read the answer" in text_at(client_of(cast.auditor), "/")
    assert "Read the answer" not in text_at(client, "/")


def test_the_notes_of_a_review_are_kept_from_them(cast):
    member, client = on_both_sides(cast, Role.MANAGER)
    campaign = counted(cast, 3)
    review.submit_for_review(campaign, actor=cast.staff, note="Between us")
    review.send_back(campaign, actor=cast.manager, reason="Between us")
    review.submit_for_review(campaign, actor=cast.staff)
    note_failure(review.approve(campaign, actor=cast.manager, address_confirmed=True), [_("Write an answer.")])
    for path in (review_path(campaign.order), reverse("notifications")):
        assert "Between us" in text_at(client_of(cast.manager), path)
        assert "Between us" not in text_at(client, path)
    assert ["not signed" in str(list(each.notifications.values("subject"))) for each in (cast.manager, member)] == [
        True,
        False,
    ]
    assert client.get(f"/api/v1/campaigns/{campaign.pk}/standing").json()["blockers"] is None


def test_the_official_credential_is_kept_from_them(cast):
    _member, client = on_both_sides(cast, Role.STAFF)
    order = cast.submitted("pea-volta", {"phases": 3, "connectors": 1})
    key = credential_of(charger_of(order, "official")).key.hex().upper()
    path = reverse("chargers:connect", args=[order.pk, "official"])
    assert key in text_at(client_of(cast.staff), path)
    assert client.get(path).status_code == 403
