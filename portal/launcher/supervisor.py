"""Keeps a set of child processes running, and leaves none behind."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from certification.console import UnusableInput

END_WITH_PARENT = Path(__file__).with_name("end_with_parent.py")
POLL_SECONDS = 0.05
START_SECONDS = 180
STOP_SECONDS = 8
STEADY_SECONDS = 30  # A child that lived this long is restarted at once; one that keeps dying, ever more slowly.
LONGEST_PAUSE_SECONDS = 30


@dataclass
class Child:
    name: str
    command: list[str]
    environment: dict[str, str]
    ready_file: Path  # The child makes this once it can serve.
    stops_last: bool = False
    process: subprocess.Popen[bytes] | None = None
    started_at: float = 0.0
    restart_at: float | None = None
    quick_deaths: int = 0

    @property
    def alive(self) -> bool:
        return self.process is not None and self.process.poll() is None

    @property
    def ready(self) -> bool:
        return self.alive and self.ready_file.exists()

    def start(self) -> None:
        self.ready_file.unlink(missing_ok=True)
        # In its own session, a child gets Ctrl-C only through us, and so in the right order.
        self.process = subprocess.Popen(
            [sys.executable, "-I", "-S", str(END_WITH_PARENT), str(os.getpid()), *self.command],
            env=self.environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,  # Services log to standard error; this would be only Celery's banners.
            start_new_session=True,
        )
        self.started_at, self.restart_at = time.monotonic(), None

    def send(self, number: signal.Signals) -> None:
        if self.process is not None and self.alive:
            with suppress(ProcessLookupError):
                os.killpg(self.process.pid, number)


class Supervisor:
    def __init__(self, children: Sequence[Child], report: Callable[[str], None]) -> None:
        self.children = {child.name: child for child in children}
        self._report = report
        self._stopping = threading.Event()
        self._serving = threading.Event()
        # One thread starts every child, because Linux ends a child with the thread that started it.
        self._thread = threading.Thread(target=self._supervise, name="supervisor")

    def start(self) -> None:
        """Returns once every child is ready."""
        self._thread.start()
        deadline = time.monotonic() + START_SECONDS
        while waiting := [child for child in self.children.values() if not child.ready]:
            for child in waiting:
                if child.process is not None and not child.alive:
                    raise UnusableInput(f"{child.name} could not start ({_ending(child.process)}); see above")
            if time.monotonic() > deadline or not self._thread.is_alive():
                raise UnusableInput(f"{', '.join(child.name for child in waiting)} did not start")
            time.sleep(POLL_SECONDS)
        self._serving.set()

    def stop(self) -> None:
        self._stopping.set()
        while self._thread.is_alive():
            with suppress(KeyboardInterrupt):  # A second Ctrl-C must not abandon the children.
                self._thread.join()

    def _supervise(self) -> None:
        children = list(self.children.values())
        try:
            for child in children:
                child.start()
            while not self._stopping.wait(POLL_SECONDS):
                for child in children:
                    if self._serving.is_set() and not child.alive:
                        self._revive(child)
        finally:
            _stop_together([child for child in children if not child.stops_last])
            _stop_together([child for child in children if child.stops_last])

    def _revive(self, child: Child) -> None:
        now = time.monotonic()
        if child.restart_at is None and child.process is not None:
            child.quick_deaths = child.quick_deaths + 1 if now - child.started_at < STEADY_SECONDS else 0
            pause = min(0.1 * 2 ** min(child.quick_deaths, 10), LONGEST_PAUSE_SECONDS)
            child.restart_at = now + pause
            self._report(f"{child.name} ended ({_ending(child.process)}); starting it again in {pause:.1f} s")
        elif child.restart_at is not None and now >= child.restart_at:
            child.start()


def _stop_together(children: list[Child]) -> None:
    for child in children:
        child.send(signal.SIGTERM)
    deadline = time.monotonic() + STOP_SECONDS
    while any(child.alive for child in children):
        if time.monotonic() > deadline:
            for child in children:
                child.send(signal.SIGKILL)
        time.sleep(POLL_SECONDS)


def _ending(process: subprocess.Popen[bytes]) -> str:
    return f"signal {-process.returncode}" if process.returncode < 0 else f"exit code {process.returncode}"
