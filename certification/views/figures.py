"""The lab's figures for a span of days, as charts and as a workbook."""

from collections.abc import Sequence
from math import ceil
from typing import Any

from django.http import FileResponse, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from certification.access import lab_of
from certification.figures import Figures, Period, figures_of
from certification.forms import SpanForm
from certification.pages import MemberRequest, lab_page, signed_in
from certification.pages.spreadsheets import workbook_download
from certification.text import _

_WIDTH, _HEIGHT, _TOP = 1000, 130, 18
_MOST_LABELS = 14


@signed_in
def page(request: MemberRequest) -> HttpResponse:
    form, figures = _wanted(request)
    if not form.errors:
        form = SpanForm(initial={"since": figures.since, "until": figures.until})
    charts = [
        (
            _("Volume"),
            {
                "submitted": (_("Submitted"), "active"),
                "passed": (_("Pass"), "pass"),
                "not_passed": (_("Not passed"), "fail"),
            },
        ),
        (_("First-time pass rate, in percent"), {"first_time_percent": (_("First-time pass rate"), "pass")}),
        (_("Median days from submission to report"), {"median_days": (_("Turnaround"), "active")}),
    ]
    drawn = [(title, list(series.values()), _bars(figures.periods, series)) for title, series in charts]
    most = max((item.failed for item in figures.failing), default=1)
    return lab_page(request, "figures", tab="figures", form=form, figures=figures, charts=drawn, most=most)


def _bars(periods: Sequence[Period], series: dict[str, tuple[Any, str]]) -> list[dict[str, Any]]:
    """For each period, its label and its bars, in the units of the picture."""
    highest = max(getattr(period, name) or 0 for period in periods for name in series) or 1
    highest = 100 if "first_time_percent" in series else highest
    room, every = _WIDTH / len(periods), ceil(len(periods) / _MOST_LABELS)
    width = min(0.8 * room / len(series), 60)
    groups = []
    for place, period in enumerate(periods):
        middle, bars = (place + 0.5) * room, []
        for index, (name, (label, tone)) in enumerate(series.items()):
            if (value := getattr(period, name)) is not None:
                left, height = middle + (index - len(series) / 2) * width, _HEIGHT * value / highest
                shape = {"x": left, "y": _TOP + _HEIGHT - height, "width": 0.9 * width, "height": height}
                shape["middle"] = left + 0.45 * width
                words = {
                    "value": f"{value:g}",
                    "label": label,
                    "tone": tone,
                    "has_room": width >= 7 * len(f"{value:g}"),
                }
                bars.append({**{key: f"{size:.1f}" for key, size in shape.items()}, **words})
        groups.append({"name": period.name, "middle": f"{middle:.1f}", "is_named": place % every == 0, "bars": bars})
    return groups


@signed_in
def export(request: MemberRequest) -> FileResponse | HttpResponse:
    form, figures = _wanted(request)
    if form.errors:
        return redirect(f"{reverse('figures')}?{request.GET.urlencode()}")  # Which says what is wrong.
    rate, days = _("First-time pass rate, in percent"), _("Median days from submission to report")
    by_test = {
        "submitted": _("Submitted"),
        "issued": _("Reports issued"),
        "passed": _("Pass"),
        "failed": _("Fail"),
        "incomplete": _("Incomplete"),
        "first_tries": _("First applications"),
        "first_time_passes": _("Passed at the first try"),
        "first_time_percent": rate,
        "median_days": days,
        "on_time_percent": _("Issued by the due date, in percent"),
    }
    by_period = {"name": _("Period"), "submitted": _("Submitted"), "passed": _("Pass"), "not_passed": _("Not passed")}
    failing = {"test": _("Test"), "id": _("Item"), "title": _("Title"), "failed": _("Work orders in which it failed")}
    tests = _table({"title": _("Test"), **by_test}, [*figures.tests, figures.total])
    tests[-1][0] = _("All tests")
    sheets = {
        "Tests": tests,
        "Periods": _table({**by_period, "first_time_percent": rate, "median_days": days}, figures.periods),
        "Unpaid fees": _table(
            {"currency": _("Currency"), "orders": _("Work orders"), "amount": _("Fee")}, figures.unpaid
        ),
        "Failing items": _table({**failing, "of": _("Reports issued")}, figures.failing),
    }
    return workbook_download(sheets, f"figures-{figures.since}-{figures.until}.xlsx")


def _table(columns: dict[str, Any], rows: Sequence[object]) -> list[list[Any]]:
    return [list(columns.values()), *([getattr(row, name) for name in columns] for row in rows)]


def _wanted(request: MemberRequest) -> tuple[SpanForm, Figures]:
    form = SpanForm(request.GET)
    return form, figures_of(lab_of(request.member), **(form.cleaned_data if form.is_valid() else {}))
