"""Each form of REDIS_URL, in each of the clients that the processes use."""

import asyncio
import json
import os
import socket
import ssl
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from urllib.parse import quote

import pytest
import redis
import trustme
from kombu.exceptions import OperationalError

from certification.console import UnusableInput
from certification.operations import probes
from certification.operations.heartbeats import living
from certification.operations.models import Service
from ocpp_gateway.journal import doorbell
from portal import engines
from portal.celery import app
from portal.home import Home
from tests.production.deployment import DIRECT
from tests.support.engines import Valkey
from tests.support.waiting import eventually

PASSWORD = "p+a/s@s%41"
AUTHORITY = trustme.CA()
FORMS = ["redis", "valkey", "rediss", "valkeys", "unix"]


@pytest.fixture(scope="module")
def valkey():
    with Valkey(PASSWORD) as server:
        yield server


@contextmanager
def behind_tls(server, certificate):
    """The bundled Valkey is built without TLS. Yields the port, and what clients sent through it."""
    context, heard, loop = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), bytearray(), asyncio.new_event_loop()
    certificate.configure_cert(context)
    listener, stop = socket.create_server(("127.0.0.1", 0)), asyncio.Event()

    async def copy(reader, writer, seen):
        with suppress(OSError):
            while data := await reader.read(65536):
                seen += data
                writer.write(data)
        writer.close()

    async def relay(reader, writer):
        upstream = await asyncio.open_connection("127.0.0.1", server.port)
        await asyncio.gather(copy(reader, upstream[1], heard), copy(upstream[0], writer, bytearray()))

    async def serve():
        listening = await asyncio.start_server(relay, sock=listener, ssl=context)
        await stop.wait()
        listening.close()

    def run():
        with asyncio.Runner(loop_factory=lambda: loop) as runner:
            runner.run(serve())

    thread = threading.Thread(target=run)
    thread.start()
    try:
        yield listener.getsockname()[1], heard
    finally:
        loop.call_soon_threadsafe(stop.set)
        thread.join()


@contextmanager
def address(form, valkey, folder, certificate=None):
    AUTHORITY.cert_pem.write_to_path(folder / "authority.pem")
    start = f"{form}://:{quote(PASSWORD, safe='')}@"
    with behind_tls(valkey, certificate or AUTHORITY.issue_cert("127.0.0.1")) as (port, heard):
        if form == "unix":
            yield f"{start}{valkey.folder}/socket?db=3", heard
        elif form in ("rediss", "valkeys"):
            yield f"{start}127.0.0.1:{port}/3?ssl_ca_certs={folder}/authority.pem", heard
        else:
            yield f"{start}127.0.0.1:{valkey.port}/3", heard


def queue_a_task(stated):
    with app.connection_for_write(stated.broker_url, ssl=stated.broker_tls) as broker:
        broker.ensure_connection(max_retries=0)
        app.send_task("nothing", connection=broker, retry=False)


async def ping_as_the_gateway():
    async with doorbell.async_client() as client:
        return await client.ping()


@pytest.mark.parametrize("form", FORMS)
def test_every_client_reaches_the_same_database(form, valkey, tmp_path, settings):
    with address(form, valkey, tmp_path) as (url, _heard):
        stated = engines.redis(url, Home(tmp_path))
        settings.REDIS_URL = stated.url
        queue_a_task(stated)
        assert probes.queue_lengths()["default"] == 1
        assert asyncio.run(ping_as_the_gateway())
    with redis.Redis("127.0.0.1", valkey.port, 3, PASSWORD) as direct:
        assert direct.delete("default") == 1


@pytest.mark.parametrize(
    "certificate",
    [trustme.CA().issue_cert("127.0.0.1"), AUTHORITY.issue_cert("other.example.test")],
    ids=["unknown authority", "another name"],
)
def test_a_server_that_does_not_prove_its_name_hears_nothing(certificate, valkey, tmp_path, settings):
    with address("rediss", valkey, tmp_path, certificate) as (url, heard):
        stated = engines.redis(url, Home(tmp_path))
        settings.REDIS_URL = stated.url
        with pytest.raises(OperationalError, match="CERTIFICATE_VERIFY_FAILED"):
            queue_a_task(stated)
        with pytest.raises(redis.ConnectionError, match="CERTIFICATE_VERIFY_FAILED"):
            asyncio.run(ping_as_the_gateway())
        assert probes.queue_lengths() == {}
    assert heard == b""


def test_a_real_process_gives_a_self_signed_server_no_password(valkey, tmp_path):
    code = "from portal.celery import app; app.connection_for_read().ensure_connection(max_retries=0)"
    with behind_tls(valkey, trustme.CA().issue_cert("127.0.0.1")) as (port, heard):
        variables = {"REDIS_URL": f"rediss://:secret@127.0.0.1:{port}", "DJANGO_SETTINGS_MODULE": "portal.settings"}
        tried = subprocess.run([sys.executable, "-c", code], env=os.environ | variables, capture_output=True, text=True)
    assert (heard, "CERTIFICATE_VERIFY_FAILED" in tried.stderr) == (b"", True)


@pytest.mark.acceptance
@pytest.mark.parametrize("form", ["valkey", "rediss", "unix"])
def test_every_service_works_with_it(form, valkey, tmp_path, start_services, monkeypatch, settings):
    with address(form, valkey, tmp_path) as (url, _heard), redis.Redis("127.0.0.1", valkey.port, 3, PASSWORD) as direct:
        monkeypatch.setenv("REDIS_URL", url)
        direct.config_resetstat()
        supervisor = start_services()
        eventually(lambda: {heartbeat.service for heartbeat in living()} == set(Service.values))
        eventually(lambda: direct.pubsub_numsub(doorbell.GATEWAYS)[0][1] == 1)
        eventually(lambda: "cmdstat_lpush" in direct.info("commandstats") and not direct.llen("default"))  # Beat's.
        with DIRECT.open(f"http://127.0.0.1:{settings.PORTS['web']}/readyz") as reply:
            assert json.load(reply)["redis"]
        supervisor.stop()


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("amqp://:hunter2@host", "must look like"),
        ("redis://:hunter2/x@host", "must look like"),
        ("redis://:hunter2@host/first", "must look like"),
        ("redis://:hunter2@host?ssl_ca_certs=ca.pem", "must look like"),
        ("unix://:hunter2@run/redis.sock", "must look like"),
        ("rediss://:hunter2@host?ssl_check_hostname=false", "must look like"),
        ("rediss://:hunter2@host?ssl_cert_reqs=none", "cannot switch off"),
        ("rediss://:hunter2@host?ssl_ca_certs=absent.pem", "absent.pem is not a file"),
    ],
)
def test_an_unusable_address_is_refused_without_quoting_it(url, cause, tmp_path):
    with pytest.raises(UnusableInput, match=cause) as refusal:
        engines.redis(url, Home(tmp_path))
    assert "hunter2" not in str(refusal.value)
