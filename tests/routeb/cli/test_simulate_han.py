import threading
from contextlib import contextmanager
from datetime import timedelta

import pytest
import trustme
from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import FTPHandler, TLS_FTPHandler
from pyftpdlib.ioloop import IOLoop
from pyftpdlib.servers import FTPServer

from certification.console import UnusableInput
from routeb.cli.simulate_han import main
from routeb.simulator import ftp
from routeb.simulator.faults import FAULTS
from routeb.simulator.simulation import Simulation
from tests.routeb.judging.weeks import MONDAY, at

WEEK = ["--monday", "2026-03-02", "--meters", "007,008", "--until", "2026-03-02T14:30"]


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@contextmanager
def server(home, certificate=None):
    home.mkdir()
    authorizer = DummyAuthorizer()
    authorizer.add_user("acme", "p@ss", str(home), perm="elmw")
    tls = {"certfile": str(certificate), "tls_control_required": True, "tls_data_required": True, "ssl_context": None}
    handler = type("Handler", (TLS_FTPHandler if certificate else FTPHandler,), {"authorizer": authorizer, **tls})
    handler.auth_failed_timeout = 0
    listening, stopped = FTPServer(("127.0.0.1", 0), handler, IOLoop()), threading.Event()

    def serve():
        while not stopped.is_set():
            listening.ioloop.loop(0.01, blocking=False)
        listening.close_all()

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield f"{'ftps' if certificate else 'ftp'}://acme:p%40ss@127.0.0.1:{listening.address[1]}"
    finally:
        stopped.set()
        thread.join()


@pytest.mark.parametrize("mode", [[], ["--active"], ["--live"]])
def test_uploads_are_the_files_of_the_week_folder(mode, tmp_path):
    with server(tmp_path / "inbox") as url:
        assert main([url, *WEEK, *mode, "--reference", str(tmp_path / "reference.csv")]) == 0
    assert main(["--out", str(tmp_path / "week"), *WEEK]) == 0
    assert contents(tmp_path / "inbox") == contents(tmp_path / "week" / "uploads")
    assert len(contents(tmp_path / "inbox")) == 4
    assert (tmp_path / "reference.csv").read_bytes() == (tmp_path / "week" / "reference.csv").read_bytes()


def test_ftps_needs_the_servers_certificate_to_be_trusted(tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "server.pem")
    with server(tmp_path / "inbox", tmp_path / "server.pem") as url:
        with pytest.raises(UnusableInput, match="certificate verify failed"):
            main([url, *WEEK])
        assert main([url, *WEEK, "--ca", str(tmp_path / "ca.pem")]) == 0
    assert len(contents(tmp_path / "inbox")) == 4


def test_a_refused_login_is_named_without_its_password(tmp_path):
    with server(tmp_path / "inbox") as url, pytest.raises(UnusableInput, match=r"^127\.0\.0\.1:\d+: 530"):
        main([url.replace("p%40ss", "wrong"), *WEEK, "--live"])


def test_a_live_client_catches_up_waits_for_each_hour_and_tries_again_after_a_failure(tmp_path, monkeypatch):
    files, clock, sending = Simulation(MONDAY, ["007"]).files(at("Mon 15:30")), [at("Mon 13:30")], ftp.sending

    def sleep(seconds):
        clock[0] += timedelta(seconds=seconds)

    def away_at_first(*arguments):
        if clock[0] == at("Mon 13:30"):
            raise ftp.UploadFailed("away", is_passing=True)
        return sending(*arguments)

    monkeypatch.setattr(ftp, "sending", away_at_first)
    with server(tmp_path / "inbox") as url:
        times = [clock[0] for _event in ftp.sending_live(url, files, now=lambda: clock[0], sleep=sleep)]
    assert times == [at("Mon 13:30"), at("Mon 13:30:30"), files[1].sent, files[2].sent]
    assert contents(tmp_path / "inbox") == {file.name: file.data for file in files}


def test_the_seed_alone_decides_the_bytes(tmp_path):
    for name, seed in (("a", "1"), ("b", "1"), ("c", "2")):
        main(["--out", str(tmp_path / name), *WEEK, "--seed", seed])
    assert contents(tmp_path / "a") == contents(tmp_path / "b") != contents(tmp_path / "c")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--fault", "gremlins"], "no fault 'gremlins'"),
        (["--fault", "gaps=009"], "not on the bench: '009'"),
        (["--monday", "2026-03-03"], "not a Monday"),
        (["--meters", "../x"], "cannot be part of a file's name"),
        (["--timezone", "Mars"], "not a time zone"),
        ([], "is not empty"),
    ],
)
def test_bad_options_are_refused_and_nothing_is_overwritten(arguments, message, tmp_path):
    (tmp_path / "week.json").write_text("mine")
    with pytest.raises(UnusableInput, match=message):
        main(["--out", str(tmp_path), *WEEK, *arguments])
    assert contents(tmp_path) == {"week.json": b"mine"}


def test_every_fault_is_listed(capsys):
    assert main(["--list"]) == 0
    assert set(FAULTS) <= set(capsys.readouterr().out.split())
