import uuid

import pytest
from django.apps import apps
from django.http import Http404
from django.urls import reverse
from django_scopes import ScopeError, scope
from django_scopes.state import state

from certification.access import get_campaign, get_document, get_order
from certification.models import AuditEntry, Counter, Role, WorkOrder
from certification.services.people import add_member
from certification.tenancy import every_tenant, tenant
from tests.support.cast import client_of

# These decide who the tenant is, or belong to the installation.
UNSCOPED = {"User", "Organisation", "Member"}
UNSCOPED |= {"Uptime", "Gateway", "Mail", "Heartbeat", "HandledRequest", "RecoveryKey", "LooseFile"}


def test_every_model_of_ours_refuses_a_query_outside_a_scope():
    ours = [model for model in apps.get_models() if not model.__module__.startswith(("django", "allauth"))]
    open_to_all = set()
    with scope():
        state.set({})
        for model in ours:
            try:
                model._default_manager.all()
                open_to_all.add(model.__name__)
            except ScopeError:
                pass
    assert open_to_all == UNSCOPED


def test_the_scope_alone_hides_other_tenants_rows(cast):
    order = cast.submitted()
    for organisation, sees in [
        (cast.lab, [order]),
        (cast.vendor.organisation, [order]),
        (cast.other_vendor.organisation, []),
        (cast.other_lab.organisation, []),
        (None, []),
    ]:
        with tenant(organisation):
            assert list(WorkOrder.objects.all()) == sees


def test_a_vendor_sees_none_of_a_labs_own_rows(cast):
    cast.submitted()
    assert Counter.objects.exists()
    with tenant(cast.vendor.organisation):
        assert not Counter.objects.exists()
        assert [entry.action for entry in AuditEntry.objects.all()] == ["order.submitted"]


@pytest.mark.parametrize("stranger", ["other_vendor", "other_lab"])
def test_the_getters_alone_hide_them_too(cast, stranger):
    campaign = cast.prepared()
    objects = {get_order: campaign.order, get_campaign: campaign, get_document: campaign.order.documents.get()}
    with every_tenant():
        for get, thing in objects.items():
            assert get(cast.auditor, thing.pk) == get(cast.vendor, thing.pk) == thing
            for member, id in [(getattr(cast, stranger), thing.pk), (cast.vendor, uuid.uuid4()), (cast.vendor, "x")]:
                with pytest.raises(Http404):
                    get(member, id)


def test_the_lab_cannot_see_a_draft(cast):
    order = cast.draft()
    staff = client_of(cast.staff)
    assert staff.get(order.get_absolute_url()).status_code == 404
    assert staff.get(reverse("document", args=[order.documents.get().pk])).status_code == 404
    assert "Example One" not in staff.get(reverse("orders")).text


def test_a_person_in_two_organisations_acts_for_one_at_a_time(cast):
    order = cast.submitted(vendor=cast.other_vendor)
    second = add_member(cast.other_vendor.organisation, cast.vendor.user, Role.VENDOR, actor=None)
    client = client_of(cast.vendor)
    assert client.get(order.get_absolute_url()).status_code == 404
    assert client.post(reverse("membership_switch", args=[cast.other_vendor.pk])).status_code == 404
    client.post(reverse("membership_switch", args=[second.pk]))
    assert client.get(order.get_absolute_url()).status_code == 200


def test_a_stranger_is_sent_to_sign_in(client, cast):
    assert client.get(cast.submitted().get_absolute_url()).url.startswith(reverse("account_login"))
