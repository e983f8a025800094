"""Real clients against the inbox and the wss listener, and what the lab then knows of their troubles."""

import ftplib
import logging
import socket
import ssl
import subprocess
from contextlib import closing
from io import BytesIO
from ipaddress import ip_network

import pytest
from django.conf import settings
from django.utils import timezone

from certification.inbox.boxes import http_url, open_drop_box
from certification.inbox.limits import FILE_LIMIT
from certification.network import unknown_proxies
from certification.network.tls import authority_pem, server_certificate
from ocpp_gateway.bench.expectations import Mark
from ocpp_gateway.journal import store
from ocpp_gateway.protocol.journal import Kind, encode_details
from ocpp_gateway.protocol.redaction import Redactor
from ocpp_gateway.runs.obstacles import before_inbox, before_wss
from ocpp_gateway.runs.starting import start_rehearsal
from ocpp_gateway.services.chargers import charger_of
from ocpp_gateway.uploads import DIAGNOSTICS
from portal.logs import SecretHidingFormatter
from tests.ocpp_gateway.runs.stand import assert_replays, draft, ended, simulated_charger, verdicts
from tests.support.waiting import eventually

pytestmark = [pytest.mark.usefixtures("services"), pytest.mark.services("web", "gateway", "ftp", "case-worker")]

LOG = b"\x1f\x8b\xff\r\n a log\r\n"


@pytest.fixture
def charger(cast):
    return charger_of(draft(cast), "rehearsal")


@pytest.fixture
def box(charger):
    return open_drop_box(charger.order, DIAGNOSTICS)


def connected(charger, peer="127.0.0.1"):
    entry = store.append(charger, Kind.CONNECTED, encode_details(connection=peer, peer=peer))
    return Mark(entry.position + 1, timezone.now())


def told(obstacles):
    return [(str(each.reason), each.is_ours) for each in obstacles]


def curl(folder, *arguments):
    command = ["curl", "-s", "--noproxy", "*", "-o", "/dev/null", "-w", "%{http_code}", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout


@pytest.mark.needs("curl")
def test_the_usual_forms_of_put_and_post_need_no_login(box, tmp_path):
    (tmp_path / "a.log").write_bytes(LOG)
    url, chunked = http_url(box, "f"), ("-H", "Transfer-Encoding: chunked")
    forms = {
        ("-T", "a.log", url): "f/a.log",
        ("-T", "a.log", *chunked, url + "/a.log"): "f/a.log",
        ("-T", "a.log", url[:-1]): "f/upload",
        ("--data-binary", "@a.log", url): "f/upload",
        ("--data-binary", "@a.log", url + "a.log"): "f/a.log",
        ("-F", "id=1", "-F", "uploadedfile=@a.log", url[:-1]): "f/a.log",
        ("-F", "file=@a.log", *chunked, url): "f/a.log",
        ("-F", "file=@a.log", "-X", "PUT", url): "f/a.log",
        ("-F", "file=<a.log", url): "f/upload",
    }
    assert "@" not in url
    assert [curl(tmp_path, *form) for form in [*forms, ("-I", url)]] == ["200"] * (len(forms) + 1)
    assert [(each.path, each.read()) for each in box.uploads.all()] == [(path, LOG) for path in forms.values()]


@pytest.mark.needs("curl")
def test_whatever_the_inbox_refused_is_told_and_a_limit_is_ours(charger, box, tmp_path):
    since, url = connected(charger), http_url(box, "f")
    (tmp_path / "large").write_bytes(bytes(FILE_LIMIT + 1))
    curl(tmp_path, "-d", "a log", url.replace(box.password, "cut"))
    curl(tmp_path, "-F", "id=1", url)
    curl(tmp_path, "-T", "large", url)
    with closing(ftplib.FTP()) as ftp:
        ftp.connect("127.0.0.1", settings.PORTS["ftp"])
        with pytest.raises(ftplib.error_perm):
            ftp.login()
        ftp.login(box.username, box.password)
        with pytest.raises(ftplib.error_perm):
            ftp.storbinary("STOR f/large", BytesIO(bytes(FILE_LIMIT + 1)))
    found = [
        (reason.partition(" by ")[2][:9].strip(), ours) for reason, ours in told(before_inbox(charger, box, since))
    ]
    assert found == [
        ("HTTP: 401", False),
        ("HTTP: 400", False),
        ("HTTP: 413", True),
        ("FTP: 530", False),
        ("FTP: 552", True),
    ]
    assert before_inbox(charger, box, connected(charger)) == []


def test_the_password_in_the_path_stays_out_of_journals_and_logs(box):
    url, redactor = http_url(box, "f"), Redactor()
    for spelling in (url, url.replace("/", "\\/")):
        assert box.password.encode() not in Redactor().incoming(spelling.encode())
    redactor.outgoing(url.encode())
    assert box.password.encode() not in redactor.incoming(f"failed at {box.password}".encode())
    assert box.password not in SecretHidingFormatter([]).format(logging.makeLogRecord({"msg": url}))


def test_a_charger_that_sends_no_login_passes(cast):
    order = draft(cast)
    order.lab.settings = {"chargers": {"status_wait": 2}}
    with simulated_charger(order, "rehearsal", habits=["uploads-without-login"]):
        run = ended(start_rehearsal(order, actor=cast.vendor, cases=["PEA-21"], attended=False))
    assert verdicts(run) == {"PEA-21": "pass"}
    assert not any(run.drop_box.password.encode() in entry.data for entry in store.entries(run.charger))
    assert_replays(run)


def test_loopback_is_out_of_reach_of_a_charger_on_another_machine(charger, box):
    since = connected(charger, "192.0.2.7")
    reason = "The charger, at 192.0.2.7, cannot reach the address that the lab gave it, 127.0.0.1."
    assert told(before_inbox(charger, box, since)) == told(before_wss(charger, since)) == [(reason, True)]


@pytest.mark.needs("openssl")
@pytest.mark.parametrize("size", ["AES128-GCM-SHA256", "AES256-GCM-SHA384"])
@pytest.mark.parametrize("kind", ["ECDHE-ECDSA-", "ECDHE-RSA-", ""])
def test_each_suite_is_served_alone_under_the_one_authority(kind, size, tmp_path):
    (tmp_path / "ca.pem").write_bytes(authority_pem())
    command = f"openssl s_client -connect 127.0.0.1:{settings.PORTS['wss']} -tls1_2 -cipher {kind}{size}"
    checks = "-CAfile ca.pem -verify_return_error -verify_ip 127.0.0.1"
    done = subprocess.run(f"{command} {checks}".split(), cwd=tmp_path, input="", capture_output=True, text=True)
    assert f"Cipher is {kind}{size}" in done.stdout
    assert "Verify return code: 0 (ok)" in done.stdout


def fail_handshake(context):
    with socket.create_connection(("127.0.0.1", settings.PORTS["wss"])) as plain, pytest.raises(ssl.SSLError):
        context.wrap_socket(plain, server_hostname="127.0.0.1")


def test_a_ca_that_was_not_installed_is_the_labs_matter(charger):
    since = connected(charger)
    fail_handshake(ssl.create_default_context())
    ours, cause = told(eventually(lambda: before_wss(charger, since)))
    assert ("has not been installed" in ours[0], ours[1], "unknown ca" in cause[0]) == (True, True, True)


def test_no_common_suite_is_the_chargers_matter_only_if_we_serve_both_kinds(charger, monkeypatch):
    since, context = connected(charger), ssl.create_default_context()
    context.maximum_version = ssl.TLSVersion.TLSv1_2
    context.set_ciphers("AES128-SHA")
    fail_handshake(context)
    assert [each.is_ours for each in eventually(lambda: before_wss(charger, since))] == [False]
    monkeypatch.setattr(settings, "TLS_CERTIFICATE", str(server_certificate().chain_file))
    assert [each.is_ours for each in before_wss(charger, since)] == [True, False]


@pytest.mark.parametrize(("header", "trusted"), [("x-forwarded-proto", []), ("x-forwarded-for", ["127.0.0.1"])])
def test_a_proxy_that_is_not_trusted_or_names_no_scheme_hides_wss(charger, monkeypatch, header, trusted):
    monkeypatch.setenv("GRIDCERT_WSS_URL", "wss://127.0.0.1")
    since = connected(charger)
    assert "passed no connection on" in told(before_wss(charger, since))[0][0]
    unknown_proxies.notice("127.0.0.1", [header], [*map(ip_network, trusted)])
    unknown_proxies.record_sighting("gateway")
    ((reason, is_ours),) = told(before_wss(charger, since))
    assert ("GRIDCERT_TRUSTED_PROXIES" in reason, is_ours) == (True, True)
