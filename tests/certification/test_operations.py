import logging
from datetime import timedelta
from unittest.mock import Mock
from uuid import uuid4

import pytest
from django.core.cache import cache
from django.db import OperationalError, connection
from django.test import Client
from django.urls import reverse
from django.utils import timezone
from prometheus_client.parser import text_string_to_metric_families

from certification.console import UnusableInput
from certification.operations import heartbeats, probes
from certification.operations.heartbeats import served_throughout
from certification.operations.models import Heartbeat, Service
from portal import engines, logs
from portal.home import Home
from tests.support.cast import PASSWORD, client_of
from tests.support.records import counted, sign

pytestmark = pytest.mark.django_db


@pytest.fixture(autouse=True)
def _asked_anew(monkeypatch):
    monkeypatch.setattr(probes, "_reachable", probes._reachable.__wrapped__)


def heartbeat(service, seconds_ago=0, clock_ahead=0.0):
    seen_at = timezone.now() - timedelta(seconds=seconds_ago)
    since = seen_at - timedelta(hours=1)
    return Heartbeat.objects.create(id=uuid4(), service=service, since=since, seen_at=seen_at, clock_ahead=clock_ahead)


def test_readiness_needs_the_database_and_the_files_but_not_redis(client, settings, tmp_path):
    assert client.get("/readyz").json() == {"ready": True, "database": True, "files": True, "redis": False}
    (tmp_path / "a file").touch()
    store = {"BACKEND": "certification.files.DurableStorage", "OPTIONS": {"location": tmp_path / "a file"}}
    settings.STORAGES = {**settings.STORAGES, "default": store}
    assert (client.get("/readyz").status_code, client.get("/readyz").json()["files"]) == (503, False)


def test_the_probes_answer_by_any_host_name_and_without_a_database(client, settings):
    def down(*_query):
        raise OperationalError("the server is down")

    settings.METRICS_TOKEN, settings.SECURE_SSL_REDIRECT = "a token", True
    with connection.execute_wrapper(down):
        assert client.get("/healthz", headers={"Host": "10.0.0.7:8000"}).status_code == 200
        assert client.get("/readyz").status_code == 503
        assert b'gridcert_up{part="database"} 0.0' in client.get("/metrics", headers=bearing("a token")).content


def bearing(token):
    return {"Authorization": f"Bearer {token}"}


@pytest.mark.parametrize(("stated", "presented"), [("", ""), ("a token", ""), ("a token", "a toke"), ("a token", "é")])
def test_metrics_need_their_token(client, settings, stated, presented):
    settings.METRICS_TOKEN = stated
    assert client.get("/metrics", headers=bearing(presented)).status_code == 404


def test_metrics_count_living_processes_and_name_no_tenant(cast, client, settings):
    settings.METRICS_TOKEN = "a token"
    sign(cast, counted(cast, 3))
    heartbeat(Service.GATEWAY), heartbeat(Service.GATEWAY, clock_ahead=-2.5), heartbeat(Service.FTP, seconds_ago=600)
    text = client.get("/metrics", headers=bearing("a token")).content.decode()
    samples = {
        (sample.name.removeprefix("gridcert_"), *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }
    assert (samples["processes", "gateway"], samples["processes", "ftp"]) == (2, 0)
    assert (samples["clock_offset_seconds",], samples["runs_in_progress",]) == (2.5, 0)
    assert samples["signing_key_expiry_timestamp_seconds",] > timezone.now().timestamp()
    assert "Example" not in text


def test_the_status_page_names_what_is_wrong(cast, monkeypatch):
    def troubles():
        sections = client_of(cast.staff).get(reverse("operations:status")).context["sections"]
        return {line.title: line.tone for lines in sections.values() for line in lines if line.tone != "pass"}

    monkeypatch.setattr(probes, "disk_space", lambda: (50 * 2**30, 100 * 2**30))
    rows = {service: heartbeat(service) for service in Service}
    assert troubles() == {"Redis": "fail", "Recovery key": "incomplete"}
    rows[Service.BEAT].delete()
    heartbeat(Service.BEAT, seconds_ago=600), heartbeat(Service.WEB, clock_ahead=3)
    monkeypatch.setattr(probes, "disk_space", lambda: (5 * 2**30, 100 * 2**30))
    monkeypatch.setattr(probes, "tls_expiry", lambda: timezone.now() + timedelta(days=29))
    assert troubles() == {
        "Scheduler": "fail",
        "Redis": "fail",
        "Disk": "incomplete",
        "Recovery key": "incomplete",
        "Certificate of wss and FTPS": "incomplete",
        "Clocks": "fail",
    }


def test_a_service_served_throughout_only_what_one_unbroken_heartbeat_covers():
    beat, second = heartbeat(Service.WEB), timedelta(seconds=1)
    assert served_throughout(Service.WEB, beat.since, beat.seen_at)
    assert not served_throughout(Service.WEB, beat.since - second, beat.seen_at)
    assert not served_throughout(Service.WEB, beat.since, beat.seen_at + second)
    assert not served_throughout(Service.FTP, beat.since, beat.seen_at)


@pytest.mark.parametrize(
    ("service", "expected"), [(Service.WEB, [0, 5, 10, 15, 20, 25, 30]), (Service.WORKER, [0, 15, 20, 30])]
)
def test_only_the_web_beats_at_every_turn_and_a_failed_beat_is_tried_again_at_the_next(service, expected, monkeypatch):
    slept, beats = [], {}

    def beat(_service, _id, unbroken):
        beats[sum(slept)] = unbroken
        if sum(slept) == 15:
            raise OperationalError

    monkeypatch.setattr(heartbeats, "_beat", beat)
    monkeypatch.setattr(heartbeats, "connection", Mock())
    monkeypatch.setattr(heartbeats, "itertools", Mock(count=lambda: range(7)))
    monkeypatch.setattr(heartbeats, "time", Mock(sleep=slept.append))
    heartbeats._keep_beating(service)
    assert beats == {second: second not in (0, 20) for second in expected}


def test_behind_a_trusted_proxy_one_callers_failed_sign_ins_lock_out_nobody_else(cast, monkeypatch, settings):
    def signs_in(caller, email, password):
        form = {"login": email, "password": password}
        return Client().post(reverse("account_login"), form, headers={"X-Forwarded-For": caller}).status_code == 302

    cache.clear()
    settings.ACCOUNT_RATE_LIMITS = {"login_failed": "1/m/ip"}
    monkeypatch.setenv("GRIDCERT_TRUSTED_PROXIES", "127.0.0.0/8")
    assert not signs_in("192.0.2.1", "nobody@example.test", "wrong")
    assert not signs_in("192.0.2.2, 192.0.2.1", cast.staff.user.email, PASSWORD)
    assert signs_in("192.0.2.2", cast.staff.user.email, PASSWORD)


@pytest.mark.parametrize(
    ("said", "logged"),
    [
        ("no route to redis://:hunter2@redis:6379/0", "no route to redis://…@redis:6379/0"),
        ("the key is vault-key-1, and the password p@ss word", "the key is …, and the password …"),
        ("Internal Server Error: /join/Zk3x9QwErTyUiOpAsDfGh1/", "Internal Server Error: /join/…/"),
        ("at /orders/0f8fad5b-d9cb-469f-a165-70867728950e/", "at /orders/0f8fad5b-d9cb-469f-a165-70867728950e/"),
    ],
)
def test_a_log_line_and_its_traceback_hold_no_secret(said, logged):
    stated = logs.configuration("info", secrets=["vault-key-1", ""], urls=["postgres://u:p%40ss%20word@db/name", ""])
    record = logging.LogRecord("any", logging.ERROR, "", 1, "%s", (said,), (OSError, OSError(said), None))
    lines = stated["formatters"]["line"]["()"]().format(record).splitlines()
    assert [line.partition(": ")[2] for line in lines] == [logged, logged]


@pytest.mark.parametrize(
    ("engine", "url"),
    [
        (engines.database, "mysql://user:hunter2@host/name"),
        (engines.database, "postgres://user:hunter2@host"),
        (engines.database, "postgres://user:hunter2/x@host/name"),
        (engines.file_store, "s3://key:hunter2@host/bucket"),
        (engines.file_store, "https://key:hunter2@host"),
        (engines.file_store, "https://key:hunter2/x@host/bucket"),
        (engines.file_store, "https://key:hunter2@host/bucket?regoin=x"),
    ],
)
def test_an_unusable_address_of_an_engine_is_refused_without_quoting_it(engine, url, tmp_path):
    with pytest.raises(UnusableInput, match="must look like") as refusal:
        engine(url, Home(tmp_path))
    assert "hunter2" not in str(refusal.value)
