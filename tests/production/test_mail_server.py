"""Mail through a real SMTP server that demands TLS and a login."""

import os
import ssl
from contextlib import contextmanager
from types import SimpleNamespace
from urllib.parse import quote

import pytest
import trustme
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from django.test import override_settings

from certification.console import UnusableInput
from certification.models import Mail
from certification.notifications import queue_mail
from certification.tasks import send_due_mail
from portal import engines
from portal.home import Home
from portal.launcher.ports import free_addresses
from tests.support.command import gridcert

pytestmark = pytest.mark.filterwarnings("ignore:Session.login_data is deprecated")

USER, PASSWORD = "lab+portal@example.test", "p+a/s@s w%rd"
AUTHORITY = trustme.CA()
SCHEMES = ["smtps", "smtp+ssl", "smtp+tls", "smtp"]


@pytest.fixture(autouse=True)
def _trusting(tmp_path, monkeypatch):
    AUTHORITY.cert_pem.write_to_path(tmp_path / "authority.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "authority.pem"))


@contextmanager
def mail_server(scheme, certificate):
    seen = SimpleNamespace(logins=[], messages=[], port=free_addresses().ports["web"])
    seen.url = f"{scheme}://{quote(USER, safe='+')}:{quote(PASSWORD, safe='+')}@127.0.0.1:{seen.port}"

    def authenticate(_server, _session, _envelope, _mechanism, login):
        seen.logins.append((login.login.decode(), login.password.decode()))
        return AuthResult(success=seen.logins[-1] == (USER, PASSWORD))

    async def take(_server, _session, envelope):
        seen.messages.append(envelope)
        return "250 OK"

    tls = {}
    if certificate:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        certificate.configure_cert(context)
        from_first_byte = scheme in ("smtps", "smtp+ssl")
        tls = {"ssl_context": context} if from_first_byte else {"tls_context": context, "require_starttls": True}
    options = {"authenticator": authenticate, "auth_require_tls": False, "server_hostname": "mail.example.test"}
    server = Controller(SimpleNamespace(handle_DATA=take), "127.0.0.1", seen.port, ready_timeout=30, **options, **tls)
    server.start()
    try:
        yield seen
    finally:
        server.stop()


def send_through(server, tmp_path):
    with override_settings(**engines.mail(server.url, Home(tmp_path)), EMAIL_TIMEOUT=5):
        queue_mail("vendor@example.test", "Signed", "The report is ready.")
        send_due_mail()


@pytest.mark.parametrize("scheme", SCHEMES)
def test_mail_arrives_with_tls_and_a_login(db, tmp_path, scheme):
    with mail_server(scheme, AUTHORITY.issue_cert("127.0.0.1")) as server:
        send_through(server, tmp_path)
    assert server.logins == [(USER, PASSWORD)]
    assert [each.rcpt_tos for each in server.messages] == [["vendor@example.test"]]
    assert not Mail.objects.exists()


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    "certificate",
    [trustme.CA().issue_cert("127.0.0.1"), AUTHORITY.issue_cert("other.example.test"), None],
    ids=["unknown authority", "another name", "no TLS"],
)
def test_a_server_that_does_not_prove_its_name_gets_no_password_and_the_mail_waits(db, tmp_path, scheme, certificate):
    with mail_server(scheme, certificate) as server:
        send_through(server, tmp_path)
    assert (server.logins, server.messages, Mail.objects.count()) == ([], [], 1)


def test_the_variable_reaches_the_command_that_tries_it():
    with mail_server("smtps", AUTHORITY.issue_cert("127.0.0.1")) as server:
        sent = gridcert("sendtestemail", "operator@example.test", env={**os.environ, "EMAIL_URL": server.url})
    assert (sent.returncode, len(server.messages)) == (0, 1), sent.stderr


@pytest.mark.parametrize(
    "url", ["imap://u:hunter2@host", "smtps://u:hunter2/x@host", "smtps://u:hunter2@", "smtp://u:hunter2@host?tls=1"]
)
def test_an_unusable_address_is_refused_without_quoting_it(url, tmp_path):
    with pytest.raises(UnusableInput, match="EMAIL_URL must look like") as refusal:
        engines.mail(url, Home(tmp_path))
    assert "hunter2" not in str(refusal.value)
