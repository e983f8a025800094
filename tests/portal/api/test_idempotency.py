import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.utils import timezone

from certification.files import read_stored
from certification.models import Document, HandledRequest, Message
from certification.services import conversation
from certification.tenancy import every_tenant
from tests.portal.api.calls import Api


def write(api, order, text="Hello", key="one"):
    path = f"/api/v1/work-orders/{order.pk}/messages"
    return api.client.post(path, {"text": text}, "application/json", headers={"Idempotency-Key": key})


def count(model):
    with every_tenant():
        return model.objects.count()


def test_a_key_belongs_to_one_membership_and_one_request(cast):
    order = cast.submitted()
    first, again = write(Api(cast.vendor), order), write(Api(cast.vendor), order)
    assert (again.status_code, again.json(), again["Idempotent-Replayed"]) == (201, first.json(), "true")
    assert count(Message) == 1
    assert "Hello" not in repr(list(HandledRequest.objects.values()))
    assert write(Api(cast.vendor), order, "Another").json()["fields"][0]["field"] == "Idempotency-Key"
    assert write(Api(cast.other_vendor), order).status_code == 404
    assert write(Api(cast.staff), order).json()["author"] == "Test staff"


def test_a_method_that_an_address_does_not_take_is_refused_as_such_under_a_used_key(cast):
    order, api = cast.submitted(), Api(cast.vendor)
    write(api, order)
    path, headers = f"/api/v1/work-orders/{order.pk}/messages", {"Idempotency-Key": "one"}
    assert [api.client.generic(each, path, headers=headers).status_code for each in ("TRACE", "PUT")] == [405, 405]


def test_a_refused_request_is_corrected_under_its_key_and_a_bad_key_or_token_is_refused(cast):
    order, api = cast.submitted(), Api(cast.vendor)
    assert [write(api, order, text).status_code for text in ("", "Hello")] == [422, 201]
    assert [write(api, order, key=key).status_code for key in ("", "k" * 256, "k" * 255)] == [422, 422, 201]
    with every_tenant():
        cast.vendor.tokens.update(revoked_at=timezone.now())
    assert write(api, order).status_code == 401


def test_an_upload_is_known_by_its_content(cast):
    order, api = cast.draft(), Api(cast.vendor)
    path = f"/api/v1/work-orders/{order.pk}/documents"
    replies = [
        api.client.post(
            path,
            {"kind": order.scheme.documents[0].id, "file": SimpleUploadedFile("a.txt", content)},
            headers={"Idempotency-Key": "one"},
        )
        for content in (b"first", b"first", b"other")
    ]
    assert [reply.status_code for reply in replies] == [201, 201, 422]
    assert replies[0].json()["size"] == 5
    assert (replies[1].json(), replies[1]["Idempotent-Replayed"]) == (replies[0].json(), "true")
    with every_tenant():
        assert read_stored(Document.objects.filter(order=order).latest("pk").sha256) == b"first"


def test_a_request_whose_process_died_is_not_carried_out_again(cast):
    order, api = cast.submitted(), Api(cast.vendor)
    write(api, order)
    HandledRequest.objects.update(reply_kept_until=None, started_at=timezone.now() - timedelta(minutes=1))
    assert (write(api, order).status_code, count(Message)) == (409, 1)


@pytest.mark.django_db(transaction=True)
def test_requests_in_flight_at_once_act_once_and_all_get_the_reply(cast, monkeypatch):
    order, callers = cast.submitted(), [Api(cast.vendor) for _ in range(4)]
    send, together = conversation.send_message, threading.Barrier(4)

    def slowly(*arguments, **options):
        threading.Event().wait(0.4)
        return send(*arguments, **options)

    def call(api):
        together.wait()
        try:
            return write(api, order).json()
        finally:
            connection.close()

    monkeypatch.setattr(conversation, "send_message", slowly)
    with ThreadPoolExecutor(4) as pool:
        replies = list(pool.map(call, callers))
    assert (replies, replies[0]["text"], count(Message)) == ([replies[0]] * 4, "Hello", 1)
