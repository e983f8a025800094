"""What a run came to, as a table and as JSON."""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, astuple, dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from certification.checks import Check, Outcome
from certification.console import print_json, printable
from certification.text import render
from certification.verdicts import Verdict
from ocpp_gateway.bench.terms import Terms
from ocpp_gateway.plans.advice import advice_for
from ocpp_gateway.plans.model import Group, Plan, verdict_of
from ocpp_gateway.runs.response_times import ResponseTime
from portal.ocpp_test.baseline import Baseline
from portal.ocpp_test.options import Options

_COLOURS = {"pass": "green", "fail": "bold red", "skipped": "dim", "incomplete": "yellow", "error": "magenta"}
_POSITIONS_SHOWN = 8


@dataclass(frozen=True)
class Results:
    plan: Plan
    terms: Terms
    identity: str
    started_at: datetime
    outcomes: Sequence[Outcome]  # In the order of the procedure.
    seconds: Mapping[str, float]
    unsaved: list[str] = field(default_factory=list)
    baseline: Baseline | None = None
    response_times: Sequence[ResponseTime] = ()

    @property
    def verdict(self) -> Verdict:
        return verdict_of(self.outcomes)

    @property
    def profiles(self) -> list[tuple[Group, Verdict]]:
        """One of which only some cases were run has not passed."""
        return self.plan.group_verdicts(self.terms, self.outcomes) if self.plan.by_profile else []

    @property
    def is_green(self) -> bool:
        """A run in which nothing passed or failed shows nothing, whatever the baseline."""
        if self.verdict is Verdict.PASS or self.baseline is None:
            return self.verdict is Verdict.PASS
        has_judged = any(each.verdict in (Verdict.PASS, Verdict.FAIL) for each in self.outcomes)
        return has_judged and not any(map(self.baseline.newly_not_passing, self.outcomes))

    def as_json(self) -> dict[str, Any]:
        return {
            "plan": self.plan.id,
            "timings": self.terms.timings,
            "verdict": self.verdict.value,
            "charger": self.identity,
            "started_at": self.started_at.isoformat(timespec="milliseconds"),
            "terms": self.terms.dump(),
            "cases": [{**each.rendered(), "seconds": round(self.seconds.get(each.id, 0), 1)} for each in self.outcomes],
            **(self._by_profile() if self.plan.by_profile else {}),
            **({"baseline": self.baseline.compare(self.outcomes)} if self.baseline else {}),
        }

    def _by_profile(self) -> dict[str, Any]:
        return {
            "profiles": [{"id": it.id, "title": str(it.title), "verdict": its.value} for it, its in self.profiles],
            "response_times": [asdict(each) for each in self.response_times],
        }

    def save(self, path: Path, chunks: Iterable[bytes]) -> None:
        """A file that cannot be written is named at the very end, so that it costs no other output."""
        try:
            with path.open("wb") as file:
                file.writelines(chunks)
        except OSError as error:
            self.unsaved.append(f"{path} cannot be written: {error.strerror}")


def print_table(results: Results) -> None:
    console = _console()
    table = _table("Case", "Verdict", "")
    for outcome in results.outcomes:
        remarks = [line for check in outcome.checks for line in _remarks(check, outcome)]
        lines = [Text(plain(str(outcome.title), console)), *(Text(plain(line, console), "dim") for line in remarks)]
        table.add_row(outcome.id, verdict_word(outcome.verdict), Text("\n").join(lines))
    console.print(table)
    if results.plan.by_profile:
        _print_profiles(results, console)
    counts = Counter(outcome.verdict for outcome in results.outcomes)
    tally = ", ".join(f"{counts[verdict]} {verdict}" for verdict in Verdict if counts[verdict])
    revision = results.terms.revision
    revised = f" (revision {plain(revision.name, console)})" if revision else ""
    platform = f" on {plain(results.terms.platform, console)}" if results.terms.platform else ""
    heading = f"\n{results.plan.id}{revised}{platform}, {results.terms.timings} timings: "
    console.print(Text.assemble(heading, verdict_word(results.verdict), f" ({tally})"))


def _print_profiles(results: Results, console: Console) -> None:
    times, profiles = _table("Command", "Answers", "Median (ms)", "Slowest (ms)"), _table("Profile", "Verdict")
    for each in results.response_times:
        times.add_row(*map(str, astuple(each)))
    for group, verdict in results.profiles:
        profiles.add_row(str(group.title), verdict_word(verdict))
    console.print("", times, "", profiles)


def print_changes(results: Results, baseline: Baseline) -> None:
    console, changes = _console(), baseline.compare(results.outcomes)
    for heading, cases in (("Mended", changes["mended"]), ("Newly not passing", changes["newly_not_passing"])):
        listed = "; ".join(f"{id} [{', '.join(checks)}]".removesuffix(" []") for id, checks in cases.items())
        console.print(Text(plain(f"{heading} since the baseline: {listed or 'nothing'}", console)))


def print_cases(options: Options) -> None:
    plan = options.plan
    groups = {case.id: group.id for group in plan.groups for case in group.cases}
    rows = [
        {"id": id, "group": groups[id], "seconds": seconds, "title": str(plan.cases[id].title)}
        for id, seconds in plan.durations(options.terms, options.cases).items()
    ]
    if options.json:
        print_json({"plan": plan.id, "timings": options.terms.timings, "cases": rows})
        return
    table = _table("Case", "Group", "Seconds", "Title")
    for row in rows:
        table.add_row(*(Text(str(value)) for value in row.values()))
    _console().print(table)


def explained(check: Check, case: str) -> Iterator[str]:
    yield f"{check.name} [{check.id}]"
    unmet = [each for each in check.occasions if each.verdict is not Verdict.PASS]
    yield from (f"  {each.verdict}: {each.sentence}" for each in unmet)
    if unmet and (passed := len(check.occasions) - len(unmet)):
        yield f"  passed at other steps: {passed}"
    if not unmet:
        if check.expected is not None:
            yield f"  expected: {render(check.expected)}"
        yield f"  observed: {render(check.observed)}"
    yield from (f"  note: {note}" for note in check.notes)
    if advice := advice_for(case, check):
        yield f"  to mend it: {advice}"
    if check.attested_by:
        yield f"  attested by: {check.attested_by}"
    if check.evidence:
        more = ", ..." * (len(check.evidence) > _POSITIONS_SHOWN)
        yield f"  journal: {', '.join(map(str, check.evidence[:_POSITIONS_SHOWN]))}{more}"


def _remarks(check: Check, outcome: Outcome) -> Iterable[str]:
    if check.verdict is Verdict.PASS or (check.verdict is Verdict.SKIPPED and outcome.verdict is not Verdict.SKIPPED):
        return [f"note: {note}" for note in check.notes]
    heading, *rest = explained(check, outcome.id)
    return [f"{check.verdict}: {heading}", *rest]


def verdict_word(verdict: Verdict, width: int = 0) -> Text:
    return Text(f"{verdict.value:<{width}}", _COLOURS[verdict.value])


def plain(text: str, console: Console | None = None) -> str:
    """A charger's text can neither drive the terminal, nor break its encoding or an XML file."""
    escaped = printable(text)
    return escaped.encode(console.encoding, errors="backslashreplace").decode(console.encoding) if console else escaped


def _console() -> Console:
    return Console(highlight=False, width=None if sys.stdout.isatty() else 120)


def _table(*headings: str) -> Table:
    table = Table(box=None, padding=(0, 2, 0, 0))
    for heading in headings:
        table.add_column(heading, overflow="fold")
    return table
