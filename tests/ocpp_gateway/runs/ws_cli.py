"""The third-party charger in the npm package ocpp-ws-cli. Mark its tests `needs("ocpp")`."""

import subprocess
import tempfile
from contextlib import contextmanager

BOOT = {"vendor": "OCPP-WS-IO CLI", "model": "VirtualSimulator-v1", "serial": "SIM-001", "firmware": "1.0.0-alpha"}
TAG = "DRIVER-1"


@contextmanager
def ws_cli(endpoint, identity):
    """Yields a function that presses one of its keys. It connects only once, so the gateway must be up."""
    with tempfile.TemporaryDirectory() as folder:
        options = [
            "-e",
            endpoint,
            "-i",
            identity,
            "-t",
            TAG,
            "-p",
            "ocpp1.6",
            "--report",
            "json",
            "--report-dir",
            folder,
        ]
        command = ["ocpp", "simulate", *options]
        with subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, cwd=folder, bufsize=0
        ) as process:
            try:
                yield lambda key: process.stdin.write(key.encode())
            finally:
                process.kill()
