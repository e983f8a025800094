"""RunProgress on standard error: a line for each case and, in a terminal, a bar."""

from typing import Self

from rich import progress as bars
from rich.console import Console
from rich.text import Text

from certification.verdicts import Verdict
from ocpp_gateway.journal import store
from ocpp_gateway.models import Attempt
from ocpp_gateway.protocol.journal import IN, OUT, Entry
from ocpp_gateway.runs.progress import RunProgress
from portal.ocpp_test.results import explained, plain, verdict_word

_CHECKS_SHOWN, _FRAMES_SHOWN, _CITED = 3, 6, 100
_FRAME_CHARACTERS = 300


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

    def show(self, progress: RunProgress) -> None:
        width = max((len(line.case.id) for line in progress.lines), default=0)
        for line in progress.lines:
            if line.attempt and line.case.id not in self._reported:
                self._reported.add(line.case.id)
                counted = f"{len(self._reported):>2}/{len(progress.lines)} {line.case.id:<{width}} "
                title = plain(f" {line.case.title} ({line.duration})", self._console)
                self._console.print(Text.assemble(counted, verdict_word(Verdict(line.attempt.verdict), 10), title))
                self._explain(line.attempt)
        doing = f"{progress.running.case.id} {progress.running.case.title}. " if progress.running else ""
        described = f"{doing}Time left: {progress.time_left}. Operator: {str(progress.person).lower()}."
        self._bar.update(self._task, completed=progress.percent, description=described)
        # A bar would overwrite what the operator is typing.
        self._set_bar(visible=progress.prompt is None)

    def _explain(self, attempt: Attempt) -> None:
        """At once, since the table may be half an hour away."""
        if attempt.verdict == Verdict.PASS:
            return
        for check in attempt.outcome.deciding_checks[:_CHECKS_SHOWN]:
            for line in explained(check, attempt.case):
                self.say(f"      {line}")
            cited = store.stored(attempt.run.charger).filter(position__in=check.evidence[:_CITED], kind__in=(IN, OUT))
            for line in map(_frame_line, store.as_entries(cited.order_by("position")[:_FRAMES_SHOWN])):
                self.say(f"        {line}", "dim")

    def _set_bar(self, *, visible: bool) -> None:
        if self._console.is_terminal and visible != self._bar.live.is_started:
            (self._bar.start if visible else self._bar.stop)()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self._set_bar(visible=False)


def _frame_line(entry: Entry) -> str:
    text = entry.data.decode(errors="backslashreplace")
    more = "..." * (len(text) > _FRAME_CHARACTERS)
    sender = "charger" if entry.kind is IN else "lab"
    return f"#{entry.position} {entry.at:%H:%M:%S}Z {sender:>7}: {text[:_FRAME_CHARACTERS]}{more}"
