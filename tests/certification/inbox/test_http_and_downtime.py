import base64
from datetime import UTC, datetime, timedelta

import pytest
import time_machine
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import IntegrityError, transaction

from certification.inbox import boxes
from certification.inbox.downtime import UptimeRecorder, downtime
from certification.inbox.limits import FILE_LIMIT

NOON = datetime(2026, 3, 2, 4, tzinfo=UTC)


@pytest.fixture
def box(cast):
    return boxes.open_drop_box(cast.submitted(), "tests")


def login(box, password=None):
    return {
        "Authorization": "Basic " + base64.b64encode(f"{box.username}:{password or box.password}".encode()).decode()
    }


def test_a_device_may_put_a_body_or_post_a_form(client, box):
    assert client.put("/inbox/r1/log.txt", b"a\r\n", headers=login(box)).status_code == 200
    form = {"file": SimpleUploadedFile("diag.zip", b"b")}
    assert client.post("/inbox/r2/", form, headers=login(box)).status_code == 200
    stored = [(upload.path, upload.read()) for upload in box.uploads.all()]
    assert stored == [("r1/log.txt", b"a\r\n"), ("r2/diag.zip", b"b")]


def test_a_wrong_password_or_a_large_body_stores_nothing(client, box):
    assert client.put("/inbox/a", b"x", headers=login(box, "guess")).status_code == 401
    assert client.put("/inbox/a", b"x", headers={"Authorization": "Basic é"}).status_code == 401
    refused = client.put("/inbox/a", bytes(FILE_LIMIT + 1), headers=login(box))
    assert (refused.status_code, refused.text) == (413, "The file is larger than the limit of 16 MiB.\n")
    assert not box.uploads.exists()


def test_the_database_refuses_to_change_an_upload(client, box):
    client.put("/inbox/a", b"x", headers=login(box))
    with pytest.raises(IntegrityError, match="append-only"), transaction.atomic():
        box.uploads.update(received_at=NOON)


def at(seconds):
    return NOON + timedelta(seconds=seconds)


def beat_at(heartbeat, *seconds):
    for second in seconds:
        with time_machine.travel(at(second), tick=False):
            heartbeat.beat()


def test_downtime_is_where_no_server_was_beating(db):
    beat_at(UptimeRecorder(), 0, 5, 10, 100, 105)  # Stalled in between.
    beat_at(UptimeRecorder(), 50, 55)  # A second server covered some of it.
    beat_at(UptimeRecorder(), 108, 113)  # A quick restart.
    with time_machine.travel(at(118), tick=False):
        assert downtime(at(0), at(999)) == [(at(10), at(50)), (at(55), at(100)), (at(105), at(108))]
    with time_machine.travel(at(200), tick=False):
        assert downtime(at(110), at(999)) == [(at(113), at(200))]
        assert downtime(at(300), at(999)) == []
