"""The memory and the disk writes of an idle `gridcert serve`, on Linux.

    python benchmarks/idle.py [--seconds 120]

It makes a temporary installation, and exits 0 whatever it measures. docs/performance.md has the current figures.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from portal.launcher.ports import free_addresses
from portal.launcher.services import forget_the_real_installation

SETTLING_SECONDS = 30


def family(process: int) -> list[int]:
    listed = (task.read_text().split() for task in Path(f"/proc/{process}/task").glob("*/children"))
    return [process, *(each for children in listed for child in children for each in family(int(child)))]


def figure(process: int, file: str, name: str) -> int:
    return int(Path(f"/proc/{process}/{file}").read_text().partition(f"\n{name}:")[2].split()[0])


def measure(launcher: int, seconds: float) -> dict[str, tuple[float, float]]:
    """By process, its share of memory in MB, and the MB that it would write in a day."""
    before = {process: figure(process, "io", "write_bytes") for process in family(launcher)}
    time.sleep(seconds)
    return {
        Path(f"/proc/{process}/cmdline").read_text().replace("\0", " ").rpartition(" portal ")[2][-30:]: (
            figure(process, "smaps_rollup", "Pss") * 1024 / 1e6,
            (figure(process, "io", "write_bytes") - written) / seconds * 86400 / 1e6,
        )
        for process, written in before.items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seconds", type=float, default=120)
    seconds = parser.parse_args().seconds
    forget_the_real_installation()
    with tempfile.TemporaryDirectory(prefix="gridcert-benchmark-") as home:
        environment = {**os.environ, "GRIDCERT_HOME": home, **free_addresses().as_environment()}
        command = [sys.executable, "-P", "-m", "portal", "serve"]
        with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as launcher:
            try:
                if not any("http://" in line for line in launcher.stdout):
                    raise RuntimeError("the services did not start")
                time.sleep(SETTLING_SECONDS)
                figures = measure(launcher.pid, seconds)
            finally:
                launcher.terminate()
    figures["In all"] = tuple(map(sum, zip(*figures.values(), strict=True)))
    print(f"{'':32}{'PSS, MB':>10}{'MB a day':>10}")
    for name, (memory, written) in figures.items():
        print(f"{name:32}{memory:>10.0f}{written:>10.0f}")


if __name__ == "__main__":
    main()
