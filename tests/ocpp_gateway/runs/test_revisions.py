"""Revisions in the portal: who makes them, what freezes them, and who may read them."""

import json
from datetime import timedelta

import pytest
from django.core.exceptions import PermissionDenied
from django.urls import reverse
from django.utils import timezone

from certification.models import AuditEntry
from certification.refusal import Refused
from certification.tenancy import tenant
from ocpp_gateway.bench.revision import ManualItem, Revision
from ocpp_gateway.models import PlanRevision
from ocpp_gateway.plans.registry import PLANS
from ocpp_gateway.plans.revision_file import read_revision
from ocpp_gateway.runs.simulating import simulate_run
from ocpp_gateway.runs.starting import start_rehearsal
from ocpp_gateway.runs.terms import revision_for
from ocpp_gateway.services.revisions import delete_revision, save_revision
from tests.ocpp_gateway.runs.stand import as_if_connected, demonstrating, draft, prepared
from tests.portal.api.calls import Api
from tests.portal.routes.scheme_pages import REVISION
from tests.support.cast import client_of

NEW = reverse("chargers:revision_new", args=["wallbox"])


def saved(cast, name="A", days=0, **parts):
    day = timezone.localdate(timezone=cast.lab.zone) + timedelta(days=days)
    row = PlanRevision(lab=cast.lab, plan="pea-volta")
    return save_revision(row, Revision(name, day.isoformat(), **parts), actor=cast.manager)


def test_a_campaign_freezes_the_one_in_force_and_keeps_it(cast):
    saved(cast, "Coming", days=1)
    campaign = prepared(demonstrating(cast))
    assert revision_for(campaign.order) is None
    saved(cast, "Earlier", days=-9)
    first = saved(cast, manual_items=(ManualItem("Label", "Read it."),))
    simulate_run(campaign, actor=cast.staff, cases=["PEA-12"])
    saved(cast, "B")
    assert (revision_for(campaign.order), revision_for(draft(cast)).name) == (first.revision, "B")
    assert campaign.order.scheme.standing(campaign).outcomes[-1].id == "M-1"


def test_one_in_use_cannot_change_and_an_unused_one_can(cast):
    row, order = saved(cast), draft(cast)
    save_revision(row, Revision("A", "2020-01-01", {"ping": 60}), actor=cast.manager)
    assert "Ping interval, in PEA-19 (s): 60" in str(AuditEntry.objects.last().sentence)
    with tenant(cast.vendor.organisation):
        as_if_connected(order, "rehearsal")
        assert start_rehearsal(order, actor=cast.vendor).terms.revision.values["ping"] == 60
    with pytest.raises(Refused, match="in use"):
        save_revision(row, Revision("A", "2020-01-01"), actor=cast.manager)
    with pytest.raises(Refused, match="in use"):
        delete_revision(row, actor=cast.manager)
    assert client_of(cast.manager).get(row.get_absolute_url()).context["form"] is None


def test_only_a_manager_makes_one_and_no_name_is_given_twice(cast):
    with pytest.raises(PermissionDenied):
        save_revision(PlanRevision(lab=cast.lab, plan="wallbox"), Revision("A", "2020-01-01"), actor=cast.staff)
    saved(cast)
    with pytest.raises(Refused, match="of that name already"):
        saved(cast, "a")


def test_a_vendor_downloads_the_one_that_holds_and_those_to_come(cast):
    order, rows = draft(cast), [saved(cast, "Gone", -2), saved(cast, values={"ping": 60}), saved(cast, "Next", 30)]
    vendor = client_of(cast.vendor)
    page = vendor.get(reverse("chargers:order_revision", args=[order.pk]))
    assert [row for row, _changes in page.context["shown"]] == rows[1:]
    file = vendor.get(reverse("chargers:order_revision_file", args=[order.pk, rows[1].pk])).getvalue()
    assert read_revision(file, PLANS["pea-volta"]) == rows[1].revision
    assert Api(cast.vendor).get(f"/work-orders/{order.pk}/revision") == json.loads(file)


def test_the_form_keeps_what_was_typed_through_a_refusal_and_while_it_grows(cast):
    item = {"title": "<b>Leak</b>", "instruction": "Measure", "least": "５", "most": "1", "unit": "mA"}
    typed = REVISION | {f"manual-0-{name}": value for name, value in item.items()} | {"manual-TOTAL_FORMS": 1}
    manager = client_of(cast.manager)
    refused = manager.post(NEW, typed).text
    assert ("upper limit must not be below" in refused, "&lt;b&gt;Leak" in refused) == (True, True)
    typed["manual-0-most"] = "7.50"
    assert len(manager.post(NEW, typed | {"another": ""}).context["form"].items) == 2
    assert not PlanRevision.objects.exists()
    manager.post(NEW, typed | {"manual-TOTAL_FORMS": 2, "item-E.1": "not_required"})
    revision = PlanRevision.objects.get().revision
    assert revision.manual_items == (ManualItem("<b>Leak</b>", "Measure", "5", "7.50", "mA"),)
    assert revision.not_required == ("E.1",)


def test_a_new_one_begins_as_a_copy_of_the_latest(cast):
    first = saved(cast, values={"ping": 60}, required=("PEA-26",), manual_items=(ManualItem("Label", "Read", "1"),))
    manager, path = client_of(cast.manager), reverse("chargers:revision_new", args=["pea-volta"])
    form = manager.get(path).context["form"]
    fields = [*form, *form.items.management_form, *(field for item in form.items for field in item)]
    untouched = {field.html_name: field.value() for field in fields if field.value() not in (None, False)}
    manager.post(path, untouched | {"name": "B"})
    assert PlanRevision.objects.get(name="B").stored == json.loads(json.dumps(first.stored)) | {"name": "B"}
    assert manager.get(f"{path}?published").context["form"]["ping"].value() == 45
