"""One attempt at a case, told from its charger's journal."""

import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from django.db.models import Q
from django.utils import timezone

from certification.checks import Check, Outcome
from certification.text import _
from ocpp_gateway.bench.bench import COMMAND_PREFIX
from ocpp_gateway.bench.events import Event, event_of
from ocpp_gateway.journal import store
from ocpp_gateway.journal.writer import current_state
from ocpp_gateway.live.asked_and_seen import AskedAndSeen, CaseChart
from ocpp_gateway.live.search import Holds
from ocpp_gateway.live.steps import Steps
from ocpp_gateway.live.story import Story, cited_by
from ocpp_gateway.models import Attempt
from ocpp_gateway.protocol.findings import Finding
from ocpp_gateway.protocol.frames import Call
from ocpp_gateway.protocol.inspector import Inspector
from ocpp_gateway.protocol.journal import Entry, Kind

LOOK_BACK = 3000  # Entries before the case, from which the rules learn what the charger was doing.
MOST_ENTRIES = 20_000

_OF_A_LATE_START = ("boot-not-seen", "transaction-unknown")
_SKIP = _("Other entries lie between.")


@dataclass(frozen=True)
class CaseStory:
    story: Story
    charts: list[CaseChart]


def tell(attempt: Attempt, outcome: Outcome) -> CaseStory:
    """A check may rest on entries of an earlier case, such as a long observation. Those are told too."""
    first, last = _span(attempt)
    cited = {at for check in outcome.checks for at in cited_by(check)}
    cited |= {at for check in outcome.checks for each in check.occasions for at in cited_by(each)}
    state = current_state(attempt.run.charger)
    suspect = {position for check in outcome.deciding_checks for position in cited_by(check)}
    decided: dict[int, list[Check]] = defaultdict(list)
    for check in outcome.checks:
        decided[max(check.evidence, default=last)].append(check)
    story, steps, charted, previous = Story(), Steps(), AskedAndSeen(cited), 0
    for entry, findings, inspector in _judged(attempt, first, last, cited):
        position, is_within = entry.position, first <= entry.position <= last
        step = steps.read(entry, is_cited=position in cited or position in decided)
        if inspector:
            charted.add(entry, inspector, is_within=is_within)
        if is_within or position in cited:
            story.add(
                entry,
                findings,
                number=position,
                time=f"{timezone.localtime(entry.at):%H:%M:%S.%f}"[:-3],
                remark=_SKIP if previous and position > previous + 1 else None,
                step=step,
                checks=decided.get(position, ()),
                is_cited=position in cited,
                is_suspect=position in suspect,
                is_platforms=entry.kind is Kind.OUT and state.was_relayed(position) and not _is_the_benchs(entry),
            )
            previous = position
    return CaseStory(story, charted.charts())


def _is_the_benchs(entry: Entry) -> bool:
    return isinstance(entry.frame, Call) and entry.frame.id.startswith(COMMAND_PREFIX)


def _span(attempt: Attempt) -> tuple[int, int]:
    run = attempt.run
    last = run.last_position or store.head(run.charger)
    marks = store.bench_entries(run).filter(Q(Holds("data", f'"case":{json.dumps(attempt.case)}')), position__lte=last)
    latest = {event_of(entry): entry.position for entry in store.as_entries(marks)}
    last = latest.get(Event.CASE_ENDED, last)
    return latest.get(Event.CASE_STARTED, last), last


def _judged(
    attempt: Attempt, first: int, last: int, cited: set[int]
) -> Iterator[tuple[Entry, list[Finding], Inspector | None]]:
    """Beyond the stretch that the rules go through, only what is cited is read."""
    charger = attempt.run.charger
    after, until = max(first - LOOK_BACK, 1) - 1, min(last, first + MOST_ENTRIES)
    beyond = [position for position in (*cited, last) if not after < position <= until]
    others = store.as_entries(store.stored(charger).filter(position__in=beyond))
    yield from ((entry, [], None) for entry in others if entry.position <= after)
    inspector = Inspector()
    inspector.commands.unseen_call = after > 0
    for entry in store.entries(charger, after, until):
        findings = [each for each in inspector.apply(entry) if not (after and each.rule in _OF_A_LATE_START)]
        yield entry, findings, inspector
    yield from ((entry, [], None) for entry in others if entry.position > until)
