"""`gridcert health`, a container's health check. It starts no Django, since it runs every few seconds."""

import argparse
import os
import time
from pathlib import Path

from certification.console import EXIT_NOT_PASS, EXIT_PASS, UnusableInput
from certification.operations.readiness import READY_FILE_VARIABLE, SILENT_SECONDS


def main(argv: list[str]) -> int:
    argparse.ArgumentParser(
        prog="gridcert health",
        description=f"Exits 0 if the service that was started with the same {READY_FILE_VARIABLE} is serving, and "
        f"has written to the database in the last {SILENT_SECONDS} s.",
    ).parse_args(argv)
    if not (path := os.environ.get(READY_FILE_VARIABLE)):
        raise UnusableInput(f"set {READY_FILE_VARIABLE} to the same file for the service and for this command")
    try:
        silence = time.time() - Path(path).stat().st_mtime
    except FileNotFoundError:
        print("The service has not started.")
        return EXIT_NOT_PASS
    print(f"The service was last well {silence:.0f} s ago.")
    return EXIT_PASS if silence <= SILENT_SECONDS else EXIT_NOT_PASS
