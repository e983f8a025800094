"""A progress bar that appears only once work has proved long: importing rich takes longer than most of it."""

import sys
import time
from collections.abc import Iterator, Sequence
from typing import TypeVar

Item = TypeVar("Item")
PATIENCE_SECONDS = 0.5


def track(items: Sequence[Item], what: str) -> Iterator[Item]:
    if not sys.stderr.isatty():
        yield from items
        return
    started = time.monotonic()
    for done, item in enumerate(items):
        # One capture may take a minute by itself, so theirs is shown at once.
        if what == "captures" or time.monotonic() - started > PATIENCE_SECONDS:
            from rich.console import Console
            from rich.progress import Progress

            with Progress(console=Console(stderr=True), transient=True) as progress:
                yield from progress.track(items[done:], total=len(items), completed=done, description=what.capitalize())
            return
        yield item
