"""A run's progress on standard error: a line for each case and, in a terminal, a bar."""

from typing import Self

from rich import progress as bars
from rich.console import Console
from rich.text import Text

from certification.text import render
from certification.verdicts import Verdict
from ocpp_gateway.journal import store
from ocpp_gateway.live.case_story import tell
from ocpp_gateway.live.story import Row, cited_by
from ocpp_gateway.models import Attempt, Run
from ocpp_gateway.protocol.journal import IN, OUT
from ocpp_gateway.runs.progress import RunProgress, warnings_of, why_exempt
from portal.ocpp_test.results import explained, plain, verdict_word

_CHECKS_SHOWN, _FRAMES_SHOWN = 3, 6
_FRAME_CHARACTERS = 600


class Terminal:
    def __init__(self) -> None:
        self._console = Console(stderr=True, highlight=False, soft_wrap=True)
        columns = [bars.BarColumn(), bars.TextColumn("{task.description}", markup=False)]
        self._bar = bars.Progress(
            *columns, console=self._console, transient=True, redirect_stdout=False, refresh_per_second=2
        )
        self._task = self._bar.add_task("", total=100)
        self._reported: set[str] = set()
        self._warned_until = 0  # A position in the journal.

    def say(self, sentence: str, style: str = "") -> None:
        self._console.print(Text(plain(sentence, self._console), style))

    def foresee(self, risky: list[str]) -> None:
        self.say(f"These cases could lock the lab out of the charger, and run last: {', '.join(risky)}.", "yellow")
        self.say("Each names the way back first. Press Ctrl-C before then if you cannot reach the charger's set-up.")

    def pass_on_warnings(self, run: Run) -> None:
        after, self._warned_until = self._warned_until, store.head(run.charger)
        for text in warnings_of(run, after, self._warned_until):
            self.say(f"! {render(text)}", "yellow")

    def show(self, progress: RunProgress) -> None:
        width = max((len(line.case.id) for line in progress.lines), default=0)
        digits = max(len(str(len(progress.lines))), 2)
        for line in progress.lines:
            if line.attempt and line.case.id not in self._reported:
                self._reported.add(line.case.id)
                counted = f"{len(self._reported):>{digits}}/{len(progress.lines)} {line.case.id:<{width}} "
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
        if reason := why_exempt(attempt.outcome):
            self.say(f"      {render(reason)}", "dim")
            return
        rows = tell(attempt, attempt.outcome).story.rows
        for check in attempt.outcome.deciding_checks[:_CHECKS_SHOWN]:
            for line in explained(check, attempt.case):
                self.say(f"      {line}")
            cited = set(cited_by(check))
            lines = list(filter(None, (_line(row) for row in rows if row.entry.position in cited)))
            for line in lines[:_FRAMES_SHOWN]:
                self.say(f"        {line}", "dim")

    def _set_bar(self, *, visible: bool) -> None:
        if self._console.is_terminal and visible != self._bar.live.is_started:
            (self._bar.start if visible else self._bar.stop)()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self._set_bar(visible=False)


def _line(row: Row) -> str | None:
    entry, step = row.entry, row.step
    if step and step.actor:
        sender, text = str(step.actor).lower(), f"{step.words} {step.reading}".rstrip()
    elif entry.kind in (IN, OUT):
        sender, text = "charger" if entry.kind is IN else "lab", entry.data.decode(errors="backslashreplace")
        text = f"(to {row.asked}) {text}" if row.asked else text
    else:
        return None
    more = "..." * (len(text) > _FRAME_CHARACTERS)
    return f"#{entry.position} {entry.at:%H:%M:%S}Z {sender:>7}: {text[:_FRAME_CHARACTERS]}{more}"
