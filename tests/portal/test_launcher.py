import os
import signal
import socket
import subprocess
import sys
import urllib.request
from contextlib import contextmanager

import pytest

from portal.home import Home
from portal.launcher.ports import free_addresses
from portal.launcher.services import ON_ONE_MACHINE
from portal.launcher.supervisor import END_WITH_PARENT
from tests.portal.processes import children_of, processes
from tests.support.command import GRIDCERT, gridcert
from tests.support.waiting import eventually


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    # Too long for a socket, with a space and Chinese in it.
    return tmp_path_factory.mktemp("home") / ("資料 folder " + "x" * 120)


@contextmanager
def serving(home):
    addresses = free_addresses()
    environment = {**os.environ, "GRIDCERT_HOME": str(home), **addresses.as_environment()}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*GRIDCERT, "serve"], env=environment, **pipes) as launcher:
        try:
            assert launcher.stdout.readline().startswith("Gridcert is running"), launcher.stderr.read()
            yield launcher, addresses
        finally:
            launcher.terminate()


def answers(url):
    try:
        with urllib.request.urlopen(url) as page:
            return b"Sign in" in page.read()
    except OSError:
        return False


@pytest.mark.needs("ps")
def test_serve_runs_everything_restarts_what_dies_and_leaves_nothing_on_ctrl_c(home):
    with serving(home) as (launcher, addresses):
        first = children_of(launcher)
        assert len(first) == len(ON_ONE_MACHINE) + 1  # With Valkey.
        assert answers(addresses.public_url)

        secrets = list((home / "secrets").iterdir())
        assert len(secrets) >= 2
        assert [path for path in [home, *home.rglob("*")] if path.stat().st_mode & 0o077] == []

        second = gridcert("serve", env={**os.environ, "GRIDCERT_HOME": str(home)})
        assert (second.returncode, "already running" in second.stderr) == (2, True)

        victims = [pid for pid, command in first.items() if command.endswith("portal web") or "valkey" in command]
        assert len(victims) == 2
        for pid in victims:
            os.kill(pid, signal.SIGKILL)
        eventually(lambda: len(children_of(launcher).keys() - set(victims)) == len(first))
        eventually(lambda: answers(addresses.public_url))

        everyone = first.keys() | children_of(launcher).keys()
        launcher.send_signal(signal.SIGINT)
        printed, complaints = launcher.stdout.read(), launcher.stderr.read()
        assert launcher.wait() == 0
    assert everyone & processes().keys() == set()
    assert f"ftp://127.0.0.1:{addresses.ports['ftp']}" in printed
    assert "loopback address" in printed
    assert "web ended (signal 9); starting it again" in complaints
    assert not Home(home.resolve()).valkey_socket.parent.exists()


@pytest.mark.acceptance
@pytest.mark.needs("ps")
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_launcher_that_is_ended_takes_its_children_along_quietly(home, number):
    if number == signal.SIGKILL and sys.platform != "linux":
        pytest.skip("only Linux tells a child that its parent died")
    with serving(home) as (launcher, _addresses):
        children = children_of(launcher).keys()
        launcher.send_signal(number)
        assert launcher.stderr.read() == ""
    eventually(lambda: not children & processes().keys())


def test_a_childs_program_is_looked_for_on_the_path():
    command = [sys.executable, "-I", "-S", END_WITH_PARENT, str(os.getpid()), "echo", "found"]
    assert subprocess.run(command, capture_output=True, text=True).stdout == "found\n"


@pytest.mark.parametrize("name", ["add_lab", "beat", "ftp", "gateway", "web", "worker"])
def test_a_command_says_in_one_line_that_there_is_no_installation(tmp_path, name):
    result = gridcert(name, env={**os.environ, "GRIDCERT_HOME": str(tmp_path), **free_addresses().as_environment()})
    assert (result.returncode, "gridcert prepare" in result.stderr, result.stderr.count("\n")) == (2, True, 1)


def test_a_taken_port_is_named(home):
    with socket.create_server(("127.0.0.1", 0)) as occupant:
        port = occupant.getsockname()[1]
        environment = {**os.environ, "GRIDCERT_HOME": str(home), **free_addresses().as_environment()}
        result = gridcert("serve", "--ftp-port", port, env=environment)
    assert result.returncode == 2
    assert result.stderr == f"gridcert serve: the ftp port, {port}, is taken on 127.0.0.1; free it or choose another\n"


@pytest.mark.parametrize(
    ("name", "value"),
    [("GRIDCERT_PUBLIC_URL", "lab.example.org"), ("GRIDCERT_WEB_PORT", "80a"), ("GRIDCERT_HOME", "/dev/null/x")],
)
def test_an_unusable_setting_is_named_in_one_line(home, name, value):
    result = gridcert("serve", env={**os.environ, "GRIDCERT_HOME": str(home), name: value})
    assert (result.returncode, name in result.stderr, result.stderr.count("\n")) == (2, True, 1)
