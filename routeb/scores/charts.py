"""The geometry of the week's charts. Templates turn it into SVG; floats serve for drawing only."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import groupby
from typing import TYPE_CHECKING, Any

from django.utils import timezone
from django.utils.formats import date_format
from django.utils.html import escape
from django.utils.safestring import SafeString, mark_safe

from certification.text import Text, _
from routeb import weeks
from routeb.judging.terms import WeekTerms
from routeb.models import Week
from routeb.scores.coverage import Coverage
from routeb.scores.shown import FEW_MINUTES, ModuleLine, hour_start
from routeb.settings import settings_of

if TYPE_CHECKING:
    from routeb.judging.details import Chart, Reading

HOURS = 96
LEFT, CELL, ROW, TOP = 104, 10, 15, 22
WIDTH = LEFT + HOURS * CELL
PLOT_HEIGHT = 110
REGISTERS = (_("kWh sell"), _("kWh buy"), _("kVARh"))
HOUR, MINUTE = timedelta(hours=1), timedelta(minutes=1)
_COVERAGE = {"on_time": _("Covered"), "gaps": _("Partly covered"), "missing": _("Missing"), "pending": _("Not due yet")}
_QUIET = ("on_time", "pending", "excluded")
_PIXEL = HOUR // CELL
_RUN = '<rect class="{}" x="{}" width="{}" height="14"/>'
_LINKED = (
    '<a href="{}&amp;hour={}#minutes" tabindex="-1">'
    '<rect class="{}" x="{}" width="{}" height="14"><title>{}</title></rect></a>'
)


def day_ticks(week: Week) -> list[tuple[int, datetime]]:
    return [(LEFT + hour * CELL, hour_start(week, hour)) for hour in range(0, HOURS, 12)]


def heat_map(week: Week, modules: Sequence[ModuleLine], labels: dict[str, Text]) -> dict[str, Any]:
    hours = [escape(date_format(timezone.localtime(hour_start(week, hour)), "D H:i")) for hour in range(HOURS)]
    words = {shade: escape(label) for shade, label in labels.items()}
    rows = [(TOP + index * ROW, module, _cells(module, hours, words)) for index, module in enumerate(modules)]
    return {"rows": rows, "ticks": day_ticks(week), "width": WIDTH + 62, "height": TOP + len(rows) * ROW}


def _cells(module: ModuleLine, hours: list[SafeString], words: dict[str, SafeString]) -> SafeString:
    """Only an hour with something to see is a link of its own. A template would take a second over 5,760 of them.

    `hours` and `words` come escaped.
    """
    cells, meter, path = [], escape(module.meter), escape(module.path)
    for shade, run in groupby(enumerate(module.shades), key=lambda pair: pair[1]):
        span = [hour for hour, _shade in run]
        if shade in _QUIET:
            cells.append(_RUN.format(shade, LEFT + span[0] * CELL, len(span) * CELL - 1))
            continue
        minutes = module.reading["hours"]["missing" if shade == "gaps" else shade]
        for hour in span:
            title = f"{meter} · {hours[hour]} · {words[shade]}: {minutes[hour]:d}"
            cells.append(_LINKED.format(path, hour, shade, LEFT + hour * CELL, CELL - 1, title))
    return mark_safe("".join(cells))


def coverage_chart(week: Week, terms: WeekTerms) -> dict[str, Any]:
    """An hour that no test needs, or whose files may yet come, is left pale."""
    if not (coverage := Coverage.of(week)).captured:
        return {}
    lab, now = settings_of(week.order.lab), timezone.now()
    periods = weeks.periods_of_tests(week, terms)
    starts = [hour_start(week, hour) for hour in range(len(coverage.captured))]
    rows: list[tuple[int, Text, list[tuple[str, int, str]]]] = []
    gaps = []
    for name, minutes, patience in (
        (_("Captures"), coverage.captured, lab.capture_silence_minutes),
        (_("Reference"), coverage.referenced, lab.reference_silence_minutes),
    ):
        cells = []
        for hour, (start, covered) in enumerate(zip(starts, minutes, strict=True)):
            due = now - timedelta(minutes=patience)
            needed = sum(max((min(end, start + HOUR, due) - max(begin, start)) // MINUTE, 0) for begin, end in periods)
            is_whole = covered >= (needed if needed == 60 else needed - FEW_MINUTES)  # A test's edges are not exact.
            shade = "pending" if not needed else "on_time" if is_whole and covered else "gaps" if covered else "missing"
            title = f"{date_format(timezone.localtime(start), 'D H:i')} · {_COVERAGE[shade]} · {covered}/60"
            cells.append((shade, LEFT + hour * CELL, title))
        rows.append((TOP + len(rows) * ROW, name, cells))
        gaps.append(sum(shade in ("gaps", "missing") for shade, _x, _title in cells))
    summary = _("Hours with a gap: {captures} in the captures, {reference} in the reference.")
    return {
        "rows": rows,
        "ticks": day_ticks(week),
        "legend": _COVERAGE,
        "summary": summary.of(captures=gaps[0], reference=gaps[1]),
        "width": WIDTH + 62,
        "height": TOP + len(rows) * ROW,
    }


def packet_chart(steps: Sequence[dict[str, Any]], limit: int, start: datetime, step: timedelta) -> dict[str, Any]:
    """The peak of each step of time, against the limit. A bar far over it is cut off."""
    highest = max((each["peak"] or 0 for each in steps), default=0)
    if not highest:
        return {}
    top, width = max(min(highest, 3 * limit), limit, 1) * 1.1, HOURS * CELL / len(steps)
    bars = [
        {
            "x": f"{LEFT + index * width:.1f}",
            "y": f"{TOP + PLOT_HEIGHT - height:.1f}",
            "width": f"{max(width - 1, 0.5):.1f}",
            "height": f"{height:.1f}",
            "peak": each["peak"],
            "over": each["peak"] > limit,
            "start": start + index * step,
        }
        for index, each in enumerate(steps)
        if each["peak"]
        for height in [min(each["peak"] / top, 1) * PLOT_HEIGHT]
    ]
    every = 12 if step == timedelta(hours=1) else max(15, len(steps) // 8)
    return {
        "bars": bars,
        "limit": limit,
        "limit_y": round(TOP + PLOT_HEIGHT * (1 - limit / top)),
        "ticks": [(round(LEFT + index * width), start + index * step) for index in range(0, len(steps) - 5, every)],
    }


def register_charts(week: Week, chart: "Chart") -> list[dict[str, Any]]:
    """One for each register. The reference sets the scale, so that one wild value cannot flatten the rest."""
    if not chart.readings and not chart.reference:
        return []
    charts = []
    for register, title in enumerate(REGISTERS):
        scale = sorted((each.values[register] for each in chart.reference or chart.readings), key=float)
        plot = _Plot(week.start, register, float(scale[0]), float(scale[-1]))
        wrong = [each for each in chart.readings if each.state == "wrong"]
        charts.append(
            {
                "title": title,
                "low": scale[0][:12],
                "high": scale[-1][:12],
                "reference": plot.path(chart.reference, timedelta(hours=1)),
                "readings": plot.path(chart.readings, 2 * _PIXEL),
                "wrong": plot.path(wrong, timedelta(0)),
            }
        )
    return charts


@dataclass(frozen=True)
class _Plot:
    start: datetime
    register: int
    low: float
    high: float

    def path(self, readings: Sequence["Reading"], longest_step: timedelta) -> str:
        """A line that breaks where readings are further apart than `longest_step`."""
        commands, last_time, last_point = [], None, None
        for time, values, _state in readings:
            share = (float(values[self.register]) - self.low) / (self.high - self.low or 1)
            x, y = LEFT + (time - self.start) // _PIXEL, round(TOP + PLOT_HEIGHT * (1 - min(max(share, -0.04), 1.04)))
            if (x, y) != last_point:
                joined = last_time is not None and time - last_time <= longest_step
                commands.append(f"L{x} {y}" if joined else f"M{x} {y}h0")
            last_time, last_point = time, (x, y)
        return "".join(commands)


def legend(states: dict[str, Text], blind: bool) -> dict[str, Text]:
    """Without the reference, a row can only be said to have come."""
    if not blind:
        return states
    known = {key: label for key, label in states.items() if key not in ("wrong", "unverified")}
    return known | {"on_time": _("Received in time"), "late": _("Received late")}
