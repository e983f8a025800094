"""Judging a recorded journal again, with nothing but its entries and the campaign's terms."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from certification.checks import Check, Outcome
from certification.text import Text, _
from certification.verdicts import Verdict
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.events import Event, RunStart, event_of
from ocpp_gateway.bench.interruptions import NotInJournal, Superseded
from ocpp_gateway.bench.knowledge import Knowledge
from ocpp_gateway.bench.replay import ReplayLink
from ocpp_gateway.bench.sheet import CANNOT_JUDGE
from ocpp_gateway.bench.terms import Terms
from ocpp_gateway.plans.model import RUNS_TO_ITS_END
from ocpp_gateway.plans.registry import PLANS
from ocpp_gateway.plans.runner import attempt, broken
from ocpp_gateway.protocol.journal import Entry


@dataclass(frozen=True)
class ReplayedAttempt:
    run: RunStart
    first: int
    last: int
    outcome: Outcome

    @property
    def judged(self) -> bool:
        """False if this version's case asks for a step that the journal lacks."""
        return all(check.id != CANNOT_JUDGE for check in self.outcome.checks)


def rejudge(entries: Iterable[Entry], terms: Terms, campaign: str | None = None) -> list[ReplayedAttempt]:
    """Every attempt that has ended, oldest first, of one campaign or of all. Raises ValueError for a gap."""
    journal = list(entries)
    for offset, entry in enumerate(journal):
        if entry.position != journal[0].position + offset:
            raise ValueError(f"the journal lacks position {journal[0].position + offset}")
    attempts: list[ReplayedAttempt] = []
    known: Knowledge | None = None
    for started, began, ended in _spans(journal):
        run = RunStart.load(started.details)
        if campaign in (None, run.campaign):
            reusable = known and known.start.position == started.position and known.here.position < began.position
            known = known if known and reusable else Knowledge(started)
            attempts.append(
                ReplayedAttempt(run, began.position, ended.position, _judge(journal, terms, known, began, ended))
            )
    return attempts


def _spans(journal: Sequence[Entry]) -> Iterator[tuple[Entry, Entry, Entry]]:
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


def _judge(journal: Sequence[Entry], terms: Terms, known: Knowledge, began: Entry, ended: Entry) -> Outcome:
    id = began.details["case"]
    case = PLANS[terms.plan].cases.get(id)
    if case is None:
        return _cannot_judge(id, Text("{case}", {"case": id}), began.position)
    if cause := ended.details.get("broken"):
        return broken(case, cause, ended.position)
    bench = Bench(ReplayLink(journal, began.position, ended.position), terms, known)
    try:
        return attempt(bench, case)
    except (NotInJournal, Superseded):  # The second is a wait that reads on past the recorded end.
        return _cannot_judge(id, case.title, bench.here.position)


def _cannot_judge(id: str, title: Text, position: int) -> Outcome:
    reason = _("This version cannot judge {case}: it asks for a step that the journal lacks.").of(case=id)
    check = Check(CANNOT_JUDGE, RUNS_TO_ITS_END, Verdict.INCOMPLETE, observed=reason, evidence=(position,))
    return Outcome(id, title, (check,))
