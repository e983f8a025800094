"""What a lab did in a span of days. docs/reference/lab.md says how each figure is counted."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from statistics import median
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from django.db.models import CharField, Count, Exists, OuterRef, Q, Sum
from django.db.models.functions import Cast
from django.utils import timezone

from certification.days import within_days
from certification.models import Organisation, Result, WorkOrder
from certification.models.orders import UNPAID
from certification.models.results import Rejudgement
from certification.records.models import Record
from certification.schemes import all_schemes, scheme_for
from certification.text import Text
from certification.verdicts import Verdict

MOST_MONTHS = 36  # A longer span is counted by the year.
ITEMS_SHOWN = 10


@dataclass(frozen=True)
class Tally:
    """Of one test, or with no plan of all."""

    plan: str
    title: Text | None
    submitted: int
    passed: int
    failed: int
    incomplete: int
    first_tries: int
    first_time_passes: int
    median_days: float | None
    promised: int  # Reports that had a due date.
    on_time: int

    @property
    def issued(self) -> int:
        return self.passed + self.failed + self.incomplete

    @property
    def first_time_percent(self) -> int | None:
        return _percent(self.first_time_passes, self.first_tries)

    @property
    def on_time_percent(self) -> int | None:
        return _percent(self.on_time, self.promised)


def _percent(part: int, whole: int) -> int | None:
    """A half is rounded up, as a spreadsheet does."""
    return (200 * part + whole) // (2 * whole) if whole else None


@dataclass(frozen=True)
class Period:
    name: str  # Such as 2027-03, or 2027.
    submitted: int
    passed: int
    not_passed: int
    first_time_percent: int | None
    median_days: float | None


@dataclass(frozen=True)
class Debt:
    currency: str
    orders: int
    amount: Decimal


@dataclass(frozen=True)
class FailingItem:
    plan: str
    test: Text
    id: str
    title: Text | None
    failed: int
    of: int


@dataclass(frozen=True)
class Figures:
    since: date
    until: date
    total: Tally
    tests: list[Tally]
    periods: list[Period]
    unpaid: list[Debt]
    failing: list[FailingItem]


class _Report(NamedTuple):
    plan: str
    verdict: str
    issued_on: date
    days: int
    due_on: date | None
    is_first_try: bool
    failed_items: set[str]


def figures_of(lab: Organisation, since: date | None = None, until: date | None = None) -> Figures:
    """By default, of this year so far. Call it in the lab's time zone."""
    until = until or max(timezone.localdate(), since or date.min)
    since = since or until.replace(month=1, day=1)
    orders = WorkOrder.objects.filter(within_days("submitted_at", since, until), lab=lab).order_by()
    zone, times = lab.zone, orders.values_list("plan", _as_text("submitted_at"))
    submitted = [(plan, _day(at, zone)) for plan, at in times]
    reports = _reports(lab, since, until)
    counts = Counter(plan for plan, _on in submitted)
    tests = [
        _tally(counts[each.plan], [report for report in reports if report.plan == each.plan], each.plan, each.title)
        for each in all_schemes()
    ]
    debts = orders.filter(UNPAID).values_list("currency").annotate(Count("pk"), Sum("fee")).order_by("currency")
    return Figures(
        since,
        until,
        total=_tally(len(submitted), reports),
        tests=[each for each in tests if each.submitted or each.issued],
        periods=_periods(since, until, [day for _plan, day in submitted], reports),
        unpaid=[Debt(currency, count, round(amount, 2)) for currency, count, amount in debts],
        failing=_failing(reports, {each.plan: each.issued for each in tests}),
    )


def _reports(lab: Organisation, since: date, until: date) -> list[_Report]:
    """First editions that were not withdrawn. An amendment is no further piece of work."""
    records = Record.objects.filter(lab=lab, issued_on__range=(since, until), replaces=None, withdrawal=None).order_by()
    failures = _failures(lab)
    repeated = _following_a_report(lab)
    rows = records.values_list(
        _as_text("order"), "order__plan", "verdict", "issued_on", _as_text("order__submitted_at"), "order__due_on"
    )
    zone = lab.zone

    def days(submitted: str, issued_on: date) -> int:
        return (issued_on - _day(submitted, zone)).days

    return [
        _Report(plan, verdict, issued_on, days(submitted, issued_on), due_on, order not in repeated, failures[order])
        for order, plan, verdict, issued_on, submitted, due_on in rows
    ]


def _following_a_report(lab: Organisation) -> set[str]:
    """The work orders with a report anywhere among their earlier applications."""
    reported = Exists(Record._base_manager.filter(order=OuterRef("previous"), withdrawal=None))
    later = WorkOrder.objects.filter(lab=lab, previous__isnull=False).order_by("created_at")
    found: set[str] = set()
    for order, previous, has_report in later.values_list(_as_text("pk"), _as_text("previous"), reported):
        if has_report or previous in found:
            found.add(order)
    return found


def _as_text(field: str) -> Cast:
    """Having Django convert thousands of ids and times would take longer than all the rest."""
    return Cast(field, CharField())


def _day(in_utc: str, zone: ZoneInfo) -> date:
    return datetime.fromisoformat(f"{in_utc[:19]}Z").astimezone(zone).date()


def _failures(lab: Organisation) -> dict[str, set[str]]:
    """By work order, the items that failed on any of its firmwares. What the lab has since corrected is no failure."""
    results = Result._base_manager.filter(campaign__order__lab=lab).order_by()
    rejudged = Rejudgement._base_manager.filter(result__campaign__order__lab=lab)
    now_says = dict(rejudged.order_by("id").values_list("result", "stored_outcome__verdict"))
    rescoring = [each.plan for each in all_schemes() if each.rescores]
    later = Result._base_manager.filter(campaign=OuterRef("campaign"), key=OuterRef("key"), id__gt=OuterRef("id"))
    standing = results.filter(~Q(campaign__order__plan__in=rescoring) | ~Exists(later))
    columns = ("pk", "campaign__order__plan", "key")
    failed = standing.filter(verdict=Verdict.FAIL.value).values_list(*columns, _as_text("campaign__order"))
    since_failed = standing.filter(pk__in=[id for id, verdict in now_says.items() if verdict == Verdict.FAIL])
    failures, schemes = defaultdict(set), {each.plan: each for each in all_schemes()}
    for id, plan, key, order in (*failed, *since_failed.values_list(*columns, _as_text("campaign__order"))):
        if now_says.get(id, Verdict.FAIL) == Verdict.FAIL:
            failures[order].add(schemes[plan].item_of(key)[0])
    return failures


def _tally(submitted: int, reports: Sequence[_Report], plan: str = "", title: Text | None = None) -> Tally:
    verdicts = Counter(each.verdict for each in reports)
    first_tries = [each for each in reports if each.is_first_try]
    return Tally(
        plan,
        title,
        submitted,
        passed=verdicts["pass"],
        failed=verdicts["fail"],
        incomplete=verdicts["incomplete"],
        first_tries=len(first_tries),
        first_time_passes=sum(each.verdict == "pass" and not each.failed_items for each in first_tries),
        median_days=median(each.days for each in reports) if reports else None,
        promised=sum(each.due_on is not None for each in reports),
        on_time=sum(each.due_on is not None and each.issued_on <= each.due_on for each in reports),
    )


def _periods(since: date, until: date, submitted: list[date], reports: list[_Report]) -> list[Period]:
    months = range(12 * since.year + since.month - 1, 12 * until.year + until.month)
    length = len("2027-03") if len(months) <= MOST_MONTHS else len("2027")
    issued: dict[str, list[Any]] = {f"{month // 12}-{month % 12 + 1:02}"[:length]: [] for month in months}
    for report in reports:
        issued[report.issued_on.isoformat()[:length]].append(report)
    counts = Counter(day.isoformat()[:length] for day in submitted)
    tallies = {name: _tally(counts[name], each) for name, each in issued.items()}
    return [
        Period(name, each.submitted, each.passed, each.issued - each.passed, each.first_time_percent, each.median_days)
        for name, each in tallies.items()
    ]


def _failing(reports: list[_Report], issued: dict[str, int]) -> list[FailingItem]:
    counts = Counter((each.plan, item) for each in reports for item in each.failed_items)
    most = sorted(counts.items(), key=lambda pair: (-pair[1], pair[0]))[:ITEMS_SHOWN]
    return [
        FailingItem(plan, scheme_for(plan).title, *scheme_for(plan).item_of(item), count, issued[plan])
        for (plan, item), count in most
    ]
