"""Chargers that misbehave, and a lab whose own parts fail."""

import os
import re
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
from django.conf import settings
from django.db import connection, transaction

from ocpp_gateway.journal.rows import lock_journals
from ocpp_gateway.models import Gateway, Handshake, JournalEntry
from ocpp_gateway.protocol.journal import Kind
from ocpp_gateway.services.chargers import hold
from ocpp_gateway.tasks import close_stale_connections
from ocpp_gateway.transport.limits import FRAMES_PER_SECOND, QUEUE_FRAMES
from portal.launcher.ports import free_addresses
from tests.ocpp_gateway.transport.bench import trusting
from tests.ocpp_gateway.transport.wire import PING, call_text, frame
from tests.support.command import GRIDCERT, gridcert
from tests.support.waiting import eventually

pytestmark = [pytest.mark.services("gateway"), pytest.mark.usefixtures("services")]

ENVIRONMENT = {"GRIDCERT_GATEWAY_BOOT_GRACE_SECONDS": "0.3", "GRIDCERT_GATEWAY_PATIENCE_SECONDS": "2"}
WEEKS_PASS_ON_SIGUSR1 = """
import signal, time, time_machine
from portal.cli import main
signal.signal(signal.SIGUSR1, lambda *_signal: time_machine.travel(time.time() + 21 * 86400).start())
main()
"""
TIME_RUNS_OUT_AS_WE_ACCEPT = """
import daphne.server
from daphne.ws_protocol import WebSocketProtocol as Socket
from portal.cli import main
handle = Socket.handle_reply
Socket.handle_reply = lambda self, reply: (self.onOpenHandshakeTimeout(), handle(self, reply))
main()
"""
FILES_ARE_NOTED_BETWEEN_SIGNALS = """
import signal, sys, threading
from ocpp_gateway import __path__ as root
from portal.cli import main
files = set()
def note(frame, event, _argument):
    if event == "call" and frame.f_code.co_filename.startswith(root[0]):
        files.add(frame.f_code.co_filename[len(root[0]) + 1 :])
def begin(*_signal):
    for task in sys.modules["asyncio"].all_tasks():
        if task.get_coro().__name__ == "_repeat":  # The background jobs.
            task.cancel()
    threading.Timer(1, lambda: (files.clear(), print("begun", file=sys.stderr, flush=True))).start()
signal.signal(signal.SIGUSR1, begin)
signal.signal(signal.SIGUSR2, lambda *_signal: print(*files, "ended", file=sys.stderr, flush=True))
threading.setprofile(note)
import daphne.server
daphne.server.twisted_loop.call_soon(sys.setprofile, note)
main()
"""


def restart(services, name, how=signal.SIGKILL):
    child = services.children[name]
    process = child.process
    child.quick_deaths = 0
    child.send(how)
    eventually(lambda: child.process is not process and child.ready)


def takes_a_command(sample, wire):
    sample.command("ClearCache")
    command = wire.receive()
    wire.reply(command, {"status": "Accepted"})
    return command[2] == "ClearCache"


@contextmanager
def pouring(wire, data):
    """Sends it again and again, until the block ends or the gateway hangs up."""

    def pour():
        with suppress(OSError):
            while True:
                wire.socket.sendall(data)

    thread = threading.Thread(target=pour)
    thread.start()
    try:
        yield
    finally:
        with suppress(OSError):
            socket.socket.shutdown(wire.socket, socket.SHUT_RDWR)
        thread.join()


@contextmanager
def second_gateway(tmp_path, command=GRIDCERT, **variables):
    eventually(Gateway.objects.exists)  # The first one's lease, which was flushed with the last test's rows.
    addresses, ready = free_addresses(), tmp_path / "ready"
    environment = {**os.environ, **addresses.as_environment(), "GRIDCERT_READY_FILE": str(ready), **variables}
    with (
        (tmp_path / "log").open("w") as log,
        subprocess.Popen([*command, "gateway"], env=environment, stderr=log) as process,
    ):
        try:
            eventually(ready.exists)
            yield process, addresses.ports["ws"]
        finally:
            process.kill()


def test_a_charger_that_never_boots_gets_its_commands_after_the_grace_period(sample):
    wire = sample.connect()
    eventually(sample.is_connected)
    assert takes_a_command(sample, wire)
    connected, sent = sample.entries(Kind.CONNECTED, Kind.OUT)
    assert (sent.at - connected.at).total_seconds() >= 0.3


def test_a_charger_that_never_pongs_is_reported_and_kept_and_one_under_test_is_not_pinged(sample, sample_of):
    polite, under_test = sample_of(), sample_of()
    hold(under_test.charger)
    wires = [under_test.booted(), polite.booted(), sample.booted()]
    wires[-1].pongs = False

    def have_been_pinged():
        return (
            all(wire.call("Heartbeat") for wire in wires) and "no-pong" in sample.rules() and polite.events(Kind.PONG)
        )

    eventually(have_been_pinged)
    assert takes_a_command(sample, wires[-1])
    assert under_test.entries(Kind.PING) == []
    assert ("no-pong" in polite.rules(), polite.events(Kind.PONG)) == (False, [{"dir": "in"}])


@pytest.mark.parametrize(
    "flood", [frame(call_text("Heartbeat")), frame(b"", PING), frame(b"")], ids=["calls", "pings", "empty"]
)
def test_a_flood_is_slowed_with_a_finding_and_others_are_served(sample, sample_of, flood):
    other, started = sample_of().booted(), time.monotonic()
    wire = sample.booted()
    with pouring(wire, flood * 1000):
        eventually(lambda: "flooding" in sample.rules())
        for _beat in range(50):
            other.call("Heartbeat")
        taken = len(sample.entries(Kind.IN, Kind.PING))
        assert taken < 2 * QUEUE_FRAMES + FRAMES_PER_SECOND * (time.monotonic() - started)
    sample.booted()


def test_a_backlog_sent_politely_is_never_called_a_flood(sample):
    wire = sample.booted()
    for _message in range(3 * QUEUE_FRAMES):
        wire.call("DataTransfer", {"vendorId": "backlog"})
    assert sample.rules() == set()


@pytest.mark.parametrize("is_secure", [False, True], ids=["ws", "wss"])
def test_a_charger_that_never_reads_is_closed_with_a_finding_and_others_are_served(sample, sample_of, is_secure):
    other, wire = sample_of().booted(), sample.booted(tls=trusting() if is_secure else None)
    with pouring(wire, frame(call_text("Heartbeat", id="long " * 10_000))):
        eventually(lambda: other.call("Heartbeat") and sample.entries(Kind.DISCONNECTED))
    assert sample.ending()[0] == "misconduct"
    assert "not-reading" in sample.rules()


def test_a_charger_stays_connected_through_a_restart_of_valkey(services, sample):
    wire = sample.booted()
    restart(services, "valkey")
    assert takes_a_command(sample, wire)
    assert sample.entries(Kind.DISCONNECTED) == []


def test_a_crash_loses_no_answered_frame_and_is_journalled_as_the_labs(services, sample):
    wire = sample.booted()
    sample.command("ClearCache", timeout=3600)
    wire.receive()
    wire.call("Heartbeat", id="the last")
    restart(services, "gateway")
    assert sample.ending() == ("lab", 1006)
    assert [each["cause"] for each in sample.events(Kind.UNANSWERED)] == ["link-lost"]
    assert b"the last" in sample.entries(Kind.IN)[-1].data
    sample.connect().call("Heartbeat")
    assert sample.rules() == set()


def test_a_failed_commit_answers_nothing_and_is_the_labs_fault(sample):
    if connection.vendor != "sqlite":
        pytest.skip("the failing disk is a SQLite trigger")
    wire = sample.booted()
    failing = f"BEFORE INSERT ON {JournalEntry._meta.db_table} BEGIN SELECT RAISE(ABORT, 'disk is full'); END"
    with connection.cursor() as cursor:
        cursor.execute(f"CREATE TRIGGER full_disk {failing}")
        try:
            wire.send(call_text("Heartbeat"))
            opcode, payload = wire.read_frame()
        finally:
            cursor.execute("DROP TRIGGER full_disk")
    assert (opcode, int.from_bytes(payload[:2])) == (8, 1011)
    assert sample.ending()[0] == "lab"
    assert len(sample.entries(Kind.IN)) == 1
    assert takes_a_command(sample, sample.booted())


def test_a_frame_waits_while_another_process_writes_and_is_then_answered(sample):
    wire = sample.booted()
    with transaction.atomic():
        lock_journals([sample.charger.pk])
        wire.send(call_text("Heartbeat"))
        time.sleep(0.5)
        assert len(sample.entries(Kind.IN)) == 1
    assert b"currentTime" in wire.read_frame()[1]


def test_a_charger_moves_between_gateways_with_one_journal(sample, tmp_path):
    old = sample.booted()
    with second_gateway(tmp_path, GRIDCERT_GATEWAY_SILENCE_SECONDS="0.5", GRIDCERT_LOG_LEVEL="DEBUG") as (
        process,
        port,
    ):
        new = sample.connect(port=port)
        assert old.close_code() == 1000
        assert new.read_frame()[0] == PING  # After the silence.
        assert takes_a_command(sample, new)

        sample.use(with_key=False)
        secret = sample.credential.identity
        sample.connect(port=port, headers={"Connection": None})
        last = sample.booted(port=port)
        process.terminate()
        assert last.close_code() == 1001
        assert process.wait() == 0
    log = (tmp_path / "log").read_text()
    # Daphne's debug lines, which begin with this word, quote what peers sent.
    assert [text for text in ("WebSocket", secret, "Traceback") if text in log] == []
    endings = [(each["cause"], each["code"]) for each in sample.events(Kind.DISCONNECTED)]
    assert endings == [("replaced", 1000), ("lab", 1000), ("lab", 1001)]
    assert [entry.position for entry in sample.entries()] == list(range(1, len(sample.entries()) + 1))


def test_a_stall_is_journalled_ahead_of_the_frames_that_waited_but_only_during_a_run(services, sample, sample_of):
    idle, gateway = sample_of(), services.children["gateway"]
    hold(sample.charger)
    wires = [sample.booted(), idle.booted()]

    def stall_is_noticed():
        gateway.send(signal.SIGSTOP)
        for wire in wires:
            wire.send(call_text("Heartbeat"))
        time.sleep(1.5)
        gateway.send(signal.SIGCONT)
        return all(wire.receive() for wire in wires) and sample.entries(Kind.BENCH)

    assert eventually(stall_is_noticed, pause=1)[-1].details["seconds"] >= 1.3  # It learns of the run within a second.
    assert [entry.kind for entry in sample.entries(Kind.BENCH, Kind.IN, Kind.OUT)[-3:]] == ["bench", "in", "out"]
    assert idle.entries(Kind.BENCH) == []


def test_a_step_of_the_clock_is_journalled_for_every_charger(sample, tmp_path):
    with second_gateway(tmp_path, [sys.executable, "-c", WEEKS_PASS_ON_SIGUSR1]) as (process, port):
        wire = sample.booted(port=port)
        process.send_signal(signal.SIGUSR1)
        (step,) = eventually(lambda: sample.events(Kind.BENCH))
        wire.close()
    assert (step["event"], round(step["seconds"] / 86400)) == ("clock-step", 21)


@pytest.mark.acceptance
def test_a_connection_lasts_for_weeks(sample, tmp_path):
    with second_gateway(tmp_path, [sys.executable, "-c", WEEKS_PASS_ON_SIGUSR1]) as (process, port):
        wire = sample.booted(port=port)
        process.send_signal(signal.SIGUSR1)
        eventually(lambda: "no-pong" in sample.rules())  # That takes a round of Daphne's timeout checker, if it runs.
        assert takes_a_command(sample, wire)
        wire.close()
        assert sample.ending()[0] == "lost"
    first, *_between, last = sample.entries()
    assert (last.at - first.at).days == 21


@pytest.mark.acceptance
def test_a_secret_identity_stays_out_of_the_log_when_its_handshake_is_given_up(sample, tmp_path):
    """Daphne names a connection whose consumer is still busy ten seconds after its end."""
    sample.use(with_key=False)
    secret, log = sample.credential.identity, tmp_path / "log"
    with second_gateway(tmp_path) as (_process, port), transaction.atomic():
        if connection.vendor == "postgresql":  # On SQLite, the transaction alone holds up the refusal's record.
            connection.cursor().execute(f"LOCK TABLE {Handshake._meta.db_table}")
        with pytest.raises((IndexError, ConnectionError)):
            sample.connect(port=port, headers={"Sec-WebSocket-Protocol": None})
        eventually(lambda: "took too long" in log.read_text())
    assert secret not in log.read_text()


@pytest.mark.acceptance
def test_a_handshake_that_timed_out_does_not_replace_a_live_connection(sample, tmp_path):
    live = sample.booted()
    with second_gateway(tmp_path, [sys.executable, "-c", TIME_RUNS_OUT_AS_WE_ACCEPT]) as (process, port):
        with pytest.raises((IndexError, ConnectionError)):
            sample.connect(port=port)
        process.terminate()
        assert process.wait() == 0
    assert (len(sample.entries(Kind.CONNECTED)), (tmp_path / "log").read_text()) == (1, "")
    assert takes_a_command(sample, live)


def test_a_gateway_that_never_comes_back_has_its_connections_closed(sample, tmp_path):
    with second_gateway(tmp_path) as (process, port):
        sample.booted(port=port)
        close_stale_connections()
        assert sample.is_connected()
        process.kill()
        process.wait()
    Gateway.objects.filter(pk=sample.charger.gateway).update(seen_at="2026-01-01T00:00:00Z")
    close_stale_connections()
    assert (sample.is_connected(), sample.ending()) == (False, ("lab", 1006))


def test_a_frame_passes_through_the_seven_files_that_the_manual_names(sample, tmp_path):
    named = set(re.findall(r"(?m)^\d\. `(\S+\.py)`", (Path(__file__).parents[3] / "docs/architecture.md").read_text()))
    log = tmp_path / "log"
    with second_gateway(tmp_path, [sys.executable, "-c", FILES_ARE_NOTED_BETWEEN_SIGNALS]) as (process, port):
        wire = sample.booted(port=port)
        process.send_signal(signal.SIGUSR1)
        eventually(lambda: "begun" in log.read_text())
        wire.call("Heartbeat")
        process.send_signal(signal.SIGUSR2)
        eventually(lambda: "ended" in log.read_text())
    run = {name for name in log.read_text().split() if name.endswith(".py")}
    assert len(named) == 7
    assert named <= run
    assert [name for name in run - named if not name.startswith("protocol/")] == []


def test_a_taken_port_is_named():
    finished = gridcert("gateway", env={**os.environ, "GRIDCERT_WS_PORT": str(settings.PORTS["ws"])})
    assert (finished.returncode, len(finished.stderr.splitlines())) == (2, 1)
    assert f"port {settings.PORTS['ws']}" in finished.stderr


@pytest.mark.parametrize("seconds", [6, pytest.param(600, marks=[pytest.mark.acceptance, pytest.mark.timeout(900)])])
def test_an_idle_charger_is_left_in_peace_and_takes_commands_afterwards(services, sample, seconds):
    """Six seconds outlast the socket timeout of the Redis client."""
    wire = sample.booted()
    time.sleep(seconds)
    assert len(sample.entries()) == 3
    assert takes_a_command(sample, wire)
    restart(services, "valkey")
    assert takes_a_command(sample, wire)
    assert sample.entries(Kind.DISCONNECTED) == []
