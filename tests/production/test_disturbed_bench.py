"""Official runs on the real services, while the link, the supply, the processes and the clock are disturbed."""

import signal
import socket
import struct
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, suppress

import pytest
from django.conf import settings

from ocpp_gateway.bench.events import Event
from ocpp_gateway.bench.rig import ACTION, Rig
from ocpp_gateway.credentials import credential_of
from ocpp_gateway.journal import store
from ocpp_gateway.journal.writer import current_state
from ocpp_gateway.runs.starting import start_official_run
from ocpp_gateway.services.chargers import charger_of
from ocpp_gateway.simulator.running import RunningCharger
from tests.ocpp_gateway.runs.stand import assert_replays, ended, events, prepared, verdicts
from tests.support.waiting import eventually

pytestmark = [pytest.mark.acceptance, pytest.mark.timeout(1200)]

CASES = ["PEA-13", "PEA-24"]
# Adds the seconds in a shared file to the time of day, in every process that preloads it.
SHIFTED_CLOCK = """
#define _GNU_SOURCE
#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>
static volatile long *shift;
__attribute__((constructor)) static void begin(void) {
    shift = mmap(0, sizeof(long), PROT_READ, MAP_SHARED, open(getenv("CLOCK_SHIFT_FILE"), O_RDONLY), 0);
}
int clock_gettime(clockid_t clock, struct timespec *now) {
    int failed = syscall(SYS_clock_gettime, clock, now);
    if (!failed && shift && clock == CLOCK_REALTIME) now->tv_sec += *shift;
    return failed;
}
int gettimeofday(struct timeval *now, void *zone) {
    struct timespec exact;
    clock_gettime(CLOCK_REALTIME, &exact);
    now->tv_sec = exact.tv_sec, now->tv_usec = exact.tv_nsec / 1000;
    return 0;
}
"""


class Relay:
    """Passes TCP on to the gateway, unless it is cut or held up."""

    def __init__(self):
        self._listener, self._sockets = socket.create_server(("127.0.0.1", 0)), []
        self._cut_until = self._held_until = 0
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self, seconds):
        self._cut_until = time.monotonic() + seconds
        for each in self._sockets:
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)

    def hold_up(self, seconds):
        self._held_until = time.monotonic() + seconds

    def close(self):
        self._listener.shutdown(socket.SHUT_RDWR)
        for each in (self._listener, *self._sockets):
            each.close()

    def _accept(self):
        with suppress(OSError):
            while near := self._listener.accept()[0]:
                if time.monotonic() < self._cut_until:
                    near.close()
                    continue
                far = socket.create_connection(("127.0.0.1", settings.PORTS["ws"]))
                self._sockets += [near, far]
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=self._pass_on, args=ends, daemon=True).start()

    def _pass_on(self, source, target):
        with suppress(OSError):
            while data := source.recv(65536):
                time.sleep(max(self._held_until - time.monotonic(), 0))
                target.sendall(data)
            target.shutdown(socket.SHUT_WR)


class Stand:
    def __init__(self, cast, stack):
        campaign, self.relay = prepared(cast), Relay()
        stack.callback(self.relay.close)
        charger = charger_of(campaign.order, "official")
        credential = credential_of(charger)
        url = credential.url().replace(f":{settings.PORTS['ws']}/", f":{self.relay.port}/")
        rig_url = stack.enter_context(RunningCharger(url, password=credential.key)).rig_url
        eventually(lambda: 1 in current_state(charger).connectors)
        self.rig = Rig(rig_url)
        self.run = start_official_run(campaign, actor=cast.staff, cases=CASES, rig_url=rig_url)

    def await_samples(self):
        eventually(lambda: sum(b"Sample.Periodic" in each.data for each in store.entries(self.run.charger)) > 4, 240)

    def assert_retaken(self, *allowed):
        found = verdicts(ended(self.run, 600))
        story = (each for each in store.entries(self.run.charger) if each.kind in ("bench", "disconnected"))
        print(found, *(f"{each.at:%T} {each.data}" for each in story if b"rig-" not in each.data), sep="\n")
        assert found["PEA-24"] == "pass"
        assert found["PEA-13"] in ("pass", *allowed)
        assert found["PEA-13"] in allowed or events(self.run, Event.SPOILED)
        assert_replays(self.run)


@pytest.fixture
def stack(start_services):
    with ExitStack() as stack:
        yield stack


def test_a_cut_link_a_link_that_is_held_up_and_a_cut_supply(cast, start_services, stack):
    start_services("gateway", "case-worker", "worker", "beat")
    cut, held, dark = stands = [Stand(cast, stack) for _each in range(3)]
    for stand in stands:
        stand.await_samples()
    cut.relay.cut(15)
    held.relay.hold_up(20)
    dark.rig.request("POST", ACTION, {"action": "power_off"})
    time.sleep(5)
    dark.rig.request("POST", ACTION, {"action": "power_on"})
    for stand in stands:
        stand.assert_retaken()


@pytest.mark.parametrize(("stopped", "seconds"), [("gateway", 6), ("gateway", 12), ("", 40)])
def test_the_gateway_or_the_whole_machine_stands_still(cast, start_services, stack, stopped, seconds):
    services = start_services("gateway", "case-worker", "worker", "beat")
    children = [child for name, child in services.children.items() if stopped in (name, "")]
    (stand := Stand(cast, stack)).await_samples()
    try:
        for child in children:
            child.send(signal.SIGSTOP)
        time.sleep(seconds)
    finally:
        for child in children:
            child.send(signal.SIGCONT)
    # After 30 s the sweep may take the worker for lost, before it can renew its lease.
    stand.assert_retaken(*([] if stopped else ["error"]))


@pytest.mark.needs("cc")
@pytest.mark.skipif(sys.platform != "linux", reason="the clock is shifted by LD_PRELOAD")
@pytest.mark.parametrize("seconds", [300, -180])
def test_the_wall_clock_steps(cast, start_services, stack, tmp_path, monkeypatch, seconds):
    library, shift = tmp_path / "shifted.so", tmp_path / "shift"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, "-xc", "-"], input=SHIFTED_CLOCK.encode(), check=True)
    shift.write_bytes(bytes(8))
    monkeypatch.setenv("CLOCK_SHIFT_FILE", str(shift))
    monkeypatch.setenv("LD_PRELOAD", str(library))
    start_services("gateway", "case-worker", "worker", "beat")
    (stand := Stand(cast, stack)).await_samples()
    with shift.open("r+b") as file:
        file.write(struct.pack("l", seconds))
    stand.assert_retaken(*(["error"] if seconds > 0 else []))  # A step forward ends every lease.
    assert {each["seconds"] for each in events(stand.run, Event.CLOCK_STEP)} == {seconds}
