"""What one vendor may take. These are tried inside the test's own process."""

import io
import shutil
from datetime import timedelta
from functools import partial
from types import SimpleNamespace

import pytest
import time_machine
from django.urls import reverse
from django.utils import timezone

from certification.audit import audit
from certification.inbox.receiving import receive
from certification.models import Message
from certification.quotas.usage import FILE_OVERHEAD, usage_of
from certification.refusal import Refused
from certification.services.applications import attach_document, draft_order
from certification.services.conversation import send_message
from ocpp_gateway.runs.starting import start_official_run
from ocpp_gateway.transport.quotas import Growth
from routeb.memoranda import lifecycle
from tests.certification.test_quotas import rehearsal
from tests.limits.edges import tries
from tests.ocpp_gateway.runs.stand import as_if_connected, draft, prepared
from tests.support.cast import client_of


@tries("Rehearsals at once")
def test_a_further_rehearsal_is_refused_to_that_vendor_alone(cast, limit):
    for _each in range(limit):
        rehearsal(cast, draft(cast))
    with pytest.raises(Refused, match=f"{limit} rehearsals at once"):
        rehearsal(cast, draft(cast))
    cast.vendor = cast.other_vendor
    rehearsal(cast, draft(cast))


@tries("Drafts")
def test_a_further_draft_is_refused(cast, limit):
    for _each in range(limit):
        draft_order(cast.lab, "plugs", actor=cast.vendor)
    with pytest.raises(Refused, match=f"{limit} drafts"):
        draft_order(cast.lab, "plugs", actor=cast.vendor)


@tries("The quota")
def test_a_document_must_fit_the_quota(cast, limit):
    order = draft(cast)
    booked = order.documents.first()
    booked.size += limit - usage_of(cast.lab, order.vendor).used - FILE_OVERHEAD - 100
    booked.save()
    with pytest.raises(Refused, match=f"quota of {limit // 2**20} MiB"):
        attach_document(order, "ocpp-certificate", "a.pdf", io.BytesIO(bytes(101)), actor=cast.vendor)
    attach_document(order, "ocpp-certificate", "a.pdf", io.BytesIO(bytes(100)), actor=cast.vendor)


@tries("The disk's reserve")
def test_on_a_low_disk_drafts_and_rehearsals_stop_and_official_runs_go_on(cast, limit, monkeypatch):
    campaign, disk = prepared(cast), SimpleNamespace(free=limit + 1, total=100 * limit)
    monkeypatch.setattr(shutil, "disk_usage", lambda _path: disk)
    order = draft_order(cast.lab, "plugs", actor=cast.vendor)
    disk.free -= 2
    for refused in (
        lambda: draft(cast),
        lambda: rehearsal(cast, campaign.order),
        lambda: attach_document(order, order.scheme.documents[0].id, "a", io.BytesIO(b"a"), actor=cast.vendor),
    ):
        with pytest.raises(Refused, match="disk is nearly full"):
            refused()
    idle = SimpleNamespace(is_official=False, journal=SimpleNamespace(size=0, charger=order.chargers.model()))
    assert Growth().to_check([idle])
    as_if_connected(campaign.order, "official")
    receive(start_official_run(campaign, actor=cast.staff).drop_box, "a.log", b"log", received_at=timezone.now())
    assert "Rehearsals and drafts are stopped" in client_of(cast.staff).get(reverse("operations:status")).text


@tries("Messages in 24 hours")
def test_a_further_message_waits_for_the_next_day_but_the_labs_does_not(cast, limit):
    order = cast.submitted()
    Message.objects.bulk_create(Message(order=order, author=cast.vendor, text="Hello") for _each in range(limit - 1))
    send_message(order, "The last", actor=cast.vendor)
    with pytest.raises(Refused, match=f"{limit} messages"):
        send_message(order, "One more", actor=cast.vendor)
    send_message(order, "An answer", actor=cast.staff)
    with time_machine.travel(timezone.now() + timedelta(days=1, seconds=1)):
        send_message(order, "One more", actor=cast.vendor)


@tries("Changes to submitted orders in 24 hours")
def test_a_further_change_is_refused_to_that_vendor_alone(cast, limit):
    order = cast.submitted()
    for _each in range(limit - order.history.filter(actor=cast.vendor).count()):
        audit(order, "charger.rehearsals_deleted", actor=cast.vendor)
    with pytest.raises(Refused, match=f"{limit} changes"):
        cast.submitted()
    assert cast.submitted(vendor=cast.other_vendor).number


@tries("One person's companies with no accepted order")
def test_a_further_company_is_refused_until_a_lab_accepts_an_order(cast, limit):
    client, details = client_of(cast.vendor), {"name": "Same", "address": "x", "contact": "y"}
    replies = [client.post(reverse("company_register"), details) for _each in range(limit)]
    assert [reply.status_code for reply in replies] == [302] * (limit - 1) + [200]
    assert f"You are in {limit} companies" in replies[-1].text
    prepared(cast)
    assert client.post(reverse("company_register"), details).status_code == 302


@tries("Requests for one memorandum")
def test_the_reports_cannot_be_sent_for_ever(cast, limit, monkeypatch):
    monkeypatch.setattr(lifecycle, "has_passed", lambda campaign: True)
    ask = partial(lifecycle.request_memorandum, prepared(cast), actor=cast.vendor, reports_name="r.pdf")
    for number in range(limit):
        ask(reports=io.BytesIO(b"%d" % number))
    with pytest.raises(Refused, match=f"{limit} times"):
        ask(reports=io.BytesIO(b"more"))
