import ftplib
import io
import os
import socket
import ssl
import struct
import subprocess
import tempfile
import threading
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import pytest
from django.core.files.storage import default_storage
from django.utils import timezone
from pyftpdlib.handlers.ftp.dispatchers import PassiveDTP

from certification.console import UnusableInput
from certification.inbox import boxes
from certification.inbox.ftp import session
from certification.inbox.ftp.filesystem import Incoming
from certification.inbox.ftp.server import CONNECTIONS, InboxServer
from certification.inbox.limits import FILE_LIMIT
from certification.inbox.models import Upload
from certification.network.tls import authority_pem
from tests.support.inbox import ftp_server_here
from tests.support.waiting import eventually

ROWS = b"20260302_12:00;071;1.0;2.0;3.0\r\n20260302_12:01;071;1.1;2.0;3.0\r\n\x00\xff\r"
FULL_DISK = Path("/dev/full")
EITHER_WAY = pytest.mark.parametrize("secure", [False, True], ids=["ftp", "ftps"])


@pytest.fixture
def port(transactional_db):
    with ftp_server_here() as port:
        yield port


@pytest.fixture
def box(transactional_db, cast):
    return boxes.open_drop_box(cast.submitted(), "tests")


@pytest.fixture
def connect(port, box):
    clients = []

    def connect(secure=False, box=box):
        context = ssl.create_default_context(cadata=authority_pem().decode())
        client = ftplib.FTP_TLS(context=context) if secure else ftplib.FTP()
        clients.append(client)
        client.connect("127.0.0.1", port, timeout=60)
        client.login(box.username, box.password)
        if secure:
            client.prot_p()
        return client

    yield connect
    for client in clients:
        client.close()


@pytest.fixture
def authority(tmp_path):
    (tmp_path / "ca.pem").write_bytes(authority_pem())
    return tmp_path / "ca.pem"


def versions(box):
    return [(upload.final_path, upload.read(), upload.complete) for upload in box.uploads.all()]


def put(client, command, content, **options):
    return client.storbinary(command, io.BytesIO(content), **options)


@EITHER_WAY
@pytest.mark.parametrize("passive", [True, False], ids=["passive", "active"])
def test_each_store_append_and_resume_is_a_version_and_a_delete_hides_nothing(connect, box, secure, passive):
    client = connect(secure)
    client.set_pasv(passive)
    put(client, "STOR day/a.part", b"one")
    put(client, "APPE day/a.part", b"two")
    put(client, "STOR day/a.part", b"TWO!", rest=3)
    arrivals = [upload.received_at for upload in box.uploads.all()]
    client.rename("day/a.part", "day/a.csv")
    assert (client.nlst("day"), client.size("day/a.csv")) == (["a.csv"], 7)
    put(client, "STOR day/a.csv", b"new")
    client.delete("day/a.csv")
    assert client.nlst("day") == []
    assert versions(box) == [
        ("day/a.part", b"one", True),
        ("day/a.part", b"onetwo", True),
        ("day/a.csv", b"oneTWO!", True),
        ("day/a.csv", b"new", True),
    ]
    assert [upload.received_at for upload in box.uploads.all()[:3]] == arrivals


def test_bytes_are_stored_as_sent_whatever_the_type(connect, box):
    client = connect()
    for command in ("NOOP", "TYPE A"):
        client.voidcmd(command)
        with client.transfercmd("STOR a.csv") as data:
            data.sendall(ROWS)
        client.voidresp()
    assert versions(box) == [("a.csv", ROWS, True)] * 2


def test_an_empty_listing_waits_for_a_slow_handshake(connect):
    client = connect(secure=True)
    for command in ("NLST", "LIST", "MLSD"):
        plain, _size = ftplib.FTP.ntransfercmd(client, command)
        assert client.sendcmd("NOOP").startswith("200")
        with client.context.wrap_socket(plain, server_hostname=client.host) as data:
            assert data.recv(1) == b""
            data.unwrap()
        assert client.voidresp().startswith("226")


def test_folders_are_forgiving(connect, box):
    client = connect()
    assert client.mkd("a/b") == client.mkd("a/b") == "/a/b"
    client.cwd("not/yet")
    put(client, "STOR 讀數.csv", b"x")
    put(client, "STOR \\windows\\style.csv", b"y")
    client.rename("/not", "/now")
    assert [name for name, _facts in client.mlsd("/")] == ["a", "now", "windows"]
    assert [path for path, *_rest in versions(box)] == ["now/yet/讀數.csv", "windows/style.csv"]


def test_a_client_cannot_set_the_arrival(connect, box):
    client, before = connect(), timezone.now()
    put(client, "STOR a.csv", b"x")
    client.voidcmd("MFMT 20200101000000 a.csv")
    assert before <= box.uploads.get().received_at <= timezone.now()
    assert datetime.strptime(client.voidcmd("MDTM a.csv")[4:], "%Y%m%d%H%M%S").replace(tzinfo=UTC).year > 2020


def break_off(client, box, fault):
    """Sends the first half of a file that is named after the fault."""
    with client.transfercmd(f"STOR {fault}") as data:
        data.sendall(b"half")
        eventually(lambda: "Total bytes received: 4" in client.sendcmd("STAT"))
        if fault == "reset":
            data.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        elif fault == "abort":
            client.putcmd("ABOR")
        elif fault == "hang-up":
            client.close()
        if fault in ("abort", "hang-up"):
            eventually(box.uploads.filter(path=fault).exists)
    if fault != "hang-up":
        with pytest.raises(ftplib.error_temp, match=r"^426"):
            client.voidresp()


@EITHER_WAY
def test_a_broken_transfer_is_kept_but_not_counted_and_can_be_resumed(connect, box, secure, monkeypatch):
    monkeypatch.setattr(session, "QUIET_SECONDS", 0.2)
    again, expected = connect(secure), []
    for fault in ("reset", "abort", "hang-up"):
        break_off(connect(secure), box, fault)
        put(again, f"STOR {fault}", b" and the rest", rest=again.size(fault))
        expected += [(fault, b"half", False), (fault, b"half and the rest", True)]
        assert versions(box) == expected


def reset(connection):
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))


@EITHER_WAY
@pytest.mark.parametrize("passive", [True, False], ids=["passive", "active"])
def test_a_file_counts_however_its_client_leaves_without_waiting(connect, box, secure, passive):
    expected = []
    for leaving in ("close", "reset", "QUIT", "PASV", "close first"):
        for content in (ROWS, os.urandom(1_000_000)):
            client, name = connect(secure), f"{leaving} {len(content)}"
            client.set_pasv(passive)
            with client.transfercmd(f"STOR {name}") as data:
                if leaving == "close first":
                    client.close()
                data.sendall(content)
            if leaving == "reset":
                reset(client.sock)
            elif leaving.isupper():
                client.putcmd(leaving)
            client.close()
            expected.append((name, content, True))
    eventually(lambda: box.uploads.count() == len(expected))
    assert sorted(versions(box)) == sorted(expected)


@pytest.mark.parametrize("order", ["data first", "command first"])
def test_a_client_may_send_without_reading_any_reply(connect, box, order):
    client = connect()
    address = client.makepasv()
    if order == "command first":
        client.putcmd("STOR a.csv")
        client.close()
    with socket.create_connection(address) as data:
        data.sendall(ROWS)
    if order == "data first":
        for _round in range(3):  # The server meets the bytes meanwhile.
            client.voidcmd("NOOP")
        client.putcmd("STOR a.csv")
        client.close()
    eventually(box.uploads.exists)
    assert versions(box) == [("a.csv", ROWS, True)]


@EITHER_WAY
def test_commands_sent_ahead_are_answered_in_order_after_the_upload(connect, box, secure):
    client = connect(secure)
    with client.transfercmd("STOR a.part") as data:
        client.sock.sendall(b"RNFR a.part\r\nRNTO a.csv\r\n")
        data.sendall(ROWS)
    assert [client.getresp()[:3] for _reply in range(3)] == ["226", "350", "250"]
    assert client.quit().startswith("221")
    assert versions(box) == [("a.csv", ROWS, True)]


def test_a_reset_transfer_is_kept_though_its_client_is_gone(connect, box):
    client = connect()
    with client.transfercmd("STOR a.csv") as data:
        client.close()
        data.sendall(ROWS)
        reset(data)
    eventually(box.uploads.exists)
    assert versions(box) == [("a.csv", ROWS, False)]


def test_a_transfer_that_is_reset_before_the_server_accepts_it_is_kept(connect, box, monkeypatch):
    client, was_reset, accept = connect(), threading.Event(), PassiveDTP.handle_accept
    monkeypatch.setattr(PassiveDTP, "handle_accept", lambda self: was_reset.wait(60) and accept(self))
    address = client.makepasv()
    assert client.sendcmd("STOR a.csv").startswith("150")
    with socket.create_connection(address) as data:
        data.sendall(ROWS)
        reset(data)
    was_reset.set()
    with pytest.raises(ftplib.error_temp, match=r"^426"):
        client.voidresp()
    assert versions(box) == [("a.csv", ROWS, False)]


def test_a_reservation_is_not_a_size(connect, box):
    client = connect()
    for reservation in ("4096", "4096 R 128", "1", str(2 * FILE_LIMIT)):
        client.voidcmd(f"ALLO {reservation}")
        put(client, "STOR a.csv", bytes(2880))
    assert versions(box) == [("a.csv", bytes(2880), True)] * 4


def test_the_commands_and_defaults_of_rfc_959s_minimum_work(connect, box):
    client, read = connect(), []
    client.set_pasv(False)
    for command in ("TYPE I", "TYPE L 8", "type a t", "TYPE A C", "TYPE A", "TYPE A N", "MODE S", "STRU F", "NOOP"):
        assert client.sendcmd(command).startswith("200")
    for command in ("TYPE E", "MODE B", "STRU R"):
        with pytest.raises(ftplib.error_perm, match=r"^504"):
            client.sendcmd(command)
    with pytest.raises(ftplib.error_temp, match="425 Send PASV"):
        client.sendcmd("STOR nowhere.csv")
    put(client, "STOR a.csv", ROWS)
    client.retrbinary("RETR a.csv", read.append)
    assert (b"".join(read), client.quit()[:3]) == (ROWS, "221")


def test_the_public_address_may_be_a_name(box, settings):
    settings.FTP_PUBLIC_ADDRESS = "localhost"
    with ftp_server_here() as port, ftplib.FTP() as client:
        client.connect("127.0.0.1", port)
        client.login(box.username, box.password)
        assert "(127,0,0,1," in client.sendcmd("PASV")
    settings.FTP_PUBLIC_ADDRESS = "::1"
    with pytest.raises(UnusableInput, match="must be an IPv4 address, or a name that has one"):
        InboxServer("127.0.0.1", 0)


def test_a_damaged_file_is_neither_served_nor_built_upon(connect, box):
    client, content = connect(), os.urandom(20)
    put(client, "STOR a.csv", content)
    sha256 = box.uploads.get().sha256
    Path(default_storage.path(f"{sha256[:2]}/{sha256}")).write_bytes(b"rot")
    for command in ("RETR", "APPE"):
        with pytest.raises(ftplib.error_perm, match="550 The lab's copy is missing or damaged"):
            client.transfercmd(f"{command} a.csv")
    put(client, "STOR a.csv", content)
    assert versions(box) == [("a.csv", content, True)] * 2


def test_a_file_that_cannot_be_stored_is_not_confirmed(connect, box, monkeypatch):
    def full_disk(*arguments, **options):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(default_storage, "save", full_disk)
    with pytest.raises(ftplib.error_temp, match=r"^451"):
        put(connect(), "STOR a.csv", os.urandom(20))
    assert versions(box) == []


def test_a_large_file_is_resumed_appended_to_and_read_back(connect, box):
    client, content, read = connect(), os.urandom(600_000), io.BytesIO()
    put(client, "STOR a.csv", content[:400_000] + b"to be replaced" * 20_000)
    put(client, "STOR a.csv", content[400_000:500_000], rest=400_000)
    put(client, "APPE a.csv", content[500_000:])
    client.retrbinary("RETR a.csv", read.write, rest=1000)
    assert (versions(box)[-1], read.getvalue()) == (("a.csv", content, True), content[1000:])


@pytest.mark.skipif(not FULL_DISK.exists(), reason="needs /dev/full")
def test_a_large_file_that_finds_no_room_to_wait_in_is_not_confirmed(connect, box, monkeypatch):
    client = connect()
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_options: FULL_DISK.open("w+b"))
    with pytest.raises(ftplib.error_temp, match=r"^451"):
        put(client, "STOR large.csv", bytes(2**20))
    put(client, "STOR small.csv", ROWS)
    assert versions(box) == [("small.csv", ROWS, True)]


def test_the_file_limit_is_exact_and_a_refusal_loses_nothing(connect, box):
    client = connect()
    put(client, "STOR a.csv", bytes(FILE_LIMIT), blocksize=2**20)
    with pytest.raises(ftplib.error_perm, match="552 The file is larger than the limit of 16 MiB"):
        put(client, "APPE a.csv", b"x")
    assert [upload.size for upload in box.uploads.all()] == [client.size("a.csv")] == [FILE_LIMIT]


def test_a_full_quota_is_named(connect, box):
    box.quota = 2**20
    box.save()
    client = connect()
    put(client, "STOR a.csv", bytes(2**20))
    with pytest.raises(ftplib.error_perm, match="552 This login's quota of 1 MiB is used up"):
        put(client, "STOR b.csv", b"x")
    assert box.uploads.count() == 1


def test_a_login_reaches_only_its_own_folder(connect, box, cast):
    put(connect(), "STOR secret.csv", b"x")
    other = connect(box=boxes.open_drop_box(cast.submitted(vendor=cast.other_vendor), "tests"))
    assert other.nlst("/") == other.nlst("../..") == []
    other.makepasv()
    for path in ("secret.csv", f"../{box.username}/secret.csv", "/etc/passwd", "../../etc/passwd"):
        for command in ("RETR", "SIZE", "DELE", "RNFR", "MDTM", "MLST"):
            with pytest.raises(ftplib.error_perm, match=r"^550"):
                other.sendcmd(f"{command} {path}")
    put(other, "STOR ../../escape.csv", b"y")
    assert Upload.objects.get(box__order__vendor=cast.other_vendor.organisation).path == "escape.csv"


def test_closing_a_box_ends_open_sessions_and_new_logins(connect, box):
    client = connect()
    boxes.close_drop_box(box)
    with pytest.raises(ftplib.error_temp, match=r"^421"):
        client.nlst()
    with pytest.raises(ftplib.error_perm, match=r"^530"):
        connect()


def test_failed_logins_lock_that_name_from_that_address_alone(connect, box, cast):
    for _ in range(boxes.FAILED_LOGINS):
        assert boxes.authenticate(box.username, "guess", "127.0.0.1") is None
    with pytest.raises(ftplib.error_temp, match="Too many failed logins"):
        connect()
    assert boxes.authenticate(box.username, box.password, "127.0.0.2") == box
    assert connect(box=boxes.open_drop_box(cast.submitted(), "tests")).nlst() == []


def test_one_address_cannot_take_all_the_connections(connect, monkeypatch):
    monkeypatch.setattr(InboxServer, "max_cons_per_ip", 2)
    first, _second = connect(secure=True), connect()
    with pytest.raises(ftplib.error_temp, match="421 Too many connections from the same IP address"):
        connect()
    first.close()

    def is_let_in():
        with suppress(ftplib.error_temp):
            return connect()

    eventually(is_let_in)


def test_a_full_server_takes_not_one_more(connect, monkeypatch):
    monkeypatch.setattr(InboxServer, "max_cons", InboxServer.max_cons - CONNECTIONS + 2)
    _held = connect(), connect()
    with pytest.raises(ftplib.error_temp, match=r"421 Too many connections\."):
        connect()


@pytest.mark.needs("curl")
@EITHER_WAY
def test_curl_uploads_appends_resumes_and_renames(port, box, authority, tmp_path, secure):
    content, file = os.urandom(3_000_000), tmp_path / "a.csv"

    def curl(part, *options):
        file.write_bytes(part)
        tls = ["--ssl-reqd", "--cacert", authority] if secure else []
        login = ["--user", f"{box.username}:{box.password}"]
        subprocess.run(["curl", "-sS", *tls, *login, *options, "-T", file, f"ftp://127.0.0.1:{port}/day/"], check=True)

    curl(content[:1000], "--ftp-create-dirs")
    curl(content[1000:2000], "--append", *([] if secure else ["--ftp-port", "127.0.0.1"]))  # curl 7.88 cannot do both.
    curl(content, "--continue-at", "-")
    curl(ROWS, "--quote", "-RNFR a.csv", "--quote", "-RNTO b.csv")
    whole = [("day/a.csv", content[:size], True) for size in (1000, 2000, None)]
    assert versions(box) == [*whole, ("day/b.csv", ROWS, True)]


@pytest.mark.needs("curl")
def test_curl_is_told_why_a_large_file_is_refused(port, box, tmp_path):
    (tmp_path / "big").write_bytes(bytes(FILE_LIMIT + 2**22))
    url = f"ftp://{box.username}:{box.password}@127.0.0.1:{port}/"
    result = subprocess.run(["curl", "-sSv", "-T", tmp_path / "big", url], capture_output=True, text=True)
    assert result.returncode != 0
    assert "552 The file is larger than the limit of 16 MiB" in result.stderr
    assert versions(box) == []


@pytest.mark.needs("lftp")
@EITHER_WAY
def test_lftp_mirrors_resumes_renames_and_overwrites(port, box, authority, tmp_path, secure):
    content = os.urandom(3_000_000)
    (tmp_path / "week" / "day").mkdir(parents=True)
    (tmp_path / "week" / "day" / "a.csv").write_bytes(content[:1000])
    (tmp_path / "whole").write_bytes(content)
    (tmp_path / "rows").write_bytes(ROWS)
    (tmp_path / "more").write_bytes(content[:2000])
    script = [
        "mirror -R week /; set ftp:rest-stor no; put -c more -o day/a.csv",  # Without REST, it appends.
        "set ftp:rest-stor yes; put -c whole -o day/a.csv; mv day/a.csv day/b.csv",
        "set ftp:passive-mode no; put rows -o day/b.csv",
    ]
    subprocess.run(_lftp(port, box, authority, secure, *script), cwd=tmp_path, check=True, env=_home(tmp_path))
    assert versions(box) == [
        ("day/a.csv", content[:1000], True),
        ("day/a.csv", content[:2000], True),
        ("day/b.csv", content, True),
        ("day/b.csv", ROWS, True),
    ]


@EITHER_WAY
@pytest.mark.parametrize("program", [pytest.param(name, marks=pytest.mark.needs(name)) for name in ("curl", "lftp")])
def test_a_client_that_is_killed_halfway_resumes(port, box, authority, tmp_path, monkeypatch, program, secure):
    content, begun, write = os.urandom(3_000_000), threading.Event(), Incoming.write
    (tmp_path / "a.csv").write_bytes(content)
    monkeypatch.setattr(Incoming, "write", lambda file, chunk: (write(file, chunk), begun.set())[0])

    def command(rate):
        if program == "lftp":
            return _lftp(port, box, authority, secure, f"set net:limit-rate {rate}; put -c a.csv")
        tls = ["--ssl-reqd", "--cacert", authority] if secure else []
        url = f"ftp://{box.username}:{box.password}@127.0.0.1:{port}/"
        return ["curl", "-sS", *tls, "--limit-rate", str(rate), "--continue-at", "-", "-T", "a.csv", url]

    with subprocess.Popen(command(rate=20_000), cwd=tmp_path, env=_home(tmp_path)) as client:
        begun.wait(60)
        client.kill()
    eventually(box.uploads.exists)
    subprocess.run(command(rate=0), cwd=tmp_path, env=_home(tmp_path), check=True)
    (_path, part, _complete), whole = versions(box)  # A killed client closes in good order, so FTP shows no fault.
    assert 0 < len(part) < len(content)
    assert (part, whole) == (content[: len(part)], ("a.csv", content, True))


def _lftp(port, box, authority, secure, *commands):
    opening = [
        f"set cmd:fail-exit yes; set net:max-retries 1; set ssl:ca-file {authority}",
        f"set ftp:ssl-allow {secure}; set ftp:ssl-force {secure}; set ftp:ssl-protect-data {secure}",
        f"open -u {box.username},{box.password} -p {port} 127.0.0.1",
    ]
    return ["lftp", "--norc", "-c", "; ".join([*opening, *commands])]


def _home(path):
    return {**os.environ, "HOME": str(path)}
