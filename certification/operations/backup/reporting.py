"""What the two commands show while they work, and how they name a failure of the machine."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db import Error
from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from certification.console import UnusableInput
from certification.operations.backup.layout import Advance


@contextmanager
def reporting(work: str) -> Iterator[Advance]:
    console = Console(stderr=True)
    columns = (
        SpinnerColumn(),
        TextColumn("{task.description}: {task.completed:,} steps", markup=False),
        TimeElapsedColumn(),
    )
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task(work, total=None)
        try:
            yield lambda _name: progress.advance(task)
        except (Error, OSError) as error:
            raise UnusableInput(f"{work[0].lower()}{work[1:]} failed: {' '.join(str(error).split())}") from error
