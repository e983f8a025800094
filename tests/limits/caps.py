"""The caps on memory and time under which each limit is tried. Only Linux enforces the one on memory."""

import os
import resource
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.command import GRIDCERT

KIB, MIB, GIB = 2**10, 2**20, 2**30
MEMORY = GIB
SECONDS = 20  # Of CPU time for a refusal, which a busy machine does not stretch.
PATIENCE = 280  # By the clock, which only a hang meets.
# OpenBLAS reserves memory for each core of the machine, which would count against the cap.
ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1"}

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")


def cap_memory(pid, memory=MEMORY):
    resource.prlimit(pid, resource.RLIMIT_DATA, (memory, resource.RLIM_INFINITY))


def cpu_seconds(pids):
    """Of these processes, and of all our children that have ended."""
    ticks = sum(
        int(each) for pid in pids for each in Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    )
    return ticks / os.sysconf("SC_CLK_TCK") + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def run_capped(*arguments, folder):
    """The exit code, and all that was printed with its spacing evened out."""
    command = [*GRIDCERT, *map(str, arguments)]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(command, cwd=folder, env=os.environ | ENVIRONMENT, **streams) as process:
        try:
            cap_memory(process.pid)
            printed = process.communicate(timeout=PATIENCE)[0]
        finally:
            process.kill()
    assert "Traceback" not in printed, printed[-2000:]
    return process.returncode, " ".join(printed.split())
