"""Judges a charger campaign again from its evidence, without Django."""

import hashlib
import io
import json
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from certification.checks import Outcome
from certification.console import UnusableInput
from certification.text import Text, _
from certification.verify.judging import Evidence, Judgement, ShowProgress, Terms
from certification.verify.paths import safe_name
from ocpp_gateway.bench.events import file_named_by
from ocpp_gateway.plans.model import verdict_of
from ocpp_gateway.plans.registry import PLANS
from ocpp_gateway.plans.rejudging import ReplayedAttempt, rejudge
from ocpp_gateway.protocol.journal import Entry
from ocpp_gateway.protocol.trace import TraceReader
from ocpp_gateway.runs.frozen import Frozen

JOURNAL = "journal.jsonl"
RUNS = "runs.json"


def attachment_path(position: int, name: str) -> str:
    return f"files/{position}-{safe_name(name)}"


def judge(terms: Terms, evidence: Evidence, show_progress: ShowProgress) -> Judgement:
    """The journal says which attempts there were. `runs.json` is believed only of a demonstration's runs."""
    try:
        frozen = Frozen.load(terms.terms)
        runs = json.loads(_file(evidence, RUNS)) if frozen.demonstration else []
        journal = list(TraceReader(io.BytesIO(_file(evidence, JOURNAL)), JOURNAL))
        show_progress(0.3)
        _require_files(journal, evidence, [range(run["first"], run["last"] + 1) for run in runs if run["simulated"]])
        attempts = _attempts(journal, frozen, {run["id"]: run["timings"] for run in runs})
    except (ValueError, LookupError, TypeError) as error:
        raise UnusableInput(f"the charger's evidence cannot be read: {error}") from error
    show_progress(1)
    plan = PLANS[terms.plan]
    outcomes = plan.standing(frozen.terms, [attempt.outcome for attempt in attempts])
    return Judgement(
        str(plan.version),
        verdict_of(outcomes),
        tuple(outcomes),
        _unjudgeable(attempts),
        _earlier(attempts),
        latest={attempt.outcome.id: attempt.outcome for attempt in attempts},
        demonstration=frozen.terms.rehearsal or any(run["simulated"] or run["timings"] != "official" for run in runs),
    )


def _attempts(journal: Sequence[Entry], frozen: Frozen, timings_by_run: Mapping[str, str]) -> list[ReplayedAttempt]:
    usual = frozen.terms.timings
    attempts = [
        attempt
        for timings in set(timings_by_run.values()) or {usual}
        for attempt in rejudge(journal, replace(frozen.terms, timings=timings))
        if attempt.run.official and timings_by_run.get(attempt.run.id, usual) == timings
    ]
    return sorted(attempts, key=lambda attempt: attempt.first)


def _unjudgeable(attempts: Sequence[ReplayedAttempt]) -> dict[str, Text]:
    latest = {attempt.outcome.id: attempt for attempt in attempts}
    return {id: _("It asks for a step that the journal lacks.") for id, each in latest.items() if not each.judged}


def _earlier(attempts: Sequence[ReplayedAttempt]) -> dict[tuple[str, int], Outcome]:
    totals, seen, earlier = Counter(attempt.outcome.id for attempt in attempts), Counter[str](), {}
    for attempt in attempts:
        seen[id := attempt.outcome.id] += 1
        if attempt.judged and seen[id] < totals[id]:
            earlier[id, seen[id]] = attempt.outcome
    return earlier


def _require_files(journal: Sequence[Entry], evidence: Evidence, simulated: Sequence[range]) -> None:
    """A verdict may rest on a file, so each must be the one that the journal names."""
    for entry in journal:
        if (named := file_named_by(entry)) and not any(entry.position in span for span in simulated):
            path = attachment_path(entry.position, named["name"])
            if hashlib.sha256(_file(evidence, path)).hexdigest() != named["sha256"]:
                raise UnusableInput(f"{path} is not the file that the journal names")


def _file(evidence: Evidence, path: str) -> bytes:
    if path not in evidence:
        raise UnusableInput(f"{path} is missing")
    return evidence[path]
