"""What one vendor may take. These are tried inside the test's own process."""

import io
import shutil
from types import SimpleNamespace

import pytest
from django.urls import reverse
from django.utils import timezone

from certification.inbox.receiving import receive
from certification.quotas.usage import FILE_OVERHEAD, usage_of
from certification.refusal import Refused
from certification.services.applications import attach_document, draft_order
from ocpp_gateway.runs.starting import start_official_run
from ocpp_gateway.transport.room import Growth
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
