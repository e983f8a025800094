"""What holds of the whole API. Who may call what is tested in tests/portal/routes."""

import re
import uuid

import pytest
from django.test import Client
from django.utils import translation
from pydantic import BaseModel

from certification.models import Token, User
from certification.services import intake, people, tokens
from certification.text import _
from portal.api import description
from tests.portal.api.calls import Api
from tests.support import records
from tests.support.cast import client_of, join


def test_a_cookie_opens_nothing(cast):
    response = client_of(cast.manager).get("/api/v1/work-orders")
    assert (response.status_code, response["WWW-Authenticate"]) == (401, "Bearer")
    assert response.json()["code"] == "unauthenticated"


def test_a_token_acts_for_its_own_membership_whoever_is_signed_in(cast):
    cast.submitted()
    api = Api(cast.other_vendor)
    api.client.force_login(cast.vendor.user)
    assert api.get("/me")["organisation"]["name"] == "Other Co"
    assert api.get("/work-orders") == {"items": [], "count": 0}


def test_a_token_ends_with_its_revocation_and_with_its_membership(cast):
    revoked, removed = Api(cast.auditor), Api(cast.staff)
    assert [api.get("/me")["role"] for api in (revoked, removed)] == ["auditor", "staff"]
    tokens.revoke_token(Token.objects.get(member=cast.auditor))
    people.remove_member(cast.staff, actor=cast.manager)
    for api in (revoked, removed):
        api.get("/me", status=401)


def test_staff_who_belong_to_the_vendor_get_no_notes_and_take_no_step(cast):
    order = cast.submitted()
    people.add_member(cast.vendor.organisation, cast.staff.user, "vendor", actor=None)
    api = Api(cast.staff)
    api.get(f"/work-orders/{order.pk}/notes", status=403)
    assert "belong to this vendor" in api.post(f"/work-orders/{order.pk}/accept", status=409)["detail"]


def test_pages_of_a_list_neither_repeat_nor_skip(cast):
    ids = [str(cast.submitted().pk) for _each in range(5)]
    api = Api(cast.staff)
    pages = [api.get(f"/work-orders?limit=2&offset={offset}") for offset in (0, 2, 4, 6)]
    assert [page["count"] for page in pages] == [5] * 4
    assert [item["id"] for page in pages for item in page["items"]] == ids[::-1]


def test_lists_are_filtered(cast):
    cast.submitted(model="充電樁 7")
    intake.accept_order(cast.submitted(), actor=cast.staff)
    api = Api(cast.staff)
    queries = {"": 2, "q=充電樁": 1, "status=accepted": 1, "plan=plugs": 2, "plan=wallbox": 0, "q=%25": 0}
    assert {query: api.client.get(f"/api/v1/work-orders?{query}").json()["count"] for query in queries} == queries


@pytest.mark.parametrize(
    ("path", "field"),
    [
        ("/work-orders?limit=201", "limit"),
        (f"/work-orders?offset={2**70}", "offset"),
        ("/work-orders?status=lost", "status"),
        ("/work-orders?q=%00", "q"),
        ("/work-orders/17", "id"),
        ("/runs?work_order_id=17", "work_order_id"),
    ],
)
def test_a_bad_parameter_is_named(cast, path, field):
    error = Api(cast.vendor).get(path, status=422)
    assert (error["code"], [each["field"] for each in error["fields"]]) == ("invalid", [field])
    assert error["detail"].startswith(f"{field}: ")


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        ('{"text": "cut sho', 400, "line 1"),
        ('{"text": "\\ud800"}', 400, "surrogate"),
        ('{"text": NaN}', 400, "line 1"),
        ("[" * 100_000, 400, "cannot be read"),
        ({"text": "x" * 2**22}, 413, "2.5 MiB"),
        ({"text": "a\0b"}, 422, "text: "),
        ({"text": "  "}, 422, "text: "),
        ({"text": "Hello", "txet": "Hello"}, 422, "txet: "),
        (None, 422, "required"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_a_bad_body_is_refused_with_its_cause(cast, body, status, cause):
    order = cast.submitted()
    assert cause in Api(cast.vendor).post(f"/work-orders/{order.pk}/messages", body, status)["detail"]
    assert not order.messages.exists()


def test_a_body_may_begin_with_the_byte_order_mark_that_windows_writes(cast):
    path = f"/work-orders/{cast.submitted().pk}/messages"
    assert Api(cast.vendor).post(path, '\ufeff{"text": "你好"}\r\n', 201)["text"] == "你好"


def test_a_wrong_address_or_method_is_answered_in_json(cast):
    api = Api(cast.vendor)
    assert "slash" in api.get("/work-orders/", status=404)["detail"]
    assert api.call("DELETE", "/me", status=405)["detail"] == "This address takes only GET."
    assert api.get(f"/work-orders/{uuid.uuid4()}", 404) == Api(cast.staff).get(f"/work-orders/{cast.draft().pk}", 404)


def test_a_fault_of_ours_is_logged_and_not_shown(cast, caplog, monkeypatch):
    document = cast.submitted().documents.get()
    monkeypatch.setattr("certification.api.documents.open_stored", {}.__getitem__)
    error = Api(cast.vendor).get(f"/documents/{document.pk}/content", status=500)
    assert document.sha256 not in error["detail"]
    assert "KeyError" in caplog.text


def test_stored_texts_are_in_the_members_language_whatever_the_request_asks_for(cast):
    campaign = records.counted(cast, 3)
    reader = join(cast.lab, "auditor", "thai")
    User.objects.filter(pk=reader.user_id).update(language="th")
    with translation.override("th"):
        passed = str(_("Pass"))
    path = f"/api/v1/work-orders/{campaign.order_id}/history"
    response = Api(reader).client.get(path, headers={"Accept-Language": "zh-Hant"})
    assert response["Content-Language"] == "th"
    assert passed != "Pass"
    assert passed in response.json()["items"][-1]["sentence"]


def test_every_operation_is_named_once_and_summed_up(db):
    described = Client().get("/api/v1/openapi.json").json()
    operations = [operation for path in described["paths"].values() for operation in path.values()]
    assert {"/api/v1/work-orders", "/api/v1/work-orders/{id}"} <= described["paths"].keys()
    assert len({operation["operationId"] for operation in operations}) == len(operations)
    assert all(operation["summary"] and operation["security"] for operation in operations)


def test_no_two_objects_of_the_description_share_a_name():
    """Ninja would silently describe both as one of them."""

    def beneath(model):
        return [model, *(each for child in model.__subclasses__() for each in beneath(child))]

    ours = {
        model for model in beneath(BaseModel) if re.match(r"(certification|ocpp_gateway|routeb)\.", model.__module__)
    }
    described = description()["components"]["schemas"]
    names = [model.__name__ for model in ours if model.__name__ in described]
    assert sorted(names) == sorted(set(names))
