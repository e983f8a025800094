import base64
import http.client
import io
import re
import signal
import socket
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
from django.conf import settings
from django.urls import reverse

from certification.inbox.boxes import open_drop_box
from certification.services.applications import attach_document
from tests.support.cast import client_of

pytestmark = pytest.mark.services("web")
MIB = 2**20


@pytest.fixture
def connection(services):
    connection = http.client.HTTPConnection("127.0.0.1", settings.PORTS["web"], timeout=60)
    yield connection
    connection.close()


def peak_memory(services):
    status = Path(f"/proc/{services.children['web'].process.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s+(\d+)", status)[1]) * 1024


def test_an_oversized_request_is_refused_before_its_body_is_sent(connection):
    connection.putrequest("POST", "/accounts/login/")
    connection.putheader("Content-Length", str(200 * MIB + 1))
    connection.endheaders()
    reply = connection.getresponse()
    assert (reply.status, reply.read()) == (413, b"The request is larger than the limit of 200 MiB.\n")


def test_a_rush_of_connections_waits_while_the_server_is_busy(services):
    web = services.children["web"].process
    with ExitStack() as stack:
        web.send_signal(signal.SIGSTOP)
        stack.callback(web.send_signal, signal.SIGCONT)
        address = ("127.0.0.1", settings.PORTS["web"])
        rush = [stack.enter_context(socket.create_connection(address, timeout=20)) for _each in range(100)]
        web.send_signal(signal.SIGCONT)
        rush[-1].sendall(b"GET /healthz HTTP/1.0\r\nHost: 127.0.0.1\r\n\r\n")
        assert rush[-1].recv(12).endswith(b" 200")


def test_a_body_in_chunks_arrives_whole(cast, connection):
    box = open_drop_box(cast.submitted(), "tests")
    login = base64.b64encode(f"{box.username}:{box.password}".encode()).decode()
    parts = [bytes([number]) * 300_000 for number in range(5)]
    connection.request("PUT", "/inbox/log", iter(parts), {"Authorization": f"Basic {login}"})
    assert connection.getresponse().status == 200
    assert box.uploads.get().read() == b"".join(parts)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_large_uploads_and_downloads_are_not_held_in_memory(cast, services, connection):
    document = attach_document(cast.draft(), "photo", "big", io.BytesIO(bytes(50 * MIB)), actor=cast.vendor)
    cookie = {"Cookie": f"sessionid={client_of(cast.vendor).cookies['sessionid'].value}"}
    connection.request("GET", "/documents/", headers=cookie)
    connection.getresponse().read()
    before = peak_memory(services)

    connection.request("POST", "/nowhere/", (bytes(MIB) for _ in range(120)), {"Content-Length": str(120 * MIB)})
    connection.getresponse().read()
    connection.request("GET", reverse("document", args=[document.pk]), headers=cookie)
    download = connection.getresponse()
    time.sleep(1)  # A slow reader. The server must wait for it, and not read on into memory.
    assert sum(len(chunk) for chunk in iter(lambda: download.read(4096), b"")) == 50 * MIB
    assert peak_memory(services) - before < 25 * MIB


def test_pages_carry_a_strict_content_policy_and_no_debug_page(connection):
    connection.request("GET", "/no/such/page")
    reply = connection.getresponse()
    assert reply.headers["Content-Security-Policy"].startswith("default-src 'self';")
    assert (reply.status, b"There is no such page" in reply.read()) == (404, True)
