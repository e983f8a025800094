"""Judges a charger campaign again from its evidence, without Django."""

import json
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate

from certification.checks import Outcome
from certification.console import UnusableInput
from certification.text import Text, _
from certification.verify.judging import Evidence, Judgement, ShowProgress, Terms
from certification.verify.paths import safe_name
from ocpp_gateway.bench.events import RunStart, file_named_by
from ocpp_gateway.bench.terms import Terms as BenchTerms
from ocpp_gateway.plans.model import is_judged, verdict_of
from ocpp_gateway.plans.registry import PLANS, plan_of, under_this_version
from ocpp_gateway.plans.rejudging import replay_all
from ocpp_gateway.plans.revising import changes
from ocpp_gateway.protocol.journal import Entry
from ocpp_gateway.protocol.trace import TraceReader
from ocpp_gateway.runs.frozen import Frozen

JOURNAL = "journal.jsonl"
RUNS = "runs.json"
_ENTRIES_PER_STEP = 4096  # Of the progress bar.


def attachment_path(position: int, name: str) -> str:
    return f"files/{position}-{safe_name(name)}"


def judge(terms: Terms, evidence: Evidence, show_progress: ShowProgress) -> Judgement:
    """The journal says which attempts there were. `runs.json` is believed only of a demonstration's runs."""
    try:
        frozen = Frozen.load(terms.terms)
        usual = under_this_version(replace(frozen.terms, plan=terms.plan))  # Terms cannot leave a case out.
        runs = json.loads(evidence[_present(evidence, RUNS)]) if frozen.demonstration else []
        timings = {run["id"]: run["timings"] for run in runs}
        simulated = [range(run["first"], run["last"] + 1) for run in runs if run["simulated"]]

        def terms_of(run: RunStart) -> BenchTerms | None:
            return replace(usual, timings=timings.get(run.id, usual.timings)) if run.official else None

        journal = _Journal(evidence)
        entries = _with_their_files(journal.whole(show_progress), evidence, simulated)
        attempts = [each.outcome for each in replay_all(entries, journal.history, terms_of)]
    except (ValueError, LookupError, TypeError) as error:
        raise UnusableInput(f"the charger's evidence cannot be read: {error}") from error
    outcomes = plan_of(usual).standing(usual, attempts)
    return Judgement(
        str(usual.version),
        verdict_of(outcomes),
        tuple(outcomes),
        {each.id: _("It asks for a step that the journal lacks.") for each in outcomes if not is_judged(each)},
        _earlier(attempts),
        latest={attempt.id: attempt for attempt in attempts},
        demonstration=usual.rehearsal or any(run["simulated"] or run["timings"] != "official" for run in runs),
        departures=tuple(_departures(usual)),
    )


def _departures(terms: BenchTerms) -> Iterator[Text]:
    if revision := terms.revision:
        yield _("{name}, in force from {date}").of(name=revision.name, date=revision.date)
        yield from (each.summary for each in changes(revision, PLANS[terms.plan]))


class _Journal:
    """It stays in its file. Only where each line begins is kept, so that any stretch can be read again."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        self._offsets = array("q", accumulate(map(len, evidence.open(_present(evidence, JOURNAL))), initial=0))
        opening = next(iter(TraceReader(evidence.open(JOURNAL), JOURNAL)), None)
        self._first = opening.position if opening else 1
        self._last = self._first + len(self._offsets) - 2

    def whole(self, show_progress: ShowProgress) -> Iterator[Entry]:
        for count, entry in enumerate(self.history(self._first, self._last)):
            if not count % _ENTRIES_PER_STEP:
                show_progress(count / len(self._offsets))
            yield entry

    def history(self, first: int, last: int) -> Iterator[Entry]:
        first = max(first, self._first)
        entries = iter(TraceReader(self._evidence.open(JOURNAL, self._offsets[first - self._first]), JOURNAL))
        for position in range(first, last + 1):
            if (entry := next(entries, None)) is None or entry.position != position:
                raise ValueError(f"the journal lacks position {position}")
            yield entry


def _earlier(attempts: Sequence[Outcome]) -> Mapping[tuple[str, int], Outcome]:
    totals, seen, earlier = Counter(attempt.id for attempt in attempts), Counter[str](), {}
    for attempt in attempts:
        seen[attempt.id] += 1
        if seen[attempt.id] < totals[attempt.id]:
            earlier[attempt.id, seen[attempt.id]] = attempt
    return earlier


def _with_their_files(entries: Iterable[Entry], evidence: Evidence, simulated: Sequence[range]) -> Iterator[Entry]:
    """A verdict may rest on a file, so each must be the one that the journal names."""
    for entry in entries:
        if (named := file_named_by(entry)) and not any(entry.position in span for span in simulated):
            path = _present(evidence, attachment_path(entry.position, named["name"]))
            if evidence.sha256(path) != named["sha256"]:
                raise UnusableInput(f"{path} is not the file that the journal names")
        yield entry


def _present(evidence: Evidence, path: str) -> str:
    if path not in evidence:
        raise UnusableInput(f"{path} is missing")
    return path
