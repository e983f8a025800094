"""The real FTP server, and the same drop boxes over HTTP."""

import ftplib
import io
import resource
import socket
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

import pytest
import requests
from django.conf import settings

from certification.inbox.boxes import open_drop_box
from certification.inbox.models import DropBox
from ocpp_gateway.models import Purpose
from ocpp_gateway.runs.starting import start_rehearsal
from tests.limits.caps import GIB, MEMORY, MIB, PATIENCE, cap_memory, linux_only
from tests.limits.edges import Edge, assert_answer, both_sides, stated, tries
from tests.ocpp_gateway.runs import stand
from tests.routeb.portal.lab import Lab
from tests.support.waiting import eventually

pytestmark = [
    linux_only,
    pytest.mark.acceptance,
    pytest.mark.services("web", "ftp"),
    pytest.mark.usefixtures("capped_services"),
]


def by_ftp(box, path, content, password=None):
    with closing(ftplib.FTP(timeout=PATIENCE)) as client:
        try:
            client.connect("127.0.0.1", settings.PORTS["ftp"])
            client.login(box.username, password or box.password)
            reply = client.storbinary(f"STOR {path}", io.BytesIO(content), MIB)
        except ftplib.Error as refusal:
            reply = str(refusal)
        except ConnectionError:
            reply = client.getline()
    return int(reply[:3]), reply


def by_http(box, path, content, password=None):
    login, url = (box.username, password or box.password), f"{settings.PUBLIC_URL}/inbox/{path}"
    response = requests.put(url, content, auth=login, timeout=PATIENCE)
    return response.status_code, response.text


def over_an_earlier_file(send, box, path, content):
    assert send(box, "a", b"earlier")[0] in (200, 226)
    code, words = send(box, path, content)
    stored = [b"earlier", content] if code in (200, 226) else [b"earlier"]
    assert [upload.read() for upload in box.uploads.order_by("pk")] == stored
    return code, words


def upload(send, cast, size):
    return over_an_earlier_file(send, open_drop_box(cast.submitted(), "tests"), "a", bytes(size))


def path(send, cast, size):
    return over_an_earlier_file(send, open_drop_box(cast.submitted(), "tests"), "b/".ljust(size, "c"), b"x")


def filled(send, box, quota, size):
    """All but the last MiB is only booked."""
    DropBox.objects.filter(pk=box.pk).update(used=quota - MIB - 1024)
    return over_an_earlier_file(send, box, "a", bytes(size - quota + MIB))


def campaign_quota(send, cast, size):
    box = Lab(cast, None).declared().order.drop_boxes.get()
    return filled(send, box, stated("A Route B login's uploads"), size)


def run_quota(send, cast, size):
    order = stand.prepared(cast).order
    stand.as_if_connected(order, Purpose.REHEARSAL)
    box = start_rehearsal(order, actor=cast.vendor, cases=["PEA-01"]).drop_box
    return filled(send, box, stated("A run's diagnostics uploads"), size)


def logins(send, cast, count):
    """The last one has the right password."""
    box = open_drop_box(cast.submitted(), "tests")
    assert {send(box, "a", b"x", "a guess")[0] for _guess in range(count - 1)} <= {530, 401}
    return send(box, "a", b"x")


def either_way(name, attempt, words, ftp, http):
    yield Edge(name, partial(attempt, by_ftp), (ftp, words), (226, "Stored"))
    yield Edge(name, partial(attempt, by_http), (http, words), (200, "Stored"))


@both_sides(
    *either_way("An upload", upload, "limit of 16 MiB", 552, 413),
    Edge("An upload", partial(upload, by_ftp), (552, "limit of 16 MiB"), far=200 * MIB),
    *either_way("An upload's path", path, "limit of 512 bytes", 550, 409),
    *either_way("A Route B login's uploads", campaign_quota, "quota of 2048 MiB", 552, 413),
    *either_way("A run's diagnostics uploads", run_quota, "quota of 256 MiB", 552, 413),
    *either_way("Failed logins, for one name from one address", logins, "Too many failed logins", 421, 429),
)
def test_an_upload_is_held_to_its_limit(cast, attempt, size, expected):
    assert_answer(attempt(cast, size), expected)


@pytest.fixture
def greeting(capped_services):
    """Connects from the given loopback address, and stays."""
    server = capped_services.children["ftp"].process.pid
    cap_memory(server, 16 * GIB)  # Each thread reserves a stack, which counts although it is not used.
    own = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (own[1], own[1]))
    with ExitStack() as held:

        def connect(host):
            place = ("127.0.0.1", settings.PORTS["ftp"])
            client = held.enter_context(socket.create_connection(place, PATIENCE, (f"127.0.0.{host}", 0)))
            return client.recv(200).decode()

        yield connect
    resource.setrlimit(resource.RLIMIT_NOFILE, own)
    eventually(lambda: len(list(Path(f"/proc/{server}/task").iterdir())) < 10, PATIENCE)  # Before the cap is back.


@tries("FTP connections from one address")
def test_one_address_cannot_take_every_connection(greeting, limit):
    assert {greeting(2)[:3] for _each in range(limit)} == {"220"}
    assert greeting(2).startswith("421 Too many connections from the same IP")
    assert greeting(3).startswith("220")


@tries("FTP connections in all")
def test_a_full_server_says_so(capped_services, greeting, limit):
    assert {greeting(10 + each % 8)[:3] for each in range(limit)} == {"220"}
    assert greeting(20).startswith("421 Too many connections")


def test_uploads_that_are_under_way_are_not_held_in_memory(cast, capped_services):
    server, box = capped_services.children["ftp"].process.pid, open_drop_box(cast.submitted(), "tests")
    cap_memory(server, 16 * GIB)  # For the threads' stacks, as above.
    size = stated("An upload")
    with ExitStack() as held:
        for number in range(MEMORY // size):
            client = held.enter_context(closing(ftplib.FTP(timeout=PATIENCE)))
            client.connect("127.0.0.1", settings.PORTS["ftp"])
            client.login(box.username, box.password)
            held.enter_context(client.transfercmd(f"STOR {number}")).sendall(bytes(size))
        eventually(lambda: f"Total bytes received: {size}" in client.sendcmd("STAT"))
        resident = int(Path(f"/proc/{server}/statm").read_text().split()[1]) * resource.getpagesize()
    eventually(lambda: box.uploads.count() == MEMORY // size)
    assert resident < MEMORY / 2
