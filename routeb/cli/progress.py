"""A progress bar that appears only once work has proved long: importing rich takes longer than most of it."""

import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import IO, TypeVar

Item = TypeVar("Item")
PATIENCE_SECONDS = 0.5
LARGE_FILE = 32 * 2**20


def track(items: Sequence[Item], what: str) -> Iterator[Item]:
    if not sys.stderr.isatty():
        yield from items
        return
    started = time.monotonic()
    for done, item in enumerate(items):
        if time.monotonic() - started > PATIENCE_SECONDS:
            from rich.console import Console
            from rich.progress import Progress

            with Progress(console=Console(stderr=True), transient=True) as progress:
                yield from progress.track(items[done:], total=len(items), completed=done, description=what.capitalize())
            return
        yield item


def open_tracked(path: Path) -> AbstractContextManager[IO[bytes]]:
    if not sys.stderr.isatty() or path.stat().st_size < LARGE_FILE:
        return path.open("rb")
    from rich import progress
    from rich.console import Console

    return progress.open(path, "rb", description="Capture", console=Console(stderr=True), transient=True)
