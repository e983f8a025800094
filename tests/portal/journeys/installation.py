"""`gridcert serve` on an empty folder. A journey knows of it only what it prints and what its pages show."""

import os
import re
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

from portal.launcher.ports import free_addresses
from tests.support.command import GRIDCERT
from tests.support.outside import CHECKOUT


class Clock:
    """It runs on from wherever it is set, so that a week's test need not take a week."""

    def __init__(self, file):
        self.file, self.offset = file, 0.0
        self.skip(0)

    def move_to(self, moment):
        self.skip(moment.timestamp() - time.time() - self.offset)

    def skip(self, seconds):
        self.offset += seconds
        draft = self.file.with_suffix(".new")
        draft.write_text(str(self.offset))
        draft.replace(self.file)

    def as_environment(self):
        paths = (Path(__file__).parent / "clock", CHECKOUT)  # This checkout, whichever one is installed.
        return {"JOURNEY_CLOCK": str(self.file), "PYTHONPATH": os.pathsep.join(map(str, paths))}


@contextmanager
def first_start(home, **variables):
    """Yields the one-time link that the start-up text gives."""
    environment = {**os.environ, "GRIDCERT_HOME": str(home), **free_addresses().as_environment(), **variables}
    with subprocess.Popen([*GRIDCERT, "serve"], env=environment, stdout=subprocess.PIPE, text=True) as launcher:
        try:
            printed = ""
            while not (link := re.search(r"http://\S+/join/\S+", printed)):
                printed += (line := launcher.stdout.readline())
                assert line, f"the launcher ended after printing: {printed}"
            assert "No mail server is set" in printed
            yield link[0]
        finally:
            launcher.terminate()
