"""The script that starts a judge's process. It imports nothing of Gridcert's, which would hide the judge's own."""

import resource
import runpy
import sys
from contextlib import suppress


def _limit(kind: int, most: int) -> None:
    soft, hard = resource.getrlimit(kind)
    if soft == resource.RLIM_INFINITY or soft > most:
        with suppress(ValueError):  # macOS refuses a limit below the address space that is mapped already.
            resource.setrlimit(kind, (most, hard))


if __name__ == "__main__":
    _folder, memory, seconds, script, *paths = sys.argv[1:]
    sys.path[:] = paths
    _limit(resource.RLIMIT_DATA, int(memory))
    _limit(resource.RLIMIT_CPU, int(seconds))  # It holds even if the process that waits for us is killed.
    runpy.run_path(script)
