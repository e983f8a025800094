"""No bytes are used or served but those that were stored."""

import os
import ssl
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
import trustme
from django.conf import settings as django_settings
from django.core.files.storage import default_storage
from django.urls import reverse

from certification import files
from certification.console import UnusableInput
from certification.services.tokens import issue_token
from portal import engines
from portal.home import Home
from tests.support.cast import client_of
from tests.support.engines import ObjectStore


def use_store(settings, url="", **options):
    storage = engines.file_store(url, Home(django_settings.GRIDCERT_HOME))
    storage["OPTIONS"] |= options
    settings.STORAGES = {**settings.STORAGES, "default": storage}


def status_line(cast):
    sections = client_of(cast.staff).get(reverse("operations:status")).context["sections"]
    return next(line for lines in sections.values() for line in lines if line.title == "Stored files")


@pytest.mark.parametrize("fault", ["missing", "damaged"])
def test_a_lost_file_is_explained_and_shown_in_system_status_until_it_is_back(cast, settings, tmp_path, fault):
    use_store(settings, location=tmp_path)
    document = cast.submitted().documents.get()
    path, vendor = Path(tmp_path, document.sha256[:2], document.sha256), client_of(cast.vendor)
    assert status_line(cast).tone == "pass"
    path.unlink() if fault == "missing" else path.write_bytes(b"taxt")

    page = vendor.get(reverse("document", args=[document.pk]))
    assert (page.status_code, f"is {fault}" in page.text) == (410, True)
    token = {"Authorization": f"Bearer {issue_token(cast.vendor, 'Tests')}"}
    reply = vendor.get(f"/api/v1/documents/{document.pk}/content", headers=token)
    assert (reply.status_code, reply.json()["code"], fault in reply.json()["detail"]) == (410, "file-lost", True)
    with pytest.raises(files.MissingFile):
        list(files.read_each([document.sha256]))
    assert (status_line(cast).tone, document.sha256[:16] in status_line(cast).sentence) == ("fail", True)
    assert list(files.every_stored()) == ([] if fault == "missing" else [document.sha256])

    files.store(b"text")  # The same file again mends it.
    assert (status_line(cast).tone, files.read_stored(document.sha256)) == ("pass", b"text")


class LiteralStore(BaseHTTPRequestHandler):
    """A bucket that knows nothing of aws-chunked, and keeps each body as it comes."""

    protocol_version = "HTTP/1.1"

    def do_PUT(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        while self.headers.get("Transfer-Encoding") and (size := int(self.rfile.readline(), 16)):
            body += self.rfile.read(size + 2)[:-2]
        self.server.objects[self.path] = self.server.alter(body)
        self.answer(200)

    def do_GET(self):
        found = self.server.objects.get(self.path)
        self.answer(404 if found is None else 200, found or b"")

    def do_HEAD(self):
        self.answer(200 if self.path in self.server.objects else 404)

    def answer(self, status, body=b""):
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Connection", "close")
        self.end_headers()
        self.wfile.write(body)


@pytest.fixture
def literal_store(db, settings, tmp_path):
    """Over TLS, since only there does boto3 frame its uploads."""
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    with ThreadingHTTPServer(("127.0.0.1", 0), LiteralStore) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        server.objects, server.alter = {}, bytes
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        use_store(settings, f"https://key:secret@127.0.0.1:{server.server_port}/files", verify=str(tmp_path / "ca.pem"))
        yield server
        server.shutdown()


def test_a_store_that_keeps_bodies_as_they_come_gets_the_bare_file(literal_store):
    content = os.urandom(100_000)
    sha256 = files.store(content).sha256
    assert literal_store.objects[f"/files/{sha256[:2]}/{sha256}"] == content


def test_a_store_that_alters_files_is_refused_at_the_start(literal_store):
    literal_store.alter = lambda body: body.replace(b"\r\n", b"\n")
    with pytest.raises(UnusableInput, match="other bytes than it was sent"):
        files.prepare_store()


def test_probes_leave_one_version_in_a_versioned_bucket_and_notice_an_outage(settings):
    with ObjectStore() as server:
        use_store(settings, server.url)
        default_storage.make_bucket()
        default_storage.bucket.Versioning().enable()
        for _beat in range(20):
            files.probe_store()
        assert len(list(default_storage.bucket.object_versions.all())) == 1
        with pytest.raises(files.MissingFile):
            files.read_stored("0" * 64)
        assert files.lost_files(rechecked=1) == ["0" * 64]
    with pytest.raises(OSError, match="the object store at"):
        files.probe_store()
