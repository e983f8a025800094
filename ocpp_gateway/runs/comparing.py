"""Cases by runs, over a work order and those that it follows, to show what each firmware changed."""

from dataclasses import dataclass

from django.db.models import QuerySet

from certification.models import Member, WorkOrder
from certification.models.results import Rejudgement
from certification.text import Text, _
from certification.verdicts import Verdict
from ocpp_gateway.models import Attempt, Run
from ocpp_gateway.plans.registry import plan_of
from ocpp_gateway.runs.access import visible_runs

_CHANGES = {(Verdict.FAIL, Verdict.PASS): _("Mended"), (Verdict.PASS, Verdict.FAIL): _("Newly failing")}


@dataclass(frozen=True)
class Cell:
    attempt: Attempt
    verdict: Verdict
    change: Text | None  # Since the last run in which the case passed or failed.


@dataclass(frozen=True)
class Row:
    id: str
    title: Text
    cells: list[Cell | None]

    @property
    def has_changed(self) -> bool:
        return any(cell and cell.change for cell in self.cells)


def runs_to_compare(member: Member, order: WorkOrder) -> QuerySet[Run]:
    """Rehearsals and official runs alike, the latest first."""
    orders = [order]
    while earlier := orders[-1].previous:
        orders.append(earlier)
    return visible_runs(member).filter(charger__order__in=orders).select_related("campaign").order_by("-started_at")


def grid(every: QuerySet[Run], shown: list[Run]) -> list[Row]:
    """A change is found over `every` run, so the first column shown may have one too."""
    cells, decided = {}, dict[str, Verdict]()
    for attempt, verdict in _verdicts(every):
        change = _CHANGES.get((decided.get(attempt.case, verdict), verdict))
        cells[attempt.case, attempt.run_id] = Cell(attempt, verdict, change)
        if verdict in (Verdict.PASS, Verdict.FAIL):
            decided[attempt.case] = verdict
    # The latest run's plan sets the order, and an earlier revision may have had other cases.
    titles = {id: case.title for run in reversed(shown) for id, case in plan_of(run.terms).cases.items()}
    rows = (Row(id, title, [cells.get((id, run.pk)) for run in shown]) for id, title in titles.items())
    return [row for row in rows if any(row.cells)]


def not_passed(runs: QuerySet[Run]) -> list[str]:
    """The cases that were run, and whose latest attempt neither passed nor was skipped."""
    latest = {attempt.case: verdict for attempt, verdict in _verdicts(runs)}
    return [case for case, verdict in latest.items() if verdict not in (Verdict.PASS, Verdict.SKIPPED)]


def _verdicts(runs: QuerySet[Run]) -> list[tuple[Attempt, Verdict]]:
    """Oldest first. Where a campaign was moved, they are those of the version that it was moved to."""
    attempts = Attempt.objects.filter(run__in=runs).order_by("run__started_at", "pk")
    later = Rejudgement.objects.filter(result__in=attempts.values("result"))
    rejudged: dict[int | None, str] = dict(later.values_list("result", "stored_outcome__verdict"))
    return [
        (each, Verdict(rejudged.get(each.result_id, each.verdict)))
        for each in attempts.only("run", "case", "verdict", "result")
    ]
