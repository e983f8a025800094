"""A row of the table, and how it is timed."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from typing import NamedTuple


class Row(NamedTuple):
    interface: str
    work: str
    seconds: float


def seconds_of(work: Callable[[], object], runs: int = 1) -> float:
    """The median, by the wall clock."""
    taken = []
    for _run in range(runs):
        began = time.perf_counter()
        work()
        taken.append(time.perf_counter() - began)
    return statistics.median(taken)


def command(work: str, *arguments: object, exit_code: int = 0, **options: object) -> Row:
    """A whole `gridcert` process. One that ends otherwise than it should has not done the work."""

    def run() -> None:
        words = [sys.executable, "-m", "portal", *map(str, arguments)]
        done = subprocess.run(words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, **options)
        if done.returncode != exit_code:
            raise RuntimeError(f"{work} ended with {done.returncode}: {done.stderr}")

    return Row("Command", work, seconds_of(run))
