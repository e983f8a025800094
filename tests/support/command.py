import subprocess
import sys

GRIDCERT = [sys.executable, "-m", "portal"]


def gridcert(*arguments, timeout=120, **options):
    """Runs the command as a user does, and returns the finished process."""
    return subprocess.run([*GRIDCERT, *map(str, arguments)], capture_output=True, text=True, timeout=timeout, **options)
