"""Central systems that others wrote, each as a process. Lines on its standard input stand in for an app."""

import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from ocpp_gateway.simulator.platform import View

KINDS = ["ocpp", pytest.param("csms", marks=pytest.mark.needs("ocpp-csms"))]


class OtherPlatform:
    def __init__(self, kind):
        python = Path(shutil.which("ocpp-csms")).with_name("python") if kind == "csms" else sys.executable
        self._command, self._port = [python, "-I", Path(__file__).with_name(f"by_{kind}.py")], 0
        self._shown, self._is_up = {}, False

    def __enter__(self):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        self._process = subprocess.Popen([*self._command, str(self._port)], bufsize=0, **pipes)
        self._port, self._is_up = int(self._process.stdout.readline()), True
        self.address = f"ws://127.0.0.1:{self._port}/central"
        return self

    def __exit__(self, *_exception):
        self.kill()

    def kill(self):
        self._is_up = False
        with self._process:
            self._process.kill()

    def restart(self):
        self.kill()
        self.__enter__()

    def stall(self):
        self._is_up = False
        self._process.send_signal(signal.SIGSTOP)

    def resume(self):
        self._process.send_signal(signal.SIGCONT)
        self._is_up = True

    def start(self, connector):
        self._tell("start")

    def stop(self, connector):
        self._tell("stop")

    def view(self, connector):
        """While the platform is away, its app goes on showing what it last did."""
        if self._tell("view"):
            self._shown = json.loads(self._process.stdout.readline())
        kwh, kw = (None if (value := self._shown.get(name)) is None else value / 1000 for name in ("wh", "w"))
        return View(self._shown.get("status") or "Unknown", kwh, kw)

    @property
    def transaction(self):
        self.view(1)
        return self._shown.get("transaction")

    def _tell(self, word):
        return self._is_up and self._process.stdin.write(f"{word}\n".encode())
