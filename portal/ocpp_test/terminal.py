"""RunProgress on standard error: a line for each case and, in a terminal, a bar."""

from typing import TYPE_CHECKING, Self

from rich import progress as bars
from rich.console import Console
from rich.text import Text

from certification.verdicts import Verdict
from portal.ocpp_test.results import plain, verdict_word

if TYPE_CHECKING:
    from ocpp_gateway.runs.progress import RunProgress


class Terminal:
    def __init__(self) -> None:
        self._console = Console(stderr=True, highlight=False, soft_wrap=True)
        columns = [bars.BarColumn(), bars.TextColumn("{task.description}", markup=False)]
        self._bar = bars.Progress(
            *columns, console=self._console, transient=True, redirect_stdout=False, refresh_per_second=2
        )
        self._task = self._bar.add_task("", total=100)
        self._reported: set[str] = set()

    def say(self, sentence: str, style: str = "") -> None:
        self._console.print(Text(plain(sentence, self._console), style))

    def show(self, progress: "RunProgress") -> None:
        width = max((len(line.case.id) for line in progress.lines), default=0)
        for line in progress.lines:
            if line.attempt and line.case.id not in self._reported:
                self._reported.add(line.case.id)
                counted = f"{len(self._reported):>2}/{len(progress.lines)} {line.case.id:<{width}} "
                title = plain(f" {line.case.title} ({line.duration})", self._console)
                self._console.print(Text.assemble(counted, verdict_word(Verdict(line.attempt.verdict), 10), title))
        doing = f"{progress.running.case.id} {progress.running.case.title}. " if progress.running else ""
        described = f"{doing}Time left: {progress.time_left}. Operator: {str(progress.person).lower()}."
        self._bar.update(self._task, completed=progress.percent, description=described)
        # A bar would overwrite what the operator is typing.
        self._set_bar(visible=progress.prompt is None)

    def _set_bar(self, *, visible: bool) -> None:
        if self._console.is_terminal and visible != self._bar.live.is_started:
            (self._bar.start if visible else self._bar.stop)()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self._set_bar(visible=False)
