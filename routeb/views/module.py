"""One module in one week, down to its minutes."""

from datetime import timedelta
from typing import Any
from uuid import UUID

from django.http import Http404, HttpResponse

from certification.access import sees_as_vendor
from certification.pages import MemberRequest, signed_in
from certification.text import _
from routeb import weeks
from routeb.access import get_week
from routeb.judging.terms import CUT_TEST, READING_TEST
from routeb.scores import charts
from routeb.scores.shown import STATES, ShownWeek, hour_start, line_path
from routeb.views.frames import campaign_page

_AFTER_THE_CUT = {"correct": _("Correct"), "fresh": _("Correct and fresh"), "received": _("Received")}


@signed_in
def overview(request: MemberRequest, week_id: UUID) -> HttpResponse:
    from routeb.judging import details
    from routeb.scores.inputs import load_module

    week, meter = get_week(request.member, week_id), request.GET.get("meter", "")
    shown = ShownWeek.of(week, sees_as_vendor(request.member, week.order))
    line = shown.module(meter) if shown else None
    if shown is None or line is None:
        raise Http404
    blind = shown.is_blind
    evidence = load_module(week, weeks.terms_of(week, shown.as_of), meter, blind)
    hour = _chosen_hour(request.GET.get("hour", ""), line.shades)
    start, labels = hour_start(week, hour), charts.legend(STATES, blind) | _AFTER_THE_CUT

    def described(minutes: list[details.MinuteDetail]) -> list[tuple[Any, Any, str | None]]:
        return [(each, labels[each.state], each.file and line_path(week, each.file, each.line)) for each in minutes]

    context: dict[str, Any] = {}
    if READING_TEST in week.tests:
        context = {
            "minutes": described(details.minute_details(evidence, meter, start, start + timedelta(hours=1), blind)),
            "charts": charts.register_charts(week, details.chart(evidence, meter, blind)),
            "ticks": charts.day_ticks(week),
            "hours": [(each, hour_start(week, each), shade, labels[shade]) for each, shade in enumerate(line.shades)],
        }
    return campaign_page(
        request,
        week.rotation,
        "module",
        week=week,
        module=line,
        is_blind=blind,
        hour=hour,
        start=start,
        legend=charts.legend(STATES, blind),
        has_cut=CUT_TEST in week.tests,
        after_cut=described(details.cut_details(evidence, meter, blind)),
        flags=[(group, message) for group in shown.flags for subject, message, _a in group.cases if subject == meter],
        **context,
    )


def _chosen_hour(typed: str, shades: list[str]) -> int:
    """The one asked for, or else the first of the worst."""
    if typed in map(str, range(len(shades))):
        return int(typed)
    return next(
        (shades.index(shade) for shade in ("wrong", "missing", "unverified", "gaps", "late") if shade in shades), 0
    )
