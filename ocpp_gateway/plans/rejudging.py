"""Judging a recorded journal again, with nothing but its entries and the campaign's terms."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from certification.checks import Outcome
from ocpp_gateway.bench.events import Event, RunStart, event_of
from ocpp_gateway.bench.knowledge import Knowledge
from ocpp_gateway.bench.replay import History
from ocpp_gateway.bench.terms import Terms
from ocpp_gateway.plans.model import is_judged
from ocpp_gateway.plans.runner import replay
from ocpp_gateway.protocol.journal import Entry


@dataclass(frozen=True)
class ReplayedAttempt:
    run: RunStart
    first: int
    last: int
    outcome: Outcome

    @property
    def judged(self) -> bool:
        return is_judged(self.outcome)


def rejudge(entries: Iterable[Entry], terms: Terms, campaign: str | None = None) -> list[ReplayedAttempt]:
    """Every attempt that has ended, oldest first, of one campaign or of all. Raises ValueError for a gap."""
    journal = list(entries)
    for offset, entry in enumerate(journal):
        if entry.position != journal[0].position + offset:
            raise ValueError(f"the journal lacks position {journal[0].position + offset}")

    def history(first: int, last: int) -> list[Entry]:
        return journal[max(first - journal[0].position, 0) : last - journal[0].position + 1]

    return list(replay_all(journal, history, lambda run: terms if campaign in (None, run.campaign) else None))


def replay_all(
    entries: Iterable[Entry], history: History, terms_of: Callable[[RunStart], Terms | None]
) -> Iterator[ReplayedAttempt]:
    """It goes through `entries` once, and keeps none. A run that is given no terms is left out."""
    known: Knowledge | None = None
    for started, began, ended in _spans(entries):
        run = RunStart.load(started.details)
        if terms := terms_of(run):
            reusable = known and known.start.position == started.position and known.here.position < began.position
            known = known if known and reusable else Knowledge(started)
            yield ReplayedAttempt(run, began.position, ended.position, replay(history, terms, known, began, ended))


def _spans(journal: Iterable[Entry]) -> Iterator[tuple[Entry, Entry, Entry]]:
    started = began = None
    for entry in journal:
        event = event_of(entry)
        if event == Event.RUN_STARTED:
            started, began = entry, None
        elif event == Event.CASE_STARTED:
            began = entry
        elif event == Event.CASE_ENDED and started and began:
            yield started, began, entry
            began = None
